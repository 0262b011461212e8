"""How much of an error rate, or of a gap between two, could be the luck of the test set.

Utterances or speakers are the samples, because the errors within one are not independent.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Counts = Sequence[int] | NDArray[np.int64]

_SEED = 0
_RESAMPLES = 10_000
_REACH = 8  # deviations. A sum of signed numbers passes it with a chance under 1e-13 (Hoeffding)
_LEAST_P, _NEGLIGIBLE = 1e-12, 1e-20
_RESAMPLES_AT_ONCE = 500


def bootstrap_interval(
    errors: Counts, lengths: Counts, resamples: int | None = None
) -> tuple[float, float] | None:
    """The 95% interval of total errors over total length, in percent (Bisani and Ney 2004).

    `errors` may be one system's, or the differences between two. None if nothing was counted, or
    if there is one sample, which shows no spread.
    """
    if len(lengths) < 2 or not any(lengths):
        return None
    # Drawing how often each distinct utterance recurs is quick, and blind to the lines' order.
    kinds, counts = np.unique(np.column_stack([errors, lengths]), axis=0, return_counts=True)
    random = np.random.default_rng(_SEED)
    totals = np.concatenate(
        [
            random.multinomial(len(errors), counts / len(errors), _RESAMPLES_AT_ONCE) @ kinds
            for _ in range((resamples or _RESAMPLES) // _RESAMPLES_AT_ONCE)
        ]
    )
    totals = totals[totals[:, 1] > 0]
    low, high = np.percentile(100 * totals[:, 0] / totals[:, 1], [2.5, 97.5])
    return float(low), float(high)


def paired_p_value(differences: Counts) -> float:
    """The chance of so large a total, either way, if each utterance's sign were a coin toss.

    This is the paired randomisation test (Noreen 1989), over every choice of signs: the total's
    characteristic function is a product of cosines, and an inverse FFT gives its distribution.
    """
    total = abs(int(np.sum(differences)))
    if not total:
        return 1.0
    sizes, counts = np.unique(np.abs(differences), return_counts=True)
    reach = min(int(sizes @ counts), math.ceil(_REACH * math.sqrt(counts @ sizes**2)))
    period = 2 << reach.bit_length()
    angles = np.arange(period // 2 + 1) * (2 * np.pi / period)
    characteristic, left = np.zeros(len(angles)), np.arange(len(angles))
    product = np.ones(len(angles))
    for size, count in zip(sizes, counts, strict=True):
        product *= np.cos(size * angles[left]) ** count
        matters = np.abs(product) > _NEGLIGIBLE  # it only shrinks, and soon does at most angles
        left, product = left[matters], product[matters]
    characteristic[left] = product
    tail = np.fft.irfft(characteristic)[total : reach + 1].sum()
    return float(np.clip(round(2 * tail, 13), _LEAST_P, 1))


def holm(p_values: Sequence[float]) -> list[float]:
    """P-values adjusted so that the chance of any false finding is at most the level (Holm)."""
    adjusted = [0.0] * len(p_values)
    highest = 0.0
    for rank, at in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = max(highest, (len(p_values) - rank) * p_values[at])
        adjusted[at] = min(1.0, highest)
    return adjusted
