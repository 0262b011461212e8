"""Confusion networks, and the consensus hypothesis: the likeliest word of each slot.

Paths are aligned with the present hypothesis by expected edit distance, and the hypothesis is
updated until it stays (Xu, Povey, Mangu and Zhu 2011, "Minimum Bayes risk decoding and system
combination based on a recursion for edit distance").
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asr.lattice.graph import NULL, Floats, Ints, Lattice
from asr.lattice.paths import best_arcs, from_start
from segmul.runtime.jit import inline, kernel

_MOST_ROUNDS = 10
_BAND = 64
"""A node is aligned only with this many slots around its time, so long utterances stay linear."""
_UNPLACED = 1e-4
"""Added to the cost of a word that gets no slot, so that it prefers an empty one."""
_FAR_APART = 0.9
"""A word pays for each second between it and its slot, up to a little less than an error."""
_FILLS, _SKIPS_ARC, _SKIPS_SLOT = range(3)

_Arcs = tuple[Ints, Ints, Ints, Floats, Floats]
"""Source, target, word, share of the probability that reaches the target, and middle time."""
_Grid = tuple[Ints, Floats, Ints]
"""Each slot's word and time, and the first slot of each node's band."""


@dataclass(frozen=True)
class ConfusionNetwork:
    slots: list[dict[str, float]]
    """Each slot's words with their posteriors, the likeliest first. "" is no word."""
    times: Sequence[float] = ()
    """The middle of each slot."""

    def consensus(self) -> str:
        return " ".join(word for slot in self.slots if (word := next(iter(slot))))


def confusion_network(lattice: Lattice, scale: float = 1.0) -> ConfusionNetwork:
    scores = scale * lattice.scores()
    before = from_start(lattice, scores, summed=True)
    share = np.exp(before[lattice.source] + scores - before[lattice.target])
    middle = (lattice.times[lattice.source] + lattice.times[lattice.target]) / 2
    arcs = lattice.source, lattice.target, lattice.word, share, middle
    path = best_arcs(lattice, scores)
    words, times = lattice.word[path], middle[path]
    for _ in range(_MOST_ROUNDS):
        slots, slot_times = _with_gaps(words[words != NULL], times[words != NULL], lattice)
        lowest, width = _bands(lattice, slot_times)
        grid = slots, slot_times, lowest
        cost = _expected_costs(arcs, grid, width)
        posteriors, time_sums = _trace_back(arcs, grid, cost, len(lattice.vocabulary))
        words = posteriors.argmax(axis=1).astype(np.int32)
        if np.array_equal(words, slots):
            break
        times = time_sums / np.maximum(1 - posteriors[:, NULL], 1e-9)
    names = ("", *lattice.vocabulary[1:])
    used = np.flatnonzero(posteriors[:, 1:].any(axis=1))
    middles = time_sums[used] / posteriors[used, 1:].sum(axis=1)
    return ConfusionNetwork([_ranked(posteriors[at], names) for at in used], middles.tolist())


def _ranked(row: Floats, names: tuple[str, ...]) -> dict[str, float]:
    words = np.argsort(-row, kind="stable")[: np.count_nonzero(row)]
    return {names[word]: share for word, share in zip(words, row[words].tolist(), strict=True)}


def _with_gaps(words: Ints, times: Floats, lattice: Lattice) -> tuple[Ints, Floats]:
    """A slot for each word, and an empty one before, between and after them."""
    slots = np.full(2 * len(words) + 1, NULL, np.int32)
    slots[1::2] = words
    edges = np.concatenate([lattice.times[:1], times, lattice.times[-1:]])
    slot_times = np.empty(len(slots))
    slot_times[::2], slot_times[1::2] = (edges[:-1] + edges[1:]) / 2, times
    return slots, np.maximum.accumulate(slot_times)


