"""From count tables to an ARPA file: a pass for the discounts, one to smooth, one to write."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa.model import Ngrams
from lmbuild.arpa.write import Piece, write_pieces
from lmbuild.build_settings import BuildSettings
from lmbuild.count.buckets import Batch, Buckets, bucket_workers, make_batch
from lmbuild.count.keys import NO_WORD, KeyIndex
from lmbuild.count.schemes import Chosen, choose
from lmbuild.count.tables import CountTables, Table
from lmbuild.count.tallies import Counts
from lmbuild.estimate.backoff import Floats, distribute
from lmbuild.estimate.discounts import MOST_COUNTED, add_discounted, counts_of_counts
from lmbuild.estimate.good_turing import good_turing_discounts, katz_unigrams
from lmbuild.estimate.kneser_ney import (
    Continuations,
    doubt_singletons,
    kneser_ney_discounts,
    kneser_ney_unigrams,
)
from lmbuild.segment.lexicon import SENTENCE_START, UNKNOWN
from lmbuild.store import Budget, Shelf, Stored
from segmul.files.paths import PathLike
from segmul.runtime.workers import Workers


class _Lines(NamedTuple):
    """The probabilities of a table's listed n-grams."""

    listed: Stored | None
    logprob: Stored


class _Smoothed(NamedTuple):
    listed: NDArray[np.bool_]
    logprob: NDArray[np.float32]
    backoffs: Batch
    """Their lines are in other buckets."""


