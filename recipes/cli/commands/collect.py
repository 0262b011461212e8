from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console
from recipes.cli.options import Jobs, Lang, Output, with_encoding


@with_encoding
def command(
    pages: Annotated[
        list[Path],
        Argument(metavar="PAGES", help="Saved HTML or text files, or folders of them."),
    ],
    lang: Lang = None,
    output: Output = None,
    records: Annotated[
        Path | None, Option(metavar="FILE", help="Also write a JSON line for each document.")
    ] = None,
    jobs: Jobs = None,
) -> None:
    """Extract sentences from saved web pages."""
    from lmbuild.text.collect import collect

    workers = console.workers(jobs)
    report = collect(pages, output, lang, records=records, workers=workers)
    console.note(
        f"Kept {report.sentences:,} sentences from {report.documents:,} documents. Left out "
        f"{report.repeated_sentences:,} repeated sentences, {report.repeated_documents:,} "
        f"documents with nothing new, and {report.assets:,} pictures, scripts and the like."
    )
