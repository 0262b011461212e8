from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console
from recipes.cli.options import Encoding, Jobs, Json, Lang


def command(
    source: Annotated[Path, Argument(metavar="SOURCE", help="A sentence on each line.")],
    target: Annotated[Path, Argument(metavar="TARGET", help="Their translations, line by line.")],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="Folder to write.")],
    lang: Lang = None,
    words: Annotated[
        Path | None, Option(metavar="LIST", help="The source's word list.  [default: its units]")
    ] = None,
    segmented: Annotated[
        bool, Option("--segmented", help="Source text is segmented, here and in translate.")
    ] = False,
    dev: Annotated[
        tuple[Path, Path] | None,
        Option(metavar="SOURCE TARGET", help="Pairs to tune on.  [default: a held-out part]"),
    ] = None,
    encoding: Encoding = None,
    jobs: Jobs = None,
    as_json: Json = False,
) -> None:
    """Train a phrase-based translator on sentence pairs."""
    from translation import TranslatorSettings, train_translator

    settings = TranslatorSettings(lang=lang, words=words, segmented=segmented)
    workers = console.workers(jobs)
    report = train_translator(
        source, target, output, settings, dev=dev, encoding=encoding, workers=workers
    )
    if as_json:
        console.print_json(asdict(report))
    else:
        console.note(f"{output}: {report}")