class Estimator:
    """One model of some count tables."""

    def __init__(
        self, tables: CountTables, settings: BuildSettings, budget: Budget, workers: Workers
    ) -> None:
        rows = sum(len(table.keys) for bucket in tables.buckets.values() for table in bucket)
        self._tables, self._settings = tables, settings
        self._workers = bucket_workers(workers, rows)
        self._layout, self._order = tables.layout, settings.order
        self._are_totals = not tables.columns.expected
        self._backoffs = Buckets(self._order, budget)
        self._lines: dict[int, list[_Lines]] = {}
        unigram_counts, frequencies = self._tally()
        method = kneser_ney_discounts if settings.kneser_ney else good_turing_discounts
        self._discounts = [
            [method(pooled, order) for pooled in of_order]
            for order, of_order in enumerate(frequencies, 1)
        ]
        self._unigrams = self._smooth_unigrams(unigram_counts)
        self._unigram_backoffs = np.zeros(len(self._unigrams), np.float32)
        self._smooth_buckets(Shelf(budget))

    def write(self, path: PathLike | None) -> tuple[int, ...]:
        """Returns the number of n-grams of each order."""
        words = np.arange(len(self._unigrams), dtype=np.int32)
        unigrams = Ngrams(words[:, None], _log10(self._unigrams), self._unigram_backoffs)
        unigrams = unigrams[(self._unigrams > 0) | (words != UNKNOWN)]
        sections: list[list[Piece]] = [[lambda: unigrams]]
        sizes = [len(unigrams)]
        for order in range(2, self._order + 1):
            sections.append([partial(self._ngrams, order, bucket) for bucket in self._lines])
            sizes.append(sum(len(lines[order - 2].logprob) for lines in self._lines.values()))
        write_pieces(self._tables.vocabulary, sizes, sections, path, self._workers)
        return tuple(sizes)

    def _choose(self, stored: NDArray[Any], order: int) -> Chosen:
        return choose(self._settings, self._tables.columns, stored, order)

    def _counts(self, tables: list[Table]) -> list[Chosen]:
        """A bucket's counts from order 2 up, as the smoothing wants them."""
        load = self._tables.columns.load
        chosen = [self._choose(load(table), k) for k, table in enumerate(tables, 2)]
        if self._settings.kneser_ney:
            for place in range(len(tables) - 1, 0, -1):
                shorter = chosen[place - 1].counts
                for pooled, longer in enumerate(chosen[place].counts):
                    continuations = Continuations(shorter[pooled], self._are_totals)
                    continuations.add(tables[place].suffixes.load(), longer)
                    shorter[pooled] = continuations.counts()
        return chosen

    def _tally(self) -> tuple[list[Counts], Floats]:
        """The unigram counts, and the counts of counts of each order and pooled table."""
        unigrams = self._choose(self._tables.unigrams.copy(), 1).counts
        continuations = [Continuations(counts, self._are_totals) for counts in unigrams]
        frequencies = np.zeros((self._order, len(unigrams), MOST_COUNTED + 2))

        def tally(tables: list[Table]) -> tuple[Table, list[Counts], list[list[Floats]]]:
            chosen = self._counts(tables)
            found = [list(map(counts_of_counts, of_order.counts)) for of_order in chosen]
            return tables[0], chosen[0].counts, found

        buckets = self._tables.buckets.values()
        for bigrams, counts, found in self._workers.map_local(tally, buckets, "Discounting"):
            frequencies[1:] += found
            if self._settings.kneser_ney:
                for continued, longer in zip(continuations, counts, strict=True):
                    continued.add(bigrams.suffixes.load(), longer)
        unigrams = [continued.counts() for continued in continuations]
        for pooled, unigram_counts in enumerate(unigrams):
            unigram_counts[SENTENCE_START] = 0
            frequencies[0, pooled] = counts_of_counts(unigram_counts)
        return unigrams, frequencies

    def _discount(self, tables: list[Counts], order: int) -> tuple[Floats, Floats]:
        """Counts before and after discounting. Pooled tables are discounted, then averaged."""
        whole, left = np.zeros(len(tables[0])), np.zeros(len(tables[0]))
        for counts, discounts in zip(tables, self._discounts[order - 1], strict=True):
            add_discounted(counts, discounts, 1 / len(tables), whole, left)
        is_uncertain = self._tables.columns.expected or self._tables.columns.fractional
        if is_uncertain and self._settings.kneser_ney and order == self._order:
            doubt_singletons(tables[0], self._discounts[-1][0], left)
        return whole, left

    def _smooth_unigrams(self, tables: list[Counts]) -> Floats:
        whole, left = self._discount(tables, 1)
        predicted = np.arange(len(whole)) != SENTENCE_START
        if self._settings.kneser_ney:
            return kneser_ney_unigrams(whole, left, predicted)
        if self._settings.words is None and self._settings.segmenter is None:
            # The vocabulary is just what was seen, and a count file may lack a word's own line.
            predicted[UNKNOWN] = self._settings.from_counts and self._is_in_bigrams(UNKNOWN)
        return katz_unigrams(whole, predicted)

    def _is_in_bigrams(self, word: int) -> bool:
        keys = (tables[0].keys.load() for tables in self._tables.buckets.values())
        return any(word in self._layout.unpack(bigrams, 2) for bigrams in keys)

    def _smooth_buckets(self, shelf: Shelf) -> None:
        buckets = self._tables.buckets
        smoothed = self._workers.map_local(self._smooth, buckets.values(), "Smoothing")
        for bucket, orders in zip(buckets, smoothed, strict=True):
            self._lines[bucket] = [
                _Lines(None if listed.all() else shelf.put(listed), shelf.put(logprob))
                for listed, logprob, _ in orders
            ]
            words, _, weights = orders[0].backoffs
            self._unigram_backoffs[self._layout.unpack(words, 1).ravel()] = weights
            for order in orders[1:]:
                self._backoffs.add(order.backoffs)
        self._backoffs.flush()

    def _smooth(self, tables: list[Table]) -> list[_Smoothed]:
        orders, lower, layout = [], self._unigrams, self._layout
        for order, (table, chosen) in enumerate(zip(tables, self._counts(tables), strict=True), 2):
            keys, listed = table.keys.load(), chosen.listed
            whole, left = self._discount(chosen.counts, order)
            left *= listed
            suffixes, interpolate = table.suffixes.load(), self._settings.kneser_ney
            lower, context_rows, weights = distribute(
                keys, layout.mask, whole, left, suffixes, lower, interpolate
            )
            contexts = np.full((len(weights), self._order), NO_WORD, np.int32)
            contexts[:, 1 - order :] = layout.unpack(keys.take(context_rows, 0), order)[:, :-1]
            logprob = _log10(lower if listed.all() else lower.compress(listed))
            orders.append(_Smoothed(listed, logprob, make_batch(layout, contexts, _log10(weights))))
        return orders

    def _ngrams(self, order: int, bucket: int) -> Ngrams:
        lines = self._lines[bucket][order - 2]
        keys = self._tables.buckets[bucket][order - 2].keys.load()
        if lines.listed is not None:
            keys = keys.compress(lines.listed.load(), axis=0)
        backoff = np.zeros(len(keys), np.float32)
        if order < self._order:
            index = KeyIndex(self._layout.width)
            index.add(keys)
            for contexts, weights in self._backoffs.read(order, bucket):
                backoff[index.find(contexts)] = weights
        return Ngrams(self._layout.unpack(keys, order), lines.logprob.load(), backoff)


def _log10(values: Floats) -> NDArray[np.float32]:
    with np.errstate(divide="ignore"):
        return np.log10(values).astype(np.float32)
