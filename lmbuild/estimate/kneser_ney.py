"""Interpolated modified Kneser-Ney (Chen and Goodman 1998).

On count distributions every count is replaced by its expectation (Zhang and Chiang 2014).
"""

import math

import numpy as np
from numpy.typing import NDArray

from lmbuild.count.tallies import Counts, add_chances, add_ones
from lmbuild.estimate.discounts import Discounts, warn_of_fallback
from segmul.runtime.jit import kernel

_FALLBACK = np.array([0, 0.5, 1, 1.5])
_DOUBT = 0.6  # chosen on held-out news


def kneser_ney_discounts(frequencies: NDArray[np.float64], order: int) -> Discounts:
    """D_r = r - (r + 1) Y n_r+1 / n_r, where Y = n_1 / (n_1 + 2 n_2): their equation 26."""
    counts = np.arange(1, 4)
    with np.errstate(divide="ignore", invalid="ignore"):
        y = frequencies[1] / (frequencies[1] + 2 * frequencies[2])
        discounts = counts - (counts + 1) * y * frequencies[counts + 1] / frequencies[counts]
    if frequencies[counts].all() and (discounts > 0).all():
        return np.concatenate([[0], discounts])
    if frequencies[1:].any():
        warn_of_fallback("Kneser-Ney", order, frequencies, 3)
    return _FALLBACK


@kernel
def doubt_singletons(counts: Counts, discounts: Discounts, left: NDArray[np.float64]) -> None:
    """Take more from the first occurrence of an n-gram, the less sure its likeliest one is."""
    for row in range(len(counts)):
        chance = counts[row, 1]
        doubted = _DOUBT * math.sqrt(max(1 - chance, 0.0)) * chance * (1 - discounts[1])
        left[row] = max(left[row] - doubted, 0.0)


class Continuations:
    """For each n-gram, the number of distinct words that are seen before it."""

    def __init__(self, own: Counts, are_totals: bool) -> None:
        """If they `are_totals`, an n-gram's `own` counts include those of its extensions.

        If not, they are added to in place.
        """
        self._own, self._are_totals = own, are_totals
        self._uncertain = own.shape[1] > 1
        self._counts = np.zeros_like(own) if are_totals else own

    def add(self, suffixes: NDArray[np.int32], longer: Counts) -> None:
        if self._uncertain:
            add_chances(self._counts, suffixes, longer[:, 1].astype(np.float32))
        else:
            add_ones(self._counts, suffixes[longer[:, 0] > 0])

    def counts(self) -> Counts:
        """An n-gram that nothing precedes, as one that begins with <s>, keeps its own count."""
        if self._are_totals:
            return np.where(self._counts[:, :1] > 0, self._counts, self._own)
        return self._counts


def kneser_ney_unigrams(
    whole: NDArray[np.float64], left: NDArray[np.float64], predicted: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Interpolated with the uniform distribution."""
    uniform = predicted / np.count_nonzero(predicted)
    return np.asarray((left + (whole - left).sum() * uniform) / whole.sum())
