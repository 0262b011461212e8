"""From an ARPA file's entries to a tree: finding each n-gram's prefix and suffix."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from lmbuild.arpa.levels import AnyLevel, Level, Rows, gathered, unigram_level
from lmbuild.arpa.model import LOG_ZERO
from lmbuild.arpa.sections import Section
from lmbuild.arpa.sorting import Table, packed, sorted_parts
from lmbuild.arpa.tree import NgramTree, PartedTree
from lmbuild.arpa.tree_search import ABSENT
from lmbuild.store import Budget, Shelf, Stored
from segmul.errors import InputError
from segmul.runtime.workers import Workers


def linked_tree(
    vocabulary: list[str], sections: list[Section], name: str, budget: Budget, workers: Workers
) -> PartedTree:
    """The unigrams must be the vocabulary, in its order. Missing prefixes and suffixes are added
    with the probability that backing off gave them, which changes no score."""
    values = np.concatenate([table.load() for table in sections[0]]).T[1:].copy().view(np.float32)
    values[1] *= len(sections) > 1
    levels: list[AnyLevel] = [unigram_level(*values)]
    while len(levels) < len(sections):
        linker = _Linker(NgramTree(vocabulary, [level.whole() for level in levels]), name, workers)
        parts = linker.parts(sections[len(levels)], budget)
        levels.append(gathered(parts, budget if len(levels) + 1 == len(sections) else None))
        if linker.missing:
            del levels[-2:]
            sections[len(levels)].append(Shelf(budget).put(_placeholders(linker.missing)))
    for below, level in pairwise(level.whole() for level in levels[:-1]):
        added = np.flatnonzero(np.isnan(level.logprob))
        backed_off = below.backoff[level.prefix[added]] + below.logprob[level.suffix[added]]
        level.logprob[added] = np.clip(backed_off, LOG_ZERO, 0)
    return PartedTree(vocabulary, levels, budget)


class _Linker:
    """Makes the next level of a tree. That is usable only if nothing is `missing` under it."""

    def __init__(self, tree: NgramTree, name: str, workers: Workers) -> None:
        self._tree, self._name, self._workers = tree, name, workers
        self._order = len(tree.levels) + 1
        self.missing: list[Rows] = []

    def parts(self, section: Section, budget: Budget) -> Iterable[Level]:
        shape = sum(map(len, section)), self._tree.counts[-1], len(self._tree.vocabulary)
        tables = self._workers.map_local(self._with_prefixes, section)
        parts = sorted_parts(tables, shape, budget, self._workers)
        return () if self.missing else self._workers.map_local(self._with_suffixes, parts)

    def _with_prefixes(self, entries: Stored) -> Table:
        table = entries.load()
        prefix, *middle, word, logprob, backoff = np.ascontiguousarray(table.T)
        for length, column in enumerate(middle, 2):
            prefix = self._tree.children(length, prefix, column)
        if (prefix == ABSENT).any():
            self.missing.append(table[prefix == ABSENT, : self._order - 1])
        return packed(np.maximum(prefix, 0), word, logprob, backoff)

    def _with_suffixes(self, columns: Table) -> Level:
        prefix, word = columns[:2]
        suffix = word
        if self._order > 2:
            shorter = self._tree.levels[-1].suffix.take(prefix)
            suffix = self._tree.children(self._order - 1, shorter, word)
        part = Level(prefix, suffix, word, *columns[2:].view(np.float32))
        if (twice := (prefix[1:] == prefix[:-1]) & (word[1:] == word[:-1])).any():
            words = self._words(part)[twice.argmax()].tolist()
            spelt = " ".join(self._tree.vocabulary[word] for word in words)
            raise InputError(
                f"{self._name}: the {self._order}-gram '{spelt}' is listed twice. Remove one line."
            )
        if (suffix == ABSENT).any():
            self.missing.append(self._words(part[suffix == ABSENT])[:, 1:])
        return part

    def _words(self, part: Level) -> Rows:
        return self._tree.ngrams(self._order, lambda: part).words


def _placeholders(missing: list[Rows]) -> Table:
    words = np.concatenate(missing)
    words = words[np.lexsort(words.T)]
    words = words[np.concatenate([[True], (words[1:] != words[:-1]).any(axis=1)])]
    return packed(words, np.full(len(words), np.nan, np.float32), np.zeros(len(words), np.float32))
