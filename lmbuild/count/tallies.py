"""Sums of events: ordinary counts, and the count distributions of Zhang and Chiang (2014)."""

import numpy as np
from numpy.typing import NDArray

from lmbuild.intrinsics import prefetch
from segmul.runtime.jit import kernel

Counts = NDArray[np.float64]
"""A row for each n-gram. A distribution's row is E[c], then P(c >= 1), P(c >= 2) and so on."""

_AHEAD = 16


@kernel
def add_ones(counts: Counts, rows: NDArray[np.int32]) -> None:
    """Each event counts once in its row."""
    for event in range(len(rows)):
        counts[np.uint32(rows[event]), 0] += 1


@kernel
def add_from_column(counts: Counts, rows: NDArray[np.int32], first: NDArray[np.uint8]) -> None:
    """Each event counts in its first column and in all later ones."""
    for event in range(len(rows)):
        for column in range(counts.shape[1]):
            counts[np.uint32(rows[event]), column] += column >= first[event]


@kernel
def add_rows(counts: Counts, rows: NDArray[np.int32], amounts: Counts) -> None:
    """Each event adds its row of `amounts` to its row of `counts`."""
    for event in range(len(rows)):
        for column in range(counts.shape[1]):
            counts[np.uint32(rows[event]), column] += amounts[event, column]


@kernel
def add_chances(counts: Counts, rows: NDArray[np.int32], chances: NDArray[np.float32]) -> None:
    """P(c >= r) is the r-th largest chance.

    Zhang and Chiang take events to be independent. But a phrase is cut alike wherever it stands,
    so here they rise and fall together: if one happens, so does every likelier one.
    """
    for event in range(len(rows)):
        row, chance = np.uint32(rows[event]), np.float64(chances[event])
        counts[row, 0] += chance
        for least in range(1, counts.shape[1]):
            held = counts[row, least]
            counts[row, least], chance = max(held, chance), min(held, chance)


@kernel
def packed(counts: Counts, rows: NDArray[np.int32]) -> NDArray[np.float32]:
    """Those rows of distributions, end to end, in about a quarter of the space.

    Most n-grams have one event or none, and just its chance is kept. Other rows are kept whole,
    with a minus sign on E[c].
    """
    values, size = np.empty(len(rows) * counts.shape[1], np.float32), 0
    for place in range(len(rows)):
        prefetch(counts, rows[min(place + _AHEAD, len(rows) - 1)] * counts.shape[1])
        row = np.uint32(rows[place])
        values[np.uint64(size)] = counts[row, 0]
        if counts[row, 2] > 0:
            values[size] = -values[size]
            for column in range(1, counts.shape[1]):
                size += 1
                values[np.uint64(size)] = counts[row, column]
        size += 1
    return values[:size]


@kernel
def unpack(values: NDArray[np.float32], counts: Counts) -> None:
    """Fills zeroed `counts` with the distributions that were `packed`."""
    place = np.uint64(0)
    for row in range(len(counts)):
        first = values[place]
        counts[row, 0] = counts[row, 1] = abs(first)
        if first < 0:
            for column in range(1, counts.shape[1]):
                place += np.uint64(1)
                counts[row, column] = values[place]
        place += np.uint64(1)
