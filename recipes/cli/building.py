"""The options that `build` and `count` share."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from lmbuild.build_settings import BuildSettings

Text = Annotated[
    list[Path], Argument(help="Files or folders with a sentence on each line; - is standard input.")
]
Words = Annotated[
    Path | None, Option("--words", metavar="LIST", help="The word list: a closed vocabulary.")
]
Segmented = Annotated[
    bool, Option("--segmented", help="The text is already cut into words; take them as they stand.")
]
Segmenter = Annotated[
    Path | None,
    Option("--segmenter", metavar="FILE", help="Score segmentations with this saved segmenter."),
]
TopWords = Annotated[
    int | None,
    Option("--top-words", metavar="N", help="Keep every unit, but only N of the longer words."),
]
AddUnits = Annotated[
    int, Option("--add-units", metavar="N", help="Add the N most frequent unknown units as words.")
]
AddCollocations = Annotated[
    int,
    Option("--add-collocations", metavar="N", help="Add the N strongest collocations as words."),
]
Counts = Annotated[
    str, Option("--counts", metavar="SCHEME", help="nbest, boosted, new, pooled or expected.")
]
Nbest = Annotated[int, Option("--nbest", metavar="N", help="Segmentations of each sentence.")]
Cutoff = Annotated[
    int,
    Option("--cutoff", metavar="C", help="Drop the highest order's n-grams of count C or less."),
]
CutoffAfterPooling = Annotated[
    bool, Option("--cutoff-after-pooling", help="Cut by the pooled count, not by each table's.")
]
Scale = Annotated[
    float,
    Option("--scale", help="Expected counts: lower spreads the weight over more segmentations."),
]
Floor = Annotated[
    float, Option("--floor", help="Expected counts: the least posterior that is counted.")
]
Order = Annotated[int, Option("--order", metavar="N", help="The longest n-grams, from 1 to 5.")]
Memory = Annotated[
    str, Option("--memory", metavar="SIZE", help="Memory to use; the rest goes to disk.")
]


def settings_from(arguments: Mapping[str, Any]) -> BuildSettings:
    """From a command's arguments, which are named as the settings are."""
    names = {field.name for field in fields(BuildSettings)} & arguments.keys()
    return BuildSettings(**{name: arguments[name] for name in names})


def describe_sizes(ngrams: tuple[int, ...]) -> str:
    return ", ".join(f"{size:,} {order}-grams" for order, size in enumerate(ngrams, 1))
