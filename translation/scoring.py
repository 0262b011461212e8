"""From the occurrences of phrase pairs to the lines of Moses' phrase and reordering tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from segmul.runtime.jit import kernel
from translation.corpus import Ints, Side

_MOST_TRANSLATIONS = 20
_DISCOUNT = 0.7
_TURN_PRIOR = 1.0
_ROWS_AT_ONCE = 1 << 14


def table_lines(
    found: NDArray[Any], source: Side, target: Side, segmentations: int
) -> tuple[list[str], list[str]]:
    """Both tables, sorted. Phrases with the same units are one, however they were cut.

    A count is the mean over the segmentations, so a pair that only one of them gives counts less.
    """
    sources, targets = _numbered(source, found["source"]), _numbered(target, found["target"])
    _, example, pair = np.unique(sources << 32 | targets, return_index=True, return_inverse=True)
    sources, targets, counts = sources[example], targets[example], np.bincount(pair) / segmentations
    lexical = np.full((2, len(counts)), -np.inf, np.float32)
    for best, logs in zip(lexical, found["lexical"].T, strict=True):
        np.maximum.at(best, pair, logs)
    scores = np.column_stack(
        [
            _smoothed(counts, sources, targets),
            np.exp(lexical[0], dtype=float),
            _smoothed(counts, targets, sources),
            np.exp(lexical[1], dtype=float),
        ]
    )
    turns = np.hstack([_turns(pair, each, segmentations) for each in found["turns"].T])
    totals = [np.bincount(side, counts)[side] for side in (targets, sources)]
    figures = np.column_stack([scores, *totals, counts, turns])
    kept = _best_of_each(sources, np.log(scores) @ [0.3, 0.3, 1, 0.3])
    phrases, reorderings = [], []
    for names, row in _spelt(found[example], figures, kept, source, target):
        phrases.append(names + "%.4g %.4g %.4g %.4g ||| ||| %.4g %.4g %.4g" % row[:7])  # noqa: UP031
        reorderings.append(names + "%.3g %.3g %.3g %.3g %.3g %.3g" % row[7:])  # noqa: UP031
    return sorted(phrases), sorted(reorderings)


def _smoothed(counts: NDArray[Any], phrases: NDArray[Any], given: NDArray[Any]) -> NDArray[Any]:
    """P(phrase | given), by Kneser-Ney as in Foster, Kuhn and Johnson (2006)."""
    discounts = _DISCOUNT * np.minimum(counts, 1)
    lower = np.bincount(phrases, discounts)[phrases] / discounts.sum()
    freed = np.bincount(given, discounts)[given]
    smoothed: NDArray[Any] = (counts - discounts + freed * lower) / np.bincount(given, counts)[
        given
    ]
    return smoothed


def _turns(pair: NDArray[Any], turns: NDArray[Any], segmentations: int) -> NDArray[Any]:
    """Each pair's probabilities of the three turns, drawn towards those of all pairs."""
    counts = np.bincount(3 * pair + turns, minlength=3 * (pair.max() + 1)).reshape(-1, 3)
    prior = (counts.sum(axis=0) + 1) / (len(pair) + 3)
    shares: NDArray[Any] = counts / segmentations + _TURN_PRIOR * prior
    shares /= shares.sum(axis=1, keepdims=True)
    return shares


def _best_of_each(groups: NDArray[Any], scores: NDArray[Any]) -> NDArray[Any]:
    order = np.lexsort((-scores.round(6), groups))
    ranks = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return order[ranks < _MOST_TRANSLATIONS]


def _spelt(
    pairs: NDArray[Any], figures: NDArray[Any], kept: NDArray[Any], source: Side, target: Side
) -> Iterator[tuple[str, tuple[float, ...]]]:
    units, words = source.tokens(), target.tokens()
    for rows in np.array_split(kept, len(kept) // _ROWS_AT_ONCE + 1):
        spans = np.hstack([pairs["source"][rows], pairs["target"][rows]]).tolist()
        for (start, end, left, right), row in zip(spans, figures[rows].tolist(), strict=True):
            yield f"{' '.join(units[start:end])} ||| {' '.join(words[left:right])} ||| ", tuple(row)


def _numbered(side: Side, spans: Ints) -> NDArray[np.int64]:
    """Equal numbers for the spans that hold equal tokens."""
    return np.unique(_hashes(side.ids, np.ascontiguousarray(spans)), return_inverse=True)[1]


@kernel
def _hashes(ids: Ints, spans: Ints) -> NDArray[np.uint64]:
    hashes = np.zeros(len(spans), np.uint64)
    for row in range(len(spans)):
        for place in range(spans[row, 0], spans[row, 1]):
            mixed = (hashes[row] ^ np.uint64(ids[place] + 1)) * np.uint64(0x9E3779B97F4A7C15)
            hashes[row] = mixed ^ mixed >> np.uint64(29)
    return hashes