def _bands(lattice: Lattice, slot_times: Floats) -> tuple[Ints, int]:
    """The fewest slots that may lie behind each node, and how many more there may be."""
    times = lattice.times
    timed = times[-1] > times[0] and (times[lattice.source] <= times[lattice.target]).all()
    positions = len(slot_times) + 1
    width = min(positions, _BAND) if timed else positions
    lowest = (np.searchsorted(slot_times, times) - width // 2).clip(0, positions - width)
    lowest[0], lowest[-1] = 0, positions - width
    return lowest.astype(np.int32), width


@inline
def _cross_arc(
    cost: Floats,
    low: int,
    high: int,
    word: int,
    time: float,
    slots: Ints,
    slot_times: Floats,
    row: Floats,
    step: Ints,
) -> None:
    """Extends the edit distances `cost`, to the first low, low + 1, ... slots, by one arc."""
    for q in range(low, high):
        best, step[q] = np.inf, _SKIPS_ARC
        if q - low < len(cost):
            best = cost[q - low] + (0.0 if word == NULL else 1 + _UNPLACED)
        if q > low:
            if word != NULL and q - low <= len(cost):
                apart = min(abs(time - slot_times[q - 1]), _FAR_APART)
                fills = cost[q - low - 1] + (word != slots[q - 1]) + apart
                if fills <= best:
                    best, step[q] = fills, _FILLS
            skips_slot = row[q - 1] + (slots[q - 1] != NULL)
            if skips_slot < best:
                best, step[q] = skips_slot, _SKIPS_SLOT
        row[q] = best


@kernel
def _expected_costs(arcs: _Arcs, grid: _Grid, width: int) -> Floats:
    """The expected edit distance between the paths into each node and each prefix in its band."""
    (source, target, word, share, middle), (slots, slot_times, lowest) = arcs, grid
    cost = np.zeros((len(lowest), width))
    for q in range(1, width):
        cost[0, q] = cost[0, q - 1] + (slots[q - 1] != NULL)
    row, step = np.empty(len(slots) + 1), np.empty(len(slots) + 1, np.int32)
    for arc in range(len(source)):
        s, t = source[arc], target[arc]
        low, high = lowest[s], lowest[t] + width
        _cross_arc(cost[s], low, high, word[arc], middle[arc], slots, slot_times, row, step)
        for at in range(width):
            cost[t, at] += share[arc] * row[lowest[t] + at]
    return cost


@kernel
def _trace_back(arcs: _Arcs, grid: _Grid, cost: Floats, words: int) -> tuple[Floats, Floats]:
    """Each word's posterior in each slot, and the slots' posterior-weighted sums of times.

    The whole probability starts at the last node, and flows back by the steps that gave `cost`.
    """
    (source, target, word, share, middle), (slots, slot_times, lowest) = arcs, grid
    row, step = np.empty(len(slots) + 1), np.empty(len(slots) + 1, np.int32)
    posteriors, time_sums = np.zeros((len(slots), words)), np.zeros(len(slots))
    mass, width = np.zeros(cost.shape), cost.shape[1]
    mass[-1, -1] = 1.0
    for arc in range(len(source) - 1, -1, -1):
        s, t = source[arc], target[arc]
        low, high = lowest[s], lowest[t] + width
        _cross_arc(cost[s], low, high, word[arc], middle[arc], slots, slot_times, row, step)
        carried = 0.0
        for q in range(high - 1, low - 1, -1):
            if q >= lowest[t]:
                carried += share[arc] * mass[t, q - lowest[t]]
            if step[q] == _SKIPS_SLOT:
                posteriors[q - 1, NULL] += carried
                continue
            if step[q] == _FILLS:
                posteriors[q - 1, word[arc]] += carried
                time_sums[q - 1] += carried * middle[arc]
            mass[s, q - low - (step[q] == _FILLS)] += carried
            carried = 0.0
    carried = 0.0
    for q in range(width - 1, 0, -1):
        carried += mass[0, q]
        posteriors[q - 1, NULL] += carried
    return posteriors, time_sums
