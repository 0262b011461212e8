from pathlib import Path
from typing import Annotated, cast

from typer import Option

from recipes.cli import console
from recipes.cli.options import TEXT, Jobs, Output, with_encoding


@with_encoding
def command(
    text: Annotated[list[Path] | None, TEXT] = None,
    lang: Annotated[
        str | None,
        Option(metavar="L", help="vi, th, km, zh, lo, my or generic.  [default: detected]"),
    ] = None,
    words: Annotated[Path | None, Option(metavar="LIST", help="The word list.")] = None,
    method: Annotated[str, Option(help="unigram, longest or maximal.")] = "unigram",
    nbest: Annotated[
        int, Option(metavar="N", help="Write the N best segmentations, separated by tabs.")
    ] = 1,
    keep: Annotated[
        bool, Option("--keep", help="Only insert boundaries: keep case, digits and punctuation.")
    ] = False,
    train: Annotated[
        Path | None, Option(metavar="GOLD", help="Train a segmenter on this segmented text.")
    ] = None,
    save: Annotated[Path | None, Option(metavar="FILE", help="Save what --train learns.")] = None,
    segmenter: Annotated[Path | None, Option(metavar="FILE", help="Use a saved segmenter.")] = None,
    output: Output = None,
    jobs: Jobs = None,
) -> None:
    """Segment text into words, with a word list or a model."""
    from lmbuild.segment.source import ModelSource
    from lmbuild.segment.text import Method, SegmentSettings, segment_text
    from lmbuild.store import spill_folder
    from segmul.files.writing import atomic_file

    settings = SegmentSettings(method=cast(Method, method), nbest=nbest, keep=keep)
    source = ModelSource(lang, words, train, save, segmenter)
    source.check_use(text or [], settings)
    workers = console.workers(jobs)
    model = source.load(workers)
    if text:
        with atomic_file(output) as stream:
            for lines in segment_text(text, model, settings, workers, spill_folder(output)):
                stream.write(lines)
