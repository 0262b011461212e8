"""The options that `decode`, `rescore` and `combine` share."""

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
