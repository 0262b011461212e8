"""A back-off model as a tree, in which each n-gram knows its prefix and its suffix."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa.model import LOG_ZERO, BackoffModel, Ngrams
from lmbuild.arpa.tree_search import ABSENT, find_children, first_children, sorted_rows
from lmbuild.arpa.write import write_pieces
from segmul.errors import InputError
from segmul.paths import PathLike
from segmul.workers import ALL_CORES, Workers

Rows = NDArray[np.int32]

_PIECE_ROWS = 1 << 16
_NO_MASS = 3e-6  # six decimals of log10 cannot tell less than this from nothing


@dataclass(frozen=True)
class Level:
    """The n-grams of one order, sorted by prefix and then by last word. Values are log10.

    `prefix` and `suffix` are rows of the order below: the n-gram without its last word, and
    without its first. Unigrams have 0 for both, and their row is their word id.
    """

    prefix: Rows
    suffix: Rows
    word: Rows
    logprob: NDArray[np.float32]
    backoff: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.word)


@dataclass(frozen=True)
class NgramTree:
    vocabulary: list[str]
    levels: list[Level]
    """The unigrams first."""

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels))

    @cached_property
    def _first_children(self) -> list[Rows]:
        pairs = pairwise(self.levels)
        return [first_children(level.prefix, len(below)) for below, level in pairs]

    def children(self, order: int, prefixes: Rows, words: Rows) -> Rows:
        """The rows of `order` that add `words` to `prefixes`, or ABSENT."""
        first = self._first_children[order - 2]
        return find_children(first, self.levels[order - 1].word, prefixes, words)

    def logprobs(self, text: Rows) -> NDArray[np.float64]:
        """log10 P of each word given those before it. No history reaches past an ABSENT word."""
        rows = text
        logprob = np.where(text == ABSENT, -np.inf, self.levels[0].logprob[text].astype(float))
        for order, level in enumerate(self.levels[1:], 2):
            history = np.concatenate([[ABSENT], rows[:-1]], dtype=np.int32)
            rows = self.children(order, history, text)
            known, found = history != ABSENT, rows != ABSENT
            logprob[known] += self.levels[order - 2].backoff[history[known]]
            logprob[found] = level.logprob[rows[found]]
        return logprob

    def normalised(self) -> "NgramTree":
        """With the back-off weights that make every history's distribution sum to one."""
        levels = [self.levels[0]]
        for level in self.levels[1:]:
            below = levels.pop()
            left, left_below = masses_left(level, below)
            # A history that lists every word, or gives out more than it has, is scaled instead.
            full = (left_below < _NO_MASS) | (left <= 0)
            with np.errstate(divide="ignore", invalid="ignore"):
                backoff = np.where(full, LOG_ZERO, np.log10(left / left_below))
                excess = np.where(full & (left < 1), np.log10(1 - left), 0).astype(np.float32)
            logprob = level.logprob - excess[level.prefix] if excess.any() else level.logprob
            levels += [replace(below, backoff=backoff.astype(np.float32))]
            levels += [replace(level, logprob=logprob, backoff=np.zeros_like(logprob))]
        return NgramTree(self.vocabulary, levels)

    def ngrams(self, order: int, rows: slice = slice(None)) -> Ngrams:
        level = self.levels[order - 1]
        columns, prefix = [level.word[rows]], level.prefix[rows]
        for below in reversed(self.levels[: order - 1]):
            columns.insert(0, below.word[prefix])
            prefix = below.prefix[prefix]
        return Ngrams(np.column_stack(columns), level.logprob[rows], level.backoff[rows])

    def write(self, path: PathLike | None, workers: Workers = ALL_CORES) -> None:
        sections = [
            [
                partial(self.ngrams, order, slice(start, start + _PIECE_ROWS))
                for start in range(0, count, _PIECE_ROWS)
            ]
            for order, count in enumerate(self.counts, 1)
        ]
        write_pieces(self.vocabulary, self.counts, sections, path, workers)


