"""The options that `build` and `count` share."""

import inspect
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from lmbuild.build_settings import BuildSettings
from recipes.cli import console
from recipes.cli.options import Command, Lang

_COUNTING: dict[str, Any] = {
    "lang": Lang,
    "preset": Annotated[
        str, Option(help="best (a 4-gram over all segmentations) or paper (a baseline trigram).")
    ],
    "words": Annotated[
        Path | None,
        Option(metavar="LIST", help="The word list.  [default: words learnt from the text]"),
    ],
    "segmented": Annotated[
        bool, Option("--segmented", help="The text is already segmented. Do not normalise it.")
    ],
    "counts": Annotated[
        str | None,
        Option(metavar="SCHEME", help="nbest (the paper's), boosted, new, pooled or expected."),
    ],
    "nbest": Annotated[
        int, Option(metavar="N", help="Count the N best segmentations of each sentence.")
    ],
    "cutoff": Annotated[
        int, Option(metavar="C", help="Drop highest-order n-grams seen C times or fewer.")
    ],
    "cutoff_after_pooling": Annotated[
        bool, Option("--cutoff-after-pooling", help="Apply --cutoff to the sum of pooled counts.")
    ],
    "scale": Annotated[
        float, Option(help="Expected counts: lower spreads the weight over more segmentations.")
    ],
    "floor": Annotated[float, Option(help="Expected counts: ignore posteriors below this.")],
    "order": Annotated[
        int | None,
        Option(metavar="N", help="N-gram order, 1 to 5.  [default: 3; 4 with --preset best]"),
    ],
    "segmenter": Annotated[
        Path | None, Option(metavar="FILE", help="Score segmentations with this saved segmenter.")
    ],
    "add_units": Annotated[
        int, Option(metavar="N", help="Add the N most frequent unknown units as words.")
    ],
    "add_collocations": Annotated[
        int, Option(metavar="N", help="Add the N strongest collocations as words.")
    ],
    "top_words": Annotated[
        int | None,
        Option(metavar="N", help="Keep all units, and the N most frequent longer words."),
    ],
    "memory": Annotated[str, Option(metavar="SIZE", help="Memory to use; the rest goes to disk.")],
}


def with_counting_options(command: Command) -> Command:
    """Shows Typer these options in place of the command's `**counting`, after `--output`."""
    text, output, *own, _ = inspect.signature(command).parameters.values()
    shared = [
        inspect.Parameter(name, text.kind, default=getattr(BuildSettings, name), annotation=option)
        for name, option in _COUNTING.items()
    ]
    vars(command)["__signature__"] = inspect.Signature([text, output, *shared, *own])
    return command


def note_sizes(ngrams: tuple[int, ...]) -> None:
    sizes = ", ".join(f"{size:,} {order}-grams" for order, size in enumerate(ngrams, 1))
    console.note(f"Wrote {sizes}.")
