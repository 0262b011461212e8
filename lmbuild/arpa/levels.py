"""The n-grams of one order of a model: in memory as a whole, or stored in parts."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from lmbuild.store import Budget, Shelf, Stored

Rows = NDArray[np.int32]
Part = Callable[[], "Level"]
"""Loads some of a level's n-grams: at least one, and all those of each history among them."""

PART_ROWS = 1 << 17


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

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> Level:
        return Level(*(column[rows] for column in vars(self).values()))

    @property
    def parts(self) -> list[Part]:
        starts = np.unique(np.searchsorted(self.prefix, self.prefix[::PART_ROWS])).tolist()
        return [partial(self.__getitem__, slice(*ends)) for ends in pairwise([*starts, len(self)])]

    def whole(self) -> Level:
        return self


class StoredLevel:
    """A model's highest order, which has no back-off weights. Most n-grams are here."""

    def __init__(self, parts: Iterable[Level], budget: Budget) -> None:
        shelf = Shelf(budget)
        self._stored = [
            [shelf.put(column) for column in (part.prefix, part.suffix, part.word, part.logprob)]
            for part in parts
            if len(part)
        ]

    def __len__(self) -> int:
        return sum(len(columns[0]) for columns in self._stored)

    @property
    def parts(self) -> list[Part]:
        return [partial(_loaded, columns) for columns in self._stored]

    def whole(self) -> Level:
        return _joined(load() for load in self.parts)


AnyLevel = Level | StoredLevel


def gathered(parts: Iterable[Level], budget: Budget | None) -> AnyLevel:
    """Stored within the `budget` if there is one, and else joined."""
    return _joined(parts) if budget is None else StoredLevel(parts, budget)


def parts_of(level: AnyLevel) -> Iterator[tuple[slice, Level]]:
    """Each part, after its rows in the level."""
    start = 0
    for load in level.parts:
        part = load()
        yield slice(start, start + len(part)), part
        start += len(part)


def unigram_level(logprob: NDArray[np.float32], backoff: NDArray[np.float32]) -> Level:
    root = np.zeros(len(logprob), np.int32)
    return Level(root, root, np.arange(len(root), dtype=np.int32), logprob, backoff)


def probabilities(logprob: NDArray[np.floating]) -> NDArray[np.float64]:
    result: NDArray[np.float64] = np.multiply(logprob, np.log(10), dtype=np.float64)
    np.exp(result, out=result)
    return result


def masses_left(
    part: Level, below: Level
) -> tuple[slice, NDArray[np.float64], NDArray[np.float64]]:
    """The span of the part's histories. For each, the probability of the words it does not list,
    and the same after its first word is dropped. Their ratio is the back-off weight."""
    span = slice(int(part.prefix[0]), int(part.prefix[-1]) + 1)
    history = np.subtract(part.prefix, span.start, dtype=np.intp)
    listed = np.bincount(history, probabilities(part.logprob))
    listed_below = np.bincount(history, probabilities(below.logprob.take(part.suffix)))
    return span, 1 - np.asarray(listed, np.float64), 1 - np.asarray(listed_below, np.float64)


def _loaded(columns: list[Stored]) -> Level:
    prefix, suffix, word, logprob = (column.load() for column in columns)
    return Level(prefix, suffix, word, logprob, np.zeros(len(word), np.float32))


def _joined(parts: Iterable[Level]) -> Level:
    nothing = np.empty(0, np.float32)
    rows = (vars(part).values() for part in [unigram_level(nothing, nothing), *parts])
    return Level(*map(np.concatenate, zip(*rows, strict=True)))
