from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console, options, subtitles


@options.with_encoding
def command(
    audio: Annotated[Path, Argument(metavar="AUDIO", help="A recording, or a folder of them.")],
    model: Annotated[
        str, Option("--model", metavar="MODEL", help="Sphinx, Whisper or CTC: a folder or hf:NAME.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="Folder to write.")],
    text: Annotated[
        Path | None,
        Argument(
            metavar="[TEXT]",
            help="Its text or subtitles, or a folder of them.  [default: beside the audio]",
        ),
    ] = None,
    lang: options.Lang = None,
    dictionary: Annotated[
        Path | None, Option("--dict", metavar="DIC", help="Pronunciations.  [default: the model's]")
    ] = None,
    max_line_width: subtitles.MaxLineWidth = None,
    max_line_count: subtitles.MaxLineCount = None,
    min_duration: subtitles.MinDuration = None,
    max_duration: subtitles.MaxDuration = None,
    device: options.Device = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Cut a long recording into a corpus, by its rough text.

    DIR gets clips.tsv for `train` and `evaluate`, left-out.txt, and in timed/ the text as
    subtitles and CTM.
    """
    from asr.align.aligner import align

    layout = subtitles.layout(
        max_line_width=max_line_width,
        max_line_count=max_line_count,
        min_duration=min_duration,
        max_duration=max_duration,
    )
    workers = console.workers(jobs, cluster)
    report = align(
        audio,
        text,
        model,
        output,
        lang=lang,
        dictionary=dictionary,
        device=device,
        layout=layout,
        workers=workers,
    )
    console.note(f"{output}: {report}")
