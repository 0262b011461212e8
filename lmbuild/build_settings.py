"""What a language model is built from, and how. Importing this loads no compiled code."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

from lmbuild.text.languages import get_language
from segmul.errors import InputError, check_ranges, nearest, setting

Scheme = Literal["nbest", "boosted", "new", "pooled", "expected"]
Preset = Literal["paper", "best"]
Smoothing = Literal["katz", "kneser-ney"]

MAX_ORDER = 5
MAX_NBEST = 100_000
LEAST_MEMORY = 1 << 20
_BY_PRESET: Any = None
_PRESETS = {"paper": {"counts": "nbest", "order": 3}, "best": {"counts": "expected", "order": 4}}
_USUAL_UNITS = 20_000
_RANGES = {
    "order": (1, MAX_ORDER),
    "nbest": (1, MAX_NBEST),
    "scale": (0, 100),
    "floor": (1e-6, 0.5),
}


@dataclass(frozen=True)
class BuildSettings:
    lang: str | None = None
    """By default the segmenter's, or the one that the word list's script tells."""
    words: Path | None = None
    """The word list, which is the closed vocabulary. Without one, words are learnt."""
    segmented: bool = False
    """The text is already cut into words, which are taken as they stand."""
    from_counts: bool = False
    """The input is SRILM count files, not text."""
    segmenter: Path | None = None
    """A saved segmenter to score the lattice. Its words serve if there is no word list."""
    top_words: int | None = None
    """Of the words of several units, keep only this many, the most frequent."""
    add_units: int = 0
    """Add this many of the text's most frequent unknown units to the vocabulary."""
    add_collocations: int = 0
    """Add this many of the text's strongest collocations to the vocabulary."""
    counts: Scheme = _BY_PRESET
    nbest: int = 1
    cutoff: int = 0
    """Drop the n-grams of the highest order that have this count or less."""
    cutoff_after_pooling: bool = False
    """Apply the cutoff to the sum of the pooled tables, not to each."""
    scale: float = 0.25
    """For expected counts, the factor on the arcs' log probabilities."""
    floor: float = 0.01
    """For expected counts, the least posterior at which an n-gram is counted."""
    order: int = _BY_PRESET
    smoothing: Smoothing | None = None
    """By default Katz, and Kneser-Ney for expected counts and the best preset."""
    memory: str = "2G"
    preset: Preset = "paper"
    """The defaults: lm_1 of the paper, or expected 4-gram counts with the text's own units."""

    def __post_init__(self) -> None:
        if self.lang is not None:
            get_language(self.lang)
        parse_memory(self.memory)
        self._take_preset()
        self._check_values()
        self._check_source()
        self._check_scheme()

    @property
    def kneser_ney(self) -> bool:
        usually = self.counts == "expected" or self.preset == "best"
        return self.smoothing == "kneser-ney" if self.smoothing else usually

    @property
    def learns_words(self) -> bool:
        return not (self._is_cut or self.words or self.segmenter or self.add_units)

    @property
    def units_to_add(self) -> int:
        return self.add_units or _USUAL_UNITS * (self.learns_words or self.preset == "best")

    @property
    def _is_cut(self) -> bool:
        return self.segmented or self.from_counts

    def _take_preset(self) -> None:
        self._check_choice("preset", Preset)
        defaults = dict(_PRESETS[self.preset])
        if self._is_cut or self.nbest != 1:
            defaults["counts"] = "nbest"
        for name, value in defaults.items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, value)

    def _check_choice(self, name: str, kind: Any) -> None:
        if (value := getattr(self, name)) not in get_args(kind):
            raise InputError(f"{setting(name)} is '{value}'. {nearest(value, get_args(kind))}")

    def _check_values(self) -> None:
        self._check_choice("counts", Scheme)
        if self.smoothing is not None:
            self._check_choice("smoothing", Smoothing)
        check_ranges(_RANGES, **{name: getattr(self, name) for name in _RANGES})
        for name in "cutoff", "top_words", "add_units", "add_collocations":
            if (value := getattr(self, name)) is not None and value < 0:
                raise InputError(f"{setting(name)} is {value}. Give 0 or more.")

    def _check_source(self) -> None:
        if self.segmented and self.from_counts:
            raise InputError(
                f"{setting('segmented')} and {setting('from_counts')} exclude each other. Give one."
            )
        if self._is_cut:
            source = setting("segmented" if self.segmented else "from_counts")
            self._refuse(
                f"needs raw text to segment. Leave it out, or leave out {source}.",
                *("counts", "nbest", "segmenter", "top_words", "add_units", "add_collocations"),
            )

    def _check_scheme(self) -> None:
        if self.counts == "expected":
            self._refuse(
                f"does not go with {setting('counts')} expected, which uses every path.", "nbest"
            )
        else:
            self._refuse(f"needs {setting('counts')} expected.", "scale", "floor")
        if self.counts != "pooled" or not self.cutoff:
            self._refuse(
                f"needs {setting('counts')} pooled and a {setting('cutoff')}.",
                "cutoff_after_pooling",
            )
        if self.order == 1:
            self._refuse(f"needs {setting('order')} 2 or more: words are never dropped.", "cutoff")

    def _refuse(self, reason: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) != _PRESETS["paper"].get(name, getattr(BuildSettings, name)):
                raise InputError(f"{setting(name)} {reason}")


def parse_memory(size: str) -> int:
    """The bytes in a size such as `500M` or `1.5G`."""
    match = re.fullmatch(r"(\d{1,15}(?:\.\d*)?) ?([KMGT]?)(?:I?B)?", size.strip().upper())
    amount = int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " ")) if match else 0
    if amount < LEAST_MEMORY:
        raise InputError(
            f"{setting('memory')} is '{size}'. Give a size of 1M or more, such as 500M or 2G."
        )
    return amount
