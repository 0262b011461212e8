from pathlib import Path
from typing import Annotated

from typer import Option

from recipes.cli import console
from recipes.cli.options import Jobs, Lang, Output, Text, with_encoding


@with_encoding
def command(
    text: Text,
    words: Annotated[Path, Option(metavar="LIST", help="The words that are known.")],
    lang: Lang = None,
    output: Output = None,
    method: Annotated[
        str, Option(help="both-edges, or the paper's entropy, entropy-mi or average-entropy.")
    ] = "both-edges",
    min_count: Annotated[int, Option(help="List words found at least this often.")] = 2,
    merged: Annotated[
        Path | None, Option(metavar="FILE", help="Also write LIST with the new words added.")
    ] = None,
    segmented: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the segmented text.")
    ] = None,
    jobs: Jobs = None,
) -> None:
    """Find words that are missing from a word list."""
    from lmbuild.discover.resegment import discover
    from lmbuild.discover.settings import DiscoverySettings
    from lmbuild.segment.wordlist import read_lexicon
    from segmul.files.writing import write_lines

    settings = DiscoverySettings(method, min_count)
    lexicon = read_lexicon(words, lang)
    found = discover(text, lexicon, settings, workers=console.workers(jobs))
    write_lines(output, (f"{word}\t{count}" for word, count in found.words.items()))
    if merged:
        write_lines(merged, sorted([*lexicon.entries(), *found.words]))
    if segmented:
        write_lines(segmented, map(" ".join, found.text.lines()))
    console.note(f"Found {len(found.words):,} words that {words} lacks.")
