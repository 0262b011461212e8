from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console
from recipes.cli.options import Cluster, Device, Jobs, Json, Lang, with_encoding


@with_encoding
def command(
    corpus: Annotated[Path, Argument(metavar="CORPUS", help="Speech with transcripts.")],
    output: Annotated[Path, Option("--output", "-o", metavar="MODEL", help="Folder to write.")],
    lang: Lang = None,
    preset: Annotated[
        str, Option(help="paper (fastest), best, or pretrained (fewest errors; uses --encoder).")
    ] = "paper",
    encoder: Annotated[
        Path | None,
        Option(
            metavar="MODEL",
            help="Whisper or wav2vec2: a folder or hf:NAME.  [default: hf:openai/whisper-small]",
        ),
    ] = None,
    dictionary: Annotated[
        Path | None, Option("--dict", metavar="DIC", help="Pronunciations, instead of the rules.")
    ] = None,
    dialect: Annotated[
        str | None,
        Option(help="Vietnamese: northern, southern or written.  [default: by the preset]"),
    ] = None,
    gaussians: Annotated[int, Option(help="Gaussians in each state.")] = 16,
    senones: Annotated[
        int | None, Option(help="Tied triphone states.  [default: by the amount of speech]")
    ] = None,
    pitch: Annotated[bool, Option("--pitch", help="Add pitch and voicing features.")] = False,
    triphones: Annotated[bool, Option(help="Model each phone in its context.")] = True,
    minutes: Annotated[float | None, Option(help="Use only this many minutes of speech.")] = None,
    source: Annotated[
        Path | None, Option(metavar="MODEL", help="Start from a model of another language.")
    ] = None,
    distance: Annotated[str, Option(help="Match the source's phones by ipa or confusion.")] = "ipa",
    device: Device = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    as_json: Json = False,
) -> None:
    """Train an acoustic model on transcribed speech.

    If it is interrupted, run the same command again to resume.
    """
    from asr.train.settings import TrainSettings
    from asr.train.trainer import train

    settings = TrainSettings(
        lang=lang,
        preset=preset,
        dictionary=dictionary,
        dialect=dialect,
        gaussians=gaussians,
        senones=senones,
        pitch=pitch,
        triphones=triphones,
        minutes=minutes,
        source=source,
        distance=distance,
        encoder=encoder,
        device=device,
    )
    workers = console.workers(jobs, cluster)
    report = train(corpus, output, settings, workers=workers)
    if as_json:
        console.print_json(asdict(report))
    else:
        console.note(f"{output}: {report}")
