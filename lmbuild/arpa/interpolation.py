"""Several back-off models, interpolated word by word into one."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa.levels import AnyLevel, Level, gathered, parts_of, probabilities, unigram_level
from lmbuild.arpa.model import LOG_ZERO
from lmbuild.arpa.sorting import Table, packed, sorted_parts
from lmbuild.arpa.tree import PartedTree
from segmul.runtime.workers import Workers

_Values = NDArray[np.float32]
"""Two rows: log probabilities and back-off weights."""


def interpolate(trees: list[PartedTree], weights: Sequence[float], workers: Workers) -> PartedTree:
    """Every n-gram of any model, with its exact mixed probability, but no back-off weights yet.

    A model gives no probability to a word outside its vocabulary. `trees` is emptied, so that each
    order is freed once it is mixed.
    """
    vocabulary, budget = all_words(trees), trees[0].budget
    ids = {word: number for number, word in enumerate(vocabulary)}
    members = [_Member(tree, number, ids) for number, tree in enumerate(trees)]
    unigrams = _mixed([member.values[0] for member in members], weights)
    unigrams -= np.log10(probabilities(unigrams).sum())
    levels: list[AnyLevel] = [unigram_level(unigrams, np.zeros_like(unigrams))]
    counts = [tree.counts for tree in trees]
    highest = max(map(len, counts))
    trees.clear()
    for order in range(2, highest + 1):
        rows = sum(sum(each[order - 1 : order]) for each in counts)
        tables = (table for member in members for table in member.next_order())
        parts = sorted_parts(tables, (rows, len(levels[-1]), len(vocabulary)), budget, workers)
        merged = _merged(parts, members, weights, rows if order < highest else None)
        levels.append(gathered(merged, None if order < highest else budget))
    return PartedTree(vocabulary, levels, budget)


def all_words(trees: Sequence[PartedTree]) -> list[str]:
    return list(dict.fromkeys(word for tree in trees for word in tree.vocabulary))


class _Member:
    """One model's `values` for all the mixture's n-grams of an order, and the `rows` of its own."""

    def __init__(self, tree: PartedTree, number: int, ids: dict[str, int]) -> None:
        self._levels, self._number = list(tree.levels[1:]), number
        self._words = self.rows = np.array([ids[word] for word in tree.vocabulary], np.int32)
        unigrams = tree.levels[0].whole()
        self.values: _Values = np.zeros((2, len(ids)), np.float32)
        self.values[0] = -np.inf
        self.values[:, self.rows] = unigrams.logprob, unigrams.backoff
        self.values[0, ids["<s>"]] = -np.inf  # lmplz writes 0 here

    def next_order(self) -> Iterator[Table]:
        """Its n-grams of the next order: prefix, word and suffix as the mixture's, the model's
        number, its own row, and its values."""
        for span, part in parts_of(self._levels.pop(0)) if self._levels else ():
            prefix, suffix = self.rows.take(part.prefix), self.rows.take(part.suffix)
            number = np.full(len(part), self._number, np.int32)
            rows = np.arange(span.start, span.stop, dtype=np.int32)
            word = self._words.take(part.word)
            yield packed(prefix, word, suffix, number, rows, part.logprob, part.backoff)


def _merged(
    parts: Iterable[Table], members: list[_Member], weights: Sequence[float], room: int | None
) -> Iterator[Level]:
    """Given `room` for all that they list, the members then move up to this order."""
    next_rows = np.empty((len(members), room or 0), np.int32)
    next_values = np.zeros((len(members), 2, room or 0), np.float32)
    start = 0
    for columns in parts:
        prefix, word, suffix, numbers, own_rows = columns[:5]
        own_logprob, own_backoff = columns[5:].view(np.float32)
        is_new = np.ones(len(word), bool)
        is_new[1:] = (prefix[1:] != prefix[:-1]) | (word[1:] != word[:-1])
        places = np.cumsum(is_new) - 1
        prefix, suffix, word = prefix[is_new], suffix[is_new], word[is_new]
        logprobs = []
        for number, member in enumerate(members):
            own = np.flatnonzero(numbers == number)
            logprob = member.values[1].take(prefix) + member.values[0].take(suffix)
            logprob[places[own]] = own_logprob[own]
            logprobs.append(logprob)
            if room is not None:
                next_rows[number, own_rows[own]] = start + places[own]
                next_values[number, 0, start : start + len(word)] = logprob
                next_values[number, 1, start + places[own]] = own_backoff[own]
        start += len(word)
        mixed = _mixed(logprobs, weights)
        yield Level(prefix, suffix, word, mixed, np.zeros_like(mixed))
    for member, rows, values in zip(members, next_rows, next_values, strict=True):
        member.rows, member.values = rows, values


def _mixed(logprobs: list[NDArray[np.float32]], weights: Sequence[float]) -> NDArray[np.float32]:
    total = np.full(len(logprobs[0]), 10**LOG_ZERO)
    for logprob, weight in zip(logprobs, weights, strict=True):
        total += weight * probabilities(logprob)
    return np.asarray(np.log10(total), np.float32)
