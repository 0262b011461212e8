"""Counts of counts, and what is left of a count after its discount."""

import numpy as np
from numpy.typing import NDArray

from lmbuild.count.tallies import Counts
from segmul.errors import warn
from segmul.runtime.jit import kernel

MOST_COUNTED = 8

Discounts = NDArray[np.float64]
"""The amount taken from each count from 0 up. The last is taken from all larger counts too."""


def warn_of_fallback(
    method: str, order: int, frequencies: NDArray[np.float64], needed: int
) -> None:
    missing = [count for count in range(1, needed + 1) if not frequencies[count]]
    cause = f"no {order}-gram has count {missing[0]}" if missing else "they come out of range"
    warn(
        f"{method} discounts cannot be estimated for order {order}: {cause}. Fixed discounts "
        "are used instead. This is usual for a very small text, or one with repeated lines."
    )


@kernel
def counts_of_counts(counts: Counts) -> NDArray[np.float64]:
    """How many n-grams have each count up to MOST_COUNTED, or as far as distributions go."""
    frequencies = np.zeros(MOST_COUNTED + 2)
    for row in range(len(counts)):
        if counts.shape[1] > 1:
            for count in range(1, counts.shape[1] - 1):
                frequencies[count] += counts[row, count] - counts[row, count + 1]
        else:
            frequencies[np.uint64(min(counts[row, 0], MOST_COUNTED + 1))] += 1
    return frequencies


@kernel
def add_discounted(
    counts: Counts,
    discounts: Discounts,
    share: float,
    whole: NDArray[np.float64],
    left: NDArray[np.float64],
) -> None:
    """Add a share of each count to `whole`, and the same share after its discount to `left`."""
    for row in range(len(counts)):
        count = counts[row, 0]
        if counts.shape[1] > 1:
            discount = 0.0
            for least in range(1, len(discounts)):
                discount += counts[row, least] * (discounts[least] - discounts[least - 1])
        else:
            discount = discounts[np.uint64(min(count, len(discounts) - 1))]
        whole[row] += share * count
        left[row] += share * max(count - discount, 0.0)
