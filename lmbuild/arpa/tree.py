"""A back-off model as a tree, in which each n-gram knows its prefix and its suffix."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa.levels import AnyLevel, Level, Part, Rows, gathered, masses_left, parts_of
from lmbuild.arpa.model import LOG_ZERO, Ngrams
from lmbuild.arpa.tree_search import ABSENT, find_children, first_children
from lmbuild.arpa.write import write_pieces
from lmbuild.store import Budget
from segmul.files.paths import PathLike
from segmul.runtime.workers import ALL_CORES, Workers

_NO_MASS = 3e-6  # six decimals of log10 cannot tell less than this from nothing


@dataclass(frozen=True)
class PartedTree:
    """A model whose highest order may be on disk, and so is gone through a part at a time."""

    vocabulary: list[str]
    levels: Sequence[AnyLevel]
    """The unigrams first."""
    budget: Budget = field(default_factory=Budget)

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels))

    def whole(self) -> NgramTree:
        return NgramTree(self.vocabulary, [level.whole() for level in self.levels])

    def logprobs(self, text: Rows) -> NDArray[np.float64]:
        """log10 P of each word given those before it. No history reaches past an ABSENT word."""
        rows, unigrams = text, self.levels[0].whole()
        logprob = np.where(text == ABSENT, -np.inf, unigrams.logprob[text].astype(float))
        for below, level in pairwise(self.levels):
            history = np.concatenate([[ABSENT], rows[:-1]], dtype=np.int32)
            known = history != ABSENT
            logprob[known] += below.whole().backoff[history[known]]
            rows = np.full(len(text), ABSENT, np.int32)
            for span, part in parts_of(level):
                first, last = part.prefix[0], part.prefix[-1]
                asked = np.flatnonzero((first <= history) & (history <= last))
                starts = first_children(part.prefix - first, int(last - first) + 1)
                found = find_children(starts, part.word, history[asked] - first, text[asked])
                asked, found = asked[found != ABSENT], found[found != ABSENT]
                rows[asked], logprob[asked] = span.start + found, part.logprob[found]
        return logprob

    def normalised(self) -> PartedTree:
        """With the back-off weights that make every history's distribution sum to one."""
        levels = [self.levels[0]]
        for level in self.levels[1:]:
            below = replace(levels[-1].whole(), backoff=np.zeros(len(levels[-1]), np.float32))
            budget = self.budget if level is self.levels[-1] else None
            levels[-1:] = below, gathered(_normalised_parts(level, below), budget)
        return PartedTree(self.vocabulary, levels, self.budget)

    def ngrams(self, order: int, part: Part | None = None) -> Ngrams:
        """Of that order, or of one of its parts."""
        level = part() if part else self.levels[order - 1].whole()
        columns, prefix = [level.word], level.prefix
        for below in (lower.whole() for lower in reversed(self.levels[: order - 1])):
            columns.insert(0, below.word.take(prefix))
            prefix = below.prefix.take(prefix)
        return Ngrams(np.column_stack(columns), level.logprob, level.backoff)

    def write(self, path: PathLike | None, workers: Workers = ALL_CORES) -> None:
        sections = [
            [partial(self.ngrams, order, part) for part in level.parts]
            for order, level in enumerate(self.levels, 1)
        ]
        write_pieces(self.vocabulary, self.counts, sections, path, workers)


@dataclass(frozen=True)
class NgramTree(PartedTree):
    """A model that is all in memory."""

    levels: list[Level]

    @cached_property
    def _first_children(self) -> list[Rows]:
        pairs = pairwise(self.levels)
        return [first_children(level.prefix, len(below)) for below, level in pairs]

    def children(self, order: int, prefixes: Rows, words: Rows) -> Rows:
        """The rows of `order` that add `words` to `prefixes`, or ABSENT."""
        first = self._first_children[order - 2]
        return find_children(first, self.levels[order - 1].word, prefixes, words)


def _normalised_parts(level: AnyLevel, below: Level) -> Iterator[Level]:
    """Fills in the back-off weights of `below` as it goes."""
    for _, part in parts_of(level):
        span, left, left_below = masses_left(part, below)
        # A history that lists every word, or gives out more than it has, is scaled instead.
        full = (left_below < _NO_MASS) | (left <= 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            below.backoff[span] = np.where(full, LOG_ZERO, np.log10(left / left_below))
            if full.any():
                excess = np.where(full & (left < 1), np.log10(1 - left), 0).astype(np.float32)
                part = replace(part, logprob=part.logprob - excess[part.prefix - span.start])
        yield part
