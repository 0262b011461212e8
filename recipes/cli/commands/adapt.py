from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console
from recipes.cli.options import Cluster, Device, Jobs, Json, with_encoding


@with_encoding
def command(
    corpus: Annotated[Path, Argument(metavar="CORPUS", help="Speech with transcripts.")],
    model: Annotated[Path, Option("--model", metavar="MODEL", help="The model to adapt.")],
    output: Annotated[Path, Option("--output", "-o", metavar="MODEL", help="Folder to write.")],
    method: Annotated[str, Option(help="mllr, map, or both in that order.")] = "both",
    dictionary: Annotated[
        Path | None, Option("--dict", metavar="DIC", help="Pronunciations in the model's phones.")
    ] = None,
    lang: Annotated[
        str | None, Option(metavar="L", help="Language of the transcripts.  [default: the model's]")
    ] = None,
    device: Device = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    as_json: Json = False,
) -> None:
    """Adapt a model to a speaker, microphone or language."""
    from asr.adapt.adapter import adapt

    report = adapt(
        corpus,
        model,
        output,
        method=method,
        dictionary=dictionary,
        lang=lang,
        device=device,
        workers=console.workers(jobs, cluster),
    )
    if as_json:
        console.print_json(asdict(report))
    else:
        console.note(f"{output}: {report}")