def probabilities(logprob: NDArray[np.floating]) -> NDArray[np.float64]:
    result: NDArray[np.float64] = np.multiply(logprob, np.log(10), dtype=np.float64)
    np.exp(result, out=result)
    return result


def masses_left(level: Level, below: Level) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each history, the probability of the words it does not list, and the same after the
    history's first word is dropped. Their ratio is the back-off weight."""
    listed = np.bincount(level.prefix, probabilities(level.logprob), len(below))
    listed_below = np.bincount(level.prefix, probabilities(below.logprob)[level.suffix], len(below))
    return 1 - np.asarray(listed, np.float64), 1 - np.asarray(listed_below, np.float64)


def unigram_level(logprob: NDArray[np.float32], backoff: NDArray[np.float32]) -> Level:
    root = np.zeros(len(logprob), np.int32)
    return Level(root, root, np.arange(len(root), dtype=np.int32), logprob, backoff)


def build_tree(model: BackoffModel, name: str = "the model") -> NgramTree:
    """Every word must be a unigram. Missing prefixes and suffixes are added with the probability
    that backing off gave them, which changes no score."""
    orders = list(model.orders)
    unigrams = orders[0][np.argsort(orders[0].words[:, 0])]
    levels = [unigram_level(unigrams.logprob, unigrams.backoff)]
    while len(levels) < len(orders):
        ngrams = orders[len(levels)]
        level, missing = _next_level(NgramTree(model.vocabulary, levels), ngrams, name)
        if len(missing):
            levels.pop()
            orders[len(levels)] = _with_placeholders(orders[len(levels)], missing)
        else:
            levels.append(level)
    for below, level in pairwise(levels):
        added = np.flatnonzero(np.isnan(level.logprob))
        backed_off = below.backoff[level.prefix[added]] + below.logprob[level.suffix[added]]
        level.logprob[added] = np.clip(backed_off, LOG_ZERO, 0)
    levels[-1].backoff[:] = 0
    return NgramTree(model.vocabulary, levels)


def _next_level(tree: NgramTree, ngrams: Ngrams, name: str) -> tuple[Level, Rows]:
    """The level, which is usable only if none of the n-grams it rests on are missing."""
    order, below = len(tree.levels) + 1, tree.levels[-1]
    prefix, *middle, word = map(np.ascontiguousarray, ngrams.words.T)
    for length, column in enumerate(middle, 2):
        prefix = tree.children(length, prefix, column)
    if (prefix == ABSENT).any():
        return below, ngrams.words[prefix == ABSENT, :-1]
    rows = sorted_rows(prefix, word, len(below), len(tree.vocabulary))
    prefix, word = prefix[rows], word[rows]
    if len(twice := np.flatnonzero((prefix[1:] == prefix[:-1]) & (word[1:] == word[:-1]))):
        spelt = _spelt(tree.vocabulary, ngrams.words[rows[twice[0]]].tolist())
        raise InputError(f"{name}: the {order}-gram '{spelt}' is listed twice. Remove one line.")
    suffix = word if order == 2 else tree.children(order - 1, below.suffix[prefix], word)
    level = Level(prefix, suffix, word, ngrams.logprob[rows], ngrams.backoff[rows])
    return level, ngrams.words[rows[suffix == ABSENT], 1:]


def _with_placeholders(ngrams: Ngrams, missing: Rows) -> Ngrams:
    missing = missing[np.lexsort(missing.T)]
    missing = missing[np.concatenate([[True], (missing[1:] != missing[:-1]).any(axis=1)])]
    return Ngrams(
        np.concatenate([ngrams.words, missing]),
        np.concatenate([ngrams.logprob, np.full(len(missing), np.nan, np.float32)]),
        np.concatenate([ngrams.backoff, np.zeros(len(missing), np.float32)]),
    )


def _spelt(vocabulary: Sequence[str], words: list[int]) -> str:
    return " ".join(vocabulary[word] for word in words)
