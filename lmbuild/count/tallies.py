"""Sums of events: ordinary counts, and the count distributions of Zhang and Chiang (2014)."""

import numpy as np
from numpy.typing import NDArray

from lmbuild.jit import kernel

Counts = NDArray[np.float64]
"""A row for each n-gram. A distribution's row is E[c], then P(c >= 1) to P(c >= 5)."""

DISTRIBUTION_COLUMNS = 6


@kernel
def add_ones(counts: Counts, rows: NDArray[np.int32]) -> None:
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
    for event in range(len(rows)):
        for column in range(counts.shape[1]):
            counts[np.uint32(rows[event]), column] += amounts[event, column]


@kernel
def add_chances(counts: Counts, rows: NDArray[np.int32], chances: NDArray[np.float32]) -> None:
    """Each event happens with its chance, independently of the others."""
    for event in range(len(rows)):
        row, chance = np.uint32(rows[event]), np.float64(chances[event])
        for least in range(DISTRIBUTION_COLUMNS - 1, 1, -1):
            counts[row, least] += chance * (counts[row, least - 1] - counts[row, least])
        counts[row, 1] += chance * (1 - counts[row, 1])
        counts[row, 0] += chance
