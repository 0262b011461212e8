"""The phrase pairs that agree with a word alignment (Koehn, Och and Marcu 2003)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from segmul.runtime.jit import inline, kernel
from translation.corpus import Ints, Mask, Side
from translation.features import BACK, LONGEST_PHRASE, ON, STRAIGHT

OCCURRENCE = np.dtype(
    [("source", "i4", 2), ("target", "i4", 2), ("lexical", "f4", 2), ("turns", "i1", 2)]
)
"""Spans of source units and of target words; the logarithms of lex(source | target) and of
lex(target | source); and the turns that lead into the pair and out of it."""


class _Linked(NamedTuple):
    """For each word, the first and last that it is linked to. Without links, low is above high."""

    low: Ints
    high: Ints


def extract(units: Side, starts: Mask, target: Side, links: Ints) -> NDArray[Any]:
    """`links` join the words that begin at `starts` to those of `target`."""
    words = units.joined(starts)
    longest = round(LONGEST_PHRASE * max(1, len(words.ids) / len(target.ids)))
    forward, backward = _linked(links, len(words.ids)), _linked(links[:, ::-1], len(target.ids))
    rows = _consistent(words.first, target.first, forward, backward, longest)
    found = np.empty(len(rows), OCCURRENCE)
    found["source"] = np.append(np.flatnonzero(starts), len(starts))[rows[:, :2]]
    found["target"], found["turns"] = rows[:, 2:4], rows[:, 4:]
    # A pair holds all the links of its words, so each word's factor is the same in every pair.
    for column, spans, factors in (
        (0, rows[:, :2], _lexical_factors(words.ids, target.ids, links)),
        (1, rows[:, 2:4], _lexical_factors(target.ids, words.ids, links[:, ::-1])),
    ):
        sums = np.append(0, np.log(factors).cumsum())
        found["lexical"][:, column] = sums[spans[:, 1]] - sums[spans[:, 0]]
    return found


def _lexical_factors(words: Ints, others: Ints, links: Ints) -> NDArray[np.float64]:
    """For each word, the mean of w(word | other) over its links, or else w(word | nothing)."""
    alone = np.setdiff1d(np.arange(len(words)), links[:, 0])
    places = np.append(links[:, 0], alone)
    given = np.append(others[links[:, 1]] + 1, np.zeros_like(alone)).astype(np.int64)
    _, pair, counts = np.unique(
        given << 32 | words[places], return_inverse=True, return_counts=True
    )
    totals = np.bincount(np.append(given, np.delete(others, links[:, 1]) + 1))
    return np.bincount(places, counts[pair] / totals[given]) / np.bincount(places)


def _linked(links: Ints, size: int) -> _Linked:
    low, high = np.full(size, np.iinfo(np.int32).max, np.int32), np.full(size, -1, np.int32)
    np.minimum.at(low, links[:, 0], links[:, 1])
    np.maximum.at(high, links[:, 0], links[:, 1])
    return _Linked(low, high)


@kernel
def _consistent(
    source_first: Ints, target_first: Ints, source: _Linked, target: _Linked, longest: int
) -> Ints:
    """Rows of a source span, a target span and two turns."""
    rows = [(0, 0, 0, 0, 0, 0) for _ in range(0)]
    for line in range(len(source_first) - 1):
        opening, closing = source_first[line], source_first[line + 1]
        first, stop = target_first[line], target_first[line + 1]
        for start in range(opening, closing):
            low, high = stop, -1
            for end in range(start + 1, min(start + longest, closing) + 1):
                low, high = min(low, source.low[end - 1]), max(high, source.high[end - 1])
                if high < 0 or not _stays_within(target, low, high + 1, start, end):
                    continue
                before, after = low - 1, high + 1  # the nearest target words that have links
                while before >= first and target.high[before] < 0:
                    before -= 1
                while after < stop and target.high[after] < 0:
                    after += 1
                into = _turn(source, target.high[before] + 1 if before >= first else opening, start)
                out = _turn(source, end, target.low[after] if after < stop else closing)
                for left in range(before + 1, low + 1):
                    for right in range(high + 1, min(after, left + LONGEST_PHRASE) + 1):
                        rows.append((np.int64(start), end, left, right, into, out))  # type: ignore[arg-type]
    return np.array(rows) if rows else np.empty((0, 6), np.int64)


@inline
def _stays_within(words: _Linked, first: int, stop: int, start: int, end: int) -> bool:
    inside = True
    for word in range(first, stop):
        inside &= words.low[word] >= start and words.high[word] < end
    return inside


@inline
def _turn(source: _Linked, origin: int, goal: int) -> int:
    """Passing over words without links is going straight."""
    turn = BACK if goal < origin else STRAIGHT
    for word in range(origin, goal):
        if source.high[word] >= 0:
            turn = ON
    return turn
