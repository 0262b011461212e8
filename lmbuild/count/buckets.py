"""Dealing n-grams into buckets by their last word but one.

An n-gram of order 2 or more shares that word with its suffixes and with every other n-gram of
its context. So each bucket can be counted and smoothed alone, in the cache, given the unigrams.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.count.keys import NO_WORD, Keys, Layout, Rows
from lmbuild.store import Budget, Shelf, Stored, joined
from segmul.runtime.jit import kernel
from segmul.runtime.workers import Workers

BUCKETS = 1024
"""Fixed, because the order of a file's lines follows it."""

_STRIPE = 64  # buckets that are stored and freed together
_RUN_BYTES = 12 << 20
_ROWS_AT_ONCE = 1 << 18
_LEAST_ROWS_FOR_THREADS = 2000 * BUCKETS


class Batch(NamedTuple):
    """Packed n-grams with a value each, or with no values at all."""

    keys: Keys
    bins: NDArray[np.uint16]
    values: NDArray[Any] | None


def make_batch(layout: Layout, rows: Rows, values: NDArray[Any] | None = None) -> Batch:
    return Batch(layout.pack(rows), _bins(rows), values)


def bucket_workers(workers: Workers, rows: int) -> Workers:
    """Small buckets take longer on several threads, which keep handing over the GIL."""
    return workers if rows >= _LEAST_ROWS_FOR_THREADS else replace(workers, jobs=1)


class _Part(NamedTuple):
    """The rows that one run has for one stripe, sorted by bin."""

    starts: NDArray[np.int64]
    keys: Stored
    values: Stored | None


class Buckets:
    """Takes batches, and gives their rows back by order and bucket, in the sequence they came."""

    def __init__(self, order: int, budget: Budget) -> None:
        self._order, self._shelf = order, Shelf(budget)
        self._waiting: list[Batch] = []
        self._waiting_bytes = 0
        self._sizes = np.zeros(BUCKETS * order, np.int64)
        self._stripes: list[list[_Part]] = [[] for _ in range(BUCKETS // _STRIPE)]

    def add(self, batch: Batch) -> None:
        self._waiting.append(batch)
        self._waiting_bytes += batch.keys.nbytes
        if self._waiting_bytes >= _RUN_BYTES:
            self.flush()

    def flush(self) -> None:
        """Must follow the last batch."""
        batches, self._waiting, self._waiting_bytes = self._waiting, [], 0
        if not batches:
            return
        sizes = np.zeros_like(self._sizes)
        for batch in batches:
            _count_bins(batch.bins, sizes)
        self._sizes += sizes
        starts = np.concatenate([[0], np.cumsum(sizes)])
        keys = _deal(batches, [batch.keys for batch in batches], starts)
        valued = [batch.values for batch in batches if batch.values is not None]
        values = _deal(batches, valued, starts) if valued else None
        bins = _STRIPE * self._order
        for stripe, parts in enumerate(self._stripes):
            own = starts[stripe * bins : (stripe + 1) * bins + 1]
            rows = slice(own[0], own[-1])
            own_values = None if values is None else self._shelf.put(values[rows])
            parts.append(_Part(own - own[0], self._shelf.put(keys[rows]), own_values))

    def __len__(self) -> int:
        return int(self._sizes.sum())

    def used(self) -> list[int]:
        """The buckets that hold anything."""
        return np.flatnonzero(self._sizes.reshape(BUCKETS, -1).any(axis=1)).tolist()

    def read(self, order: int, bucket: int) -> Iterator[tuple[Keys, NDArray[Any] | None]]:
        parts, which = self._stripes[bucket // _STRIPE], bucket % _STRIPE * self._order + order - 1
        keys, values, rows = [], [], 0
        for part in parts:
            start, stop = part.starts[which : which + 2].tolist()
            if start < stop:
                keys.append((part.keys, start, stop))
                values += [] if part.values is None else [(part.values, start, stop)]
                rows += stop - start
            if rows >= _ROWS_AT_ONCE or (rows and part is parts[-1]):
                yield joined(keys), joined(values) if values else None
                keys, values, rows = [], [], 0

    def forget(self, last_bucket: int) -> None:
        """Free the memory of buckets up to this one, which will not be read again."""
        for parts in self._stripes[: (last_bucket + 1) // _STRIPE]:
            parts.clear()


def _deal(
    batches: list[Batch], arrays: list[NDArray[Any]], starts: NDArray[np.int64]
) -> NDArray[Any]:
    dealt = np.empty((starts[-1], *arrays[0].shape[1:]), arrays[0].dtype)
    cursors = starts.astype(np.uint64)
    for batch, array in zip(batches, arrays, strict=True):
        _scatter(array.reshape(-1), batch.bins, cursors, dealt.reshape(-1))
    return dealt


@kernel
def _bins(rows: Rows) -> NDArray[np.uint16]:
    """Each n-gram's bin: its bucket times the order, plus the length of its context."""
    bins = np.empty(len(rows), np.uint16)
    last = rows.shape[1] - 1
    for row in range(len(rows)):
        context = last
        while rows[row, np.uint64(last - context)] == NO_WORD:
            context -= 1
        word = rows[row, np.uint64(last - (context > 0))]
        bins[row] = (word & BUCKETS - 1) * rows.shape[1] + context
    return bins


@kernel
def _count_bins(bins: NDArray[np.uint16], sizes: NDArray[np.int64]) -> None:
    """Adds to `sizes` the number of rows in each bin."""
    for row in range(len(bins)):
        sizes[bins[row]] += 1


@kernel
def _scatter(
    source: NDArray[Any], bins: NDArray[np.uint16], cursors: NDArray[np.uint64], out: NDArray[Any]
) -> None:
    """Copies each row of the flattened `source` to its bin's cursor in `out`, which moves on."""
    width = np.uint64(len(source) // max(len(bins), 1))
    for row in range(np.uint64(len(bins))):
        place = cursors[bins[row]]
        cursors[bins[row]] = place + np.uint64(1)
        if width == 1:
            out[place] = source[row]
        else:
            for limb in range(width):
                out[place * width + limb] = source[row * width + limb]
