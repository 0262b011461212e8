"""Held-out text under the unit scorer."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from lmbuild.text.languages.base import BREAK, Language
from lmbuild.unit_scorer.scorer import UnitScorer
from segmul.errors import InputError


def unit_sentences(
    lines: Iterable[str], language: Language, segmented: bool, name: str
) -> list[list[str]]:
    """The units of each line that has any. A space in `segmented` text is no pause."""
    cut = language.units if segmented else language.marked_units
    sentences = [units for units in map(cut, lines) if any(units)]
    if not sentences:
        raise InputError(f"{name}: holds no words. Give held-out text, one sentence on each line.")
    return sentences


def step_scores(scorer: UnitScorer, sentences: Iterable[list[str]]) -> NDArray[np.float64]:
    """ln P of every unit and every sentence's end."""
    return np.concatenate(
        [scorer.scores(units)[[*(unit != BREAK for unit in units), True]] for units in sentences]
    )


def unknown_units(scorer: UnitScorer, sentences: Iterable[list[str]]) -> tuple[int, int]:
    """How many units are in no word, and how many there are in all."""
    known = set(scorer.units)
    units = [unit for sentence in sentences for unit in sentence if unit != BREAK]
    return sum(unit not in known for unit in units), len(units)
