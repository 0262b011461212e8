"""The options that `decode`, `rescore` and `combine` share."""

from typing import Annotated

from typer import Option

LanguageWeight = Annotated[
    float | None,
    Option("--language-weight", metavar="W", help="Weight of the language model's scores."),
]
InsertionPenalty = Annotated[
    float | None,
    Option(
        "--insertion-penalty",
        metavar="P",
        help="Cost of each word (natural log). Negative is a bonus.",
    ),
]
LatticeLang = Annotated[
    str | None,
    Option("--lang", metavar="L", help="The language of the lattices.  [default: as recorded]"),
]
