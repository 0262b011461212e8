"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

TEXT = Argument(
    metavar="TEXT", help="Files or folders with a sentence on each line; - is standard input."
)
Text = Annotated[list[Path], TEXT]
Lang = Annotated[str, Option("--lang", metavar="L", help="vi, th, km, zh or generic.")]
Encoding = Annotated[
    str | None,
    Option("--encoding", help="Encoding of files that are not Unicode, such as cp1258."),
]
Jobs = Annotated[int | None, Option("--jobs", "-j", help="Cores to use.  [default: all]")]
Cluster = Annotated[
    str | None, Option("--cluster", metavar="ADDRESS", help="Dask scheduler to send the work to.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, with rates in percent.")]
Output = Annotated[
    Path | None, Option("--output", "-o", help="File to write.  [default: standard output]")
]
