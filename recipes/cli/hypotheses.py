"""What `decode`, `rescore` and `combine` share: the weights, and writing hypotheses."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Option

LanguageWeight = Annotated[
    float | None,
    Option("--language-weight", metavar="W", help="Weight of the language model's scores."),
]
InsertionPenalty = Annotated[
    float | None,
    Option("--insertion-penalty", metavar="P", help="Natural-log cost of each word."),
]
LatticeLang = Annotated[
    str | None,
    Option("--lang", metavar="L", help="How words are cut into units.  [default: as recorded]"),
]


def write_trn(path: Path | None, hypotheses: Iterable[tuple[str, str]]) -> None:
    from lmbuild.text.writing import write_lines

    write_lines(path, (f"{text} ({name})".lstrip() for name, text in hypotheses))
