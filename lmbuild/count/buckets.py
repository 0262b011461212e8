"""Dealing n-grams into buckets by their last word but one.

An n-gram of order 2 or more shares that word with its suffixes and with every other n-gram of
its context. So each bucket can be counted and smoothed alone, in the cache, given the unigrams.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.count.keys import NO_WORD, Keys, Layout, Rows
from lmbuild.count.store import Budget, Shelf, Stored
from lmbuild.jit import kernel

BUCKETS = 256
"""Fixed, because the order of a file's lines follows it."""

_LEAST_RUN_BYTES, _MOST_RUN_BYTES = 8 << 20, 24 << 20
_ROWS_AT_ONCE = 1 << 16


class Batch(NamedTuple):
    """Packed n-grams with a value each, or with no values at all."""

    keys: Keys
    bins: NDArray[np.uint16]
    values: NDArray[Any] | None


def make_batch(layout: Layout, rows: Rows, values: NDArray[Any] | None = None) -> Batch:
    return Batch(layout.pack(rows), _bins(rows), values)


class _Run(NamedTuple):
    starts: NDArray[np.int64]
    keys: Stored
    values: Stored | None


class Buckets:
    """Takes batches, and gives their rows back by order and bucket, in the sequence they came."""

    def __init__(self, order: int, budget: Budget) -> None:
        self._bins = order * BUCKETS
        self._shelf = Shelf(budget)
        self._run_bytes = min(max(budget.size // 8, _LEAST_RUN_BYTES), _MOST_RUN_BYTES)
        self._waiting: list[Batch] = []
        self._waiting_bytes = 0
        self._runs: list[_Run] = []

    def add(self, batch: Batch) -> None:
        self._waiting.append(batch)
        self._waiting_bytes += batch.keys.nbytes
        if self._waiting_bytes >= self._run_bytes:
            self.flush()

    def flush(self) -> None:
        """Must follow the last batch."""
        batches, self._waiting, self._waiting_bytes = self._waiting, [], 0
        if not batches:
            return
        sizes = np.zeros(self._bins + 1, np.int64)
        for batch in batches:
            _count_bins(batch.bins, sizes[1:])
        starts = np.cumsum(sizes)
        keys = self._deal(batches, [batch.keys for batch in batches], starts)
        values = [batch.values for batch in batches if batch.values is not None]
        self._runs.append(
            _Run(starts, keys, self._deal(batches, values, starts) if values else None)
        )

    def used(self) -> list[int]:
        """The buckets that hold anything."""
        sizes = sum((np.diff(run.starts) for run in self._runs), np.zeros(self._bins, np.int64))
        return np.flatnonzero(sizes.reshape(-1, BUCKETS).any(axis=0)).tolist()

    def read(self, order: int, bucket: int) -> Iterator[tuple[Keys, NDArray[Any] | None]]:
        which = (order - 1) * BUCKETS + bucket
        keys, values, rows = [], [], 0
        for run in self._runs:
            start, stop = run.starts[which : which + 2].tolist()
            if start < stop:
                keys.append(run.keys.load(start, stop))
                values += [] if run.values is None else [run.values.load(start, stop)]
                rows += stop - start
            if rows >= _ROWS_AT_ONCE or (rows and run is self._runs[-1]):
                yield np.concatenate(keys), np.concatenate(values) if values else None
                keys, values, rows = [], [], 0

    def _deal(
        self, batches: list[Batch], arrays: list[NDArray[Any]], starts: NDArray[np.int64]
    ) -> Stored:
        dealt = np.empty((starts[-1], *arrays[0].shape[1:]), arrays[0].dtype)
        cursors = starts.astype(np.uint64)
        for batch, array in zip(batches, arrays, strict=True):
            _scatter(array.reshape(-1), batch.bins, cursors, dealt.reshape(-1))
        return self._shelf.put(dealt)


@kernel
def _bins(rows: Rows) -> NDArray[np.uint16]:
    bins = np.empty(len(rows), np.uint16)
    last = rows.shape[1] - 1
    for row in range(len(rows)):
        context = last
        while rows[row, np.uint64(last - context)] == NO_WORD:
            context -= 1
        word = rows[row, np.uint64(last - (context > 0))]
        bins[row] = context * BUCKETS + (word & BUCKETS - 1)
    return bins


@kernel
def _count_bins(bins: NDArray[np.uint16], sizes: NDArray[np.int64]) -> None:
    for row in range(len(bins)):
        sizes[bins[row]] += 1


@kernel
def _scatter(
    source: NDArray[Any], bins: NDArray[np.uint16], cursors: NDArray[np.uint64], out: NDArray[Any]
) -> None:
    width = np.uint64(len(source) // max(len(bins), 1))
    for row in range(np.uint64(len(bins))):
        place = cursors[bins[row]]
        cursors[bins[row]] = place + np.uint64(1)
        if width == 1:
            out[place] = source[row]
        else:
            for limb in range(width):
                out[place * width + limb] = source[row * width + limb]
