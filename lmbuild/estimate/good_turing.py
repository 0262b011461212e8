"""Good-Turing discounts for Katz back-off (Katz 1987), with SRILM's ranges and special cases."""

import numpy as np
from numpy.typing import NDArray

from lmbuild.estimate.discounts import MOST_COUNTED, Discounts, warn_of_fallback

_FALLBACK = np.array([0, 0.5])
_LEAST_RATIO = 3e-6


def good_turing_discounts(frequencies: NDArray[np.float64], order: int) -> Discounts:
    """A count r up to k keeps the share (r*/r - t) / (1 - t), where t = (k+1) n_k+1 / n_1."""
    if order == 1 or not frequencies[1:].any():
        return np.zeros(1)
    largest = MOST_COUNTED - 1
    while largest and not frequencies[largest + 1]:
        largest -= 1
    counts = np.arange(1, largest + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        trusted = (largest + 1) * frequencies[largest + 1] / frequencies[1]
        turing = (counts + 1) * frequencies[counts + 1] / (counts * frequencies[counts])
        ratios = (turing - trusted) / (1 - trusted)
    usable = (ratios > _LEAST_RATIO) & (turing <= 1) & (ratios < 1)
    if not usable[:1].any():
        warn_of_fallback("Good-Turing", order, frequencies, 3)
        return _FALLBACK
    return np.concatenate([[0], counts * (1 - np.where(usable, ratios, 1)), [0]])


def katz_unigrams(counts: NDArray[np.float64], predicted: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Relative frequencies. Unseen words share the count of those seen once, at most 1 each."""
    unseen = predicted & (counts == 0)
    singletons = max(int(((counts > 0) & (counts <= 1)).sum()), 1)
    counts = np.where(unseen, min(singletons / max(int(unseen.sum()), 1), 1), counts)
    return np.asarray(counts / counts.sum())
