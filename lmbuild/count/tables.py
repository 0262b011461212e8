"""Tables of distinct n-grams with their counts, made from events one bucket at a time."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.count.buckets import Batch, Buckets, bucket_workers
from lmbuild.count.keys import KeyIndex, Keys, Layout
from lmbuild.count.tallies import (
    Counts,
    add_chances,
    add_from_column,
    add_ones,
    add_rows,
    packed,
    unpack,
)
from lmbuild.store import Budget, Shelf, Stored
from segmul.runtime.workers import Workers

_Arrays = tuple[Keys, NDArray[Any], NDArray[np.int32]]


class Table(NamedTuple):
    """The n-grams of one order in one bucket, sorted."""

    keys: Stored
    counts: Stored
    """For `Columns.load`."""
    suffixes: Stored
    """Each n-gram's row in the table one order down, which for a bigram is its last word."""


@dataclass(frozen=True)
class Columns:
    """What tables hold: a column of counts for each N in `ranks`, or else distributions.

    Ordinary counts are totals at every order: an n-gram with no events of its own takes the sum of
    its extensions. A distribution is of the n-gram's own events only.
    """

    ranks: tuple[int, ...] = ()
    depth: int = 5
    """The largest r for which a distribution holds P(c >= r)."""
    fractional: bool = False
    """Whether ordinary counts, read from a file, may be fractions."""

    @property
    def expected(self) -> bool:
        return not self.ranks

    def zeros(self, rows: int) -> Counts:
        return np.zeros((rows, 1 + self.depth if self.expected else len(self.ranks)))

    def add(self, counts: Counts, rows: NDArray[np.int32], values: NDArray[Any] | None) -> None:
        """An event's value is its chance, its first column or its number of occurrences."""
        if values is None:
            add_ones(counts, rows)
        elif self.expected:
            add_chances(counts, rows, values)
        elif values.dtype == np.uint8:
            add_from_column(counts, rows, values)
        else:
            add_rows(counts, rows, values[:, None])

    def compact(self, counts: NDArray[Any]) -> NDArray[Any]:
        """Distributions are `packed` already."""
        if self.expected or self.fractional:
            return counts.astype(np.float32, copy=False)
        return counts.astype(np.min_scalar_type(int(counts.max(initial=0))))

    def load(self, table: Table) -> NDArray[Any]:
        """A row for each n-gram. Distributions are the caller's to change."""
        if not self.expected:
            return table.counts.load()
        counts = self.zeros(len(table.keys))
        unpack(table.counts.load(), counts)
        return counts


@dataclass(frozen=True)
class CountTables:
    vocabulary: list[str]
    layout: Layout
    columns: Columns
    unigrams: Counts
    """A row for each word."""
    buckets: dict[int, list[Table]]
    """For each bucket in use, its tables from order 2 up."""


def tabulate(
    batches: Iterable[Batch],
    vocabulary: list[str],
    layout: Layout,
    columns: Columns,
    budget: Budget,
    workers: Workers,
) -> CountTables:
    """Count events. Missing suffixes are added; the events must provide every prefix."""
    events = Buckets(layout.order, budget)
    for batch in batches:
        events.add(batch)
    events.flush()
    workers = bucket_workers(workers, len(events))
    own, extensions = columns.zeros(len(vocabulary)), columns.zeros(len(vocabulary))
    buckets, used, shelf = {}, events.used(), Shelf(budget)
    count = partial(_count_bucket, events, layout, columns)
    for bucket, counted in zip(used, workers.map_local(count, used, "Counting"), strict=True):
        words, counts, tables = counted
        events.forget(bucket)
        own[words] = counts
        if tables and len(tables[0][0]):
            buckets[bucket] = [Table(*map(shelf.put, arrays)) for arrays in tables]
            if not columns.expected:
                _, bigram_counts, last_words = tables[0]
                add_rows(extensions, last_words, bigram_counts.astype(float))
    unigrams = own if columns.expected else np.where(own > 0, own, extensions)
    return CountTables(vocabulary, layout, columns, unigrams, buckets)


def _count_bucket(
    events: Buckets, layout: Layout, columns: Columns, bucket: int
) -> tuple[NDArray[np.int32], Counts, list[_Arrays]]:
    """The words and counts of the bucket's unigram events, and its tables."""
    tables: list[_Arrays] = []
    longer: tuple[Keys, NDArray[Any]] | None = None

    def store(keys: Keys, counts: NDArray[Any], suffixes: NDArray[np.int32]) -> None:
        tables.insert(0, (keys, columns.compact(counts), suffixes))

    for order in range(layout.order, 1, -1):
        index, counts = _sum_events(events.read(order, bucket), layout, columns)
        if longer is not None:
            suffixes = index.add(layout.suffixes(longer[0], order + 1))
            counts = _with_rows(counts, len(index.keys))
        keys, sequence = index.in_order()
        counts = packed(counts, sequence) if columns.expected else counts.take(sequence, axis=0)
        if longer is not None:
            places = np.empty_like(sequence)
            places[sequence] = np.arange(len(sequence), dtype=np.int32)
            suffixes = places.take(suffixes)
            store(*longer, suffixes)
            if not columns.expected:
                extensions = np.zeros_like(counts)
                add_rows(extensions, suffixes, longer[1])
                counts = np.where(counts > 0, counts, extensions)
        longer = keys, counts
    if longer is not None:
        store(*longer, layout.unpack(longer[0], 1).ravel())
    index, counts = _sum_events(events.read(1, bucket), layout, columns)
    return layout.unpack(index.keys, 1).ravel(), counts[: len(index.keys)], tables


def _sum_events(
    events: Iterable[tuple[Keys, NDArray[Any] | None]], layout: Layout, columns: Columns
) -> tuple[KeyIndex, NDArray[Any]]:
    index, counts = KeyIndex(layout.width), columns.zeros(0)
    for keys, values in events:
        rows = index.add(keys)
        counts = _with_rows(counts, len(index.keys))
        columns.add(counts, rows, values)
    return index, counts


def _with_rows(counts: Counts, rows: int) -> Counts:
    if rows <= len(counts):
        return counts
    grown = np.zeros((rows + len(counts), counts.shape[1]))
    grown[: len(counts)] = counts
    return grown
