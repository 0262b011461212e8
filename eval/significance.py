"""How much of an error rate, or of a gap between two, could be the luck of the test set.

Utterances or speakers are the samples, because the errors within one are not independent.
"""

from collections.abc import Sequence

import numpy as np

_SEED = 0
_RESAMPLES = 10_000
_PERMUTATIONS = 100_000
_RESAMPLES_AT_ONCE = 500


def bootstrap_interval(errors: Sequence[int], lengths: Sequence[int]) -> tuple[float, float] | None:
    """The 95% interval of total errors over total length, in percent (Bisani and Ney 2004).

    `errors` may be one system's, or the differences between two. None if nothing was counted.
    """
    if not any(lengths):
        return None
    # Drawing how often each distinct utterance recurs is quick, and blind to the lines' order.
    kinds, counts = np.unique(np.column_stack([errors, lengths]), axis=0, return_counts=True)
    random = np.random.default_rng(_SEED)
    totals = np.concatenate(
        [
            random.multinomial(len(errors), counts / len(errors), _RESAMPLES_AT_ONCE) @ kinds
            for _ in range(_RESAMPLES // _RESAMPLES_AT_ONCE)
        ]
    )
    totals = totals[totals[:, 1] > 0]
    low, high = np.percentile(100 * totals[:, 0] / totals[:, 1], [2.5, 97.5])
    return float(low), float(high)


def paired_p_value(differences: Sequence[int]) -> float:
    """The chance of so large a total, either way, if each utterance's sign were a coin toss.

    This is the paired randomisation test (Noreen 1989).
    """
    random = np.random.default_rng(_SEED)
    totals = np.zeros(_PERMUTATIONS, np.int64)
    sizes, counts = np.unique([abs(d) for d in differences if d], return_counts=True)
    for size, count in zip(sizes, counts, strict=True):
        totals += size * (2 * random.binomial(count, 0.5, _PERMUTATIONS) - count)
    as_large = int(np.count_nonzero(np.abs(totals) >= abs(sum(differences))))
    return (as_large + 1) / (_PERMUTATIONS + 1)


def holm(p_values: Sequence[float]) -> list[float]:
    """P-values adjusted so that the chance of any false finding is at most the level (Holm)."""
    adjusted = [0.0] * len(p_values)
    highest = 0.0
    for rank, at in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = max(highest, (len(p_values) - rank) * p_values[at])
        adjusted[at] = min(1.0, highest)
    return adjusted
