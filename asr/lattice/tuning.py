"""Chooses the language weight and the insertion penalty on held-out speech."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from asr.lattice.collection import LatticeSet

CountErrors = Callable[[Mapping[str, str]], int]
"""Given hypotheses by id, the number of errors in them."""

_WEIGHT_FACTORS = 1.1 ** np.arange(-5, 6)
_PENALTY_STEPS = 0.4 * np.arange(-4, 5)
"""In language weights."""
_OPEN_WEIGHTS = np.array([0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.25, 1.5])
_OPEN_PENALTIES = np.arange(-6, 1.5, 0.5)
"""A neural model's scores are log probabilities already, so one grid serves them all."""


def tune_weights(lattices: LatticeSet, count_errors: CountErrors) -> tuple[float, float]:
    """The best language weight and insertion penalty. Ties go to those the lattices have.

    Errors are averaged over neighbouring settings, as the single best is mostly luck.
    """
    first = next(iter(lattices.lattices.values()))
    moves: tuple[NDArray[np.floating], NDArray[np.floating]]
    if lattices.open_vocabulary:
        weights, penalties = _OPEN_WEIGHTS, _OPEN_PENALTIES
        moves = weights - first.language_weight, (penalties - first.insertion_penalty) / 4
    else:
        weights = (first.language_weight * _WEIGHT_FACTORS).round(2).clip(0.1, 100)
        steps = first.language_weight * _PENALTY_STEPS
        penalties = (first.insertion_penalty + steps).round(2).clip(-50, 50)
        moves = np.log(_WEIGHT_FACTORS), _PENALTY_STEPS
    errors = np.array(
        [[count_errors(lattices.weighted(w, p).best()) for p in penalties] for w in weights], float
    )
    for _ in range(2):
        padded = np.pad(errors, ((1, 1), (0, 0)), "edge")
        errors = ((padded[:-2] + 2 * errors + padded[2:]) / 4).T
    distance = np.hypot(*np.ix_(*moves))
    row, column = np.unravel_index(np.argmin(errors + 1e-3 * distance), errors.shape)
    return float(weights[row]), float(penalties[column])
