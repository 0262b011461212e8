"""The best paths of a lattice, the posteriors of its arcs, and pruning."""

import heapq
from collections import Counter
from typing import NamedTuple

import numpy as np

from asr.lattice.graph import NULL, Floats, Ints, Lattice, arranged
from segmul.runtime.jit import kernel, log_add

_CONFIDENCE_SCALE, _CONFIDENCE_POWER = 0.35, 0.5
"""Unscaled, a decoder is nearly sure of many wrong words. The power brings the mean confidence
back to about the share of right words, which a vote relies on."""


class Hypothesis(NamedTuple):
    text: str
    score: float
    """Of its best path, divided by the language weight if that is over 1."""


def best_arcs(lattice: Lattice, scores: Floats) -> Ints:
    return _follow_best(lattice.first_arc, lattice.target, scores, to_end(lattice, scores))


def best_text(lattice: Lattice) -> str:
    return lattice.text(lattice.word[best_arcs(lattice, lattice.scores())])


def from_start(lattice: Lattice, scores: Floats, summed: bool = False) -> Floats:
    """For each node, the best score of the paths that reach it, or their log sum."""
    return _sweep(lattice.source, lattice.target, scores, len(lattice.times), summed, False)


def to_end(lattice: Lattice, scores: Floats, summed: bool = False) -> Floats:
    return _sweep(lattice.target, lattice.source, scores, len(lattice.times), summed, True)


def posteriors(lattice: Lattice, scale: float = 1.0) -> Floats:
    """The share of the lattice's probability that passes through each arc."""
    scores = scale * lattice.scores()
    before, after = from_start(lattice, scores, True), to_end(lattice, scores, True)
    shares: Floats = np.exp(before[lattice.source] + scores + after[lattice.target] - after[0])
    return shares


def word_confidences(lattice: Lattice, arcs: Ints) -> list[float]:
    """For each of `arcs`, from the share of the paths that have its word at its middle."""
    shares = posteriors(lattice, _CONFIDENCE_SCALE)
    starts, ends = lattice.times[lattice.source], lattice.times[lattice.target]
    return [
        float(shares[(lattice.word == word) & (starts <= middle) & (middle < ends)].sum())
        ** _CONFIDENCE_POWER
        for word, middle in zip(lattice.word[arcs], (starts[arcs] + ends[arcs]) / 2, strict=True)
    ]


def drawn_texts(lattice: Lattice, draws: int) -> Counter[str]:
    """The words of paths drawn by their posteriors, and the same ones each time."""
    scores = lattice.scores()
    after = to_end(lattice, scores, summed=True)
    # A node's arcs share a probability of 1, so this running sum passes n at the end of node n.
    shares = np.cumsum(np.exp(scores + after[lattice.target] - after[lattice.source]))
    random, last = np.random.default_rng(0), len(after) - 1
    nodes, steps = np.zeros(draws, np.int32), []
    while (going := np.flatnonzero(nodes < last)).size:
        here = nodes[going]
        arcs = np.searchsorted(shares, here + random.random(len(here)))
        arcs = arcs.clip(lattice.first_arc[here], lattice.first_arc[here + 1] - 1)
        steps.append(np.full(draws, NULL, np.int32))
        steps[-1][going], nodes[going] = lattice.word[arcs], lattice.target[arcs]
    return Counter(map(lattice.text, np.transpose(steps).tolist()))


def prune(lattice: Lattice, beam: float, most_arcs: int | None = None) -> Lattice:
    """The arcs of the paths within `beam` of the best, or fewer if there are over `most_arcs`."""
    scores = lattice.scores()
    before, after = from_start(lattice, scores), to_end(lattice, scores)
    loss = after[0] - (before[lattice.source] + scores + after[lattice.target])
    if most_arcs is not None and most_arcs < len(loss):
        beam = min(beam, np.partition(loss, most_arcs)[most_arcs])
    # Rounding can leave a path half inside the beam, and `arranged` clears such stubs away.
    pruned = arranged(lattice.take(np.flatnonzero(loss <= beam + 1e-4)), 0, len(after) - 1)
    return pruned or lattice


def n_best(lattice: Lattice, n: int) -> list[Hypothesis]:
    """The `n` best different word sequences, by A* search with exact scores to the end."""
    scores = lattice.scores()
    after = to_end(lattice, scores)
    loss = (after[lattice.source] - (scores + after[lattice.target])).tolist()
    first_arc, target, word = (
        a.tolist() for a in (lattice.first_arc, lattice.target, lattice.word)
    )
    # Among equal losses the node nearest the end goes first, so ties are not explored in breadth.
    queue: list[tuple[float, int, tuple[int, ...]]] = [(0.0, 0, ())]
    visited: set[tuple[int, tuple[int, ...]]] = set()
    found: list[Hypothesis] = []
    while queue and len(found) < n:
        lost, negative_node, words = heapq.heappop(queue)
        node = -negative_node
        if (node, words) in visited:
            continue
        visited.add((node, words))
        if node == len(after) - 1:
            found.append(Hypothesis(lattice.text(words), float(after[0]) - lost))
        for arc in range(first_arc[node], first_arc[node + 1]):
            longer = words if word[arc] == NULL else (*words, word[arc])
            heapq.heappush(queue, (lost + loss[arc], -target[arc], longer))
    return found


@kernel
def _sweep(
    known: Ints, wanted: Ints, scores: Floats, nodes: int, summed: bool, backward: bool
) -> Floats:
    """Each node's best or `summed` score, passed along the arcs from their `known` ends."""
    totals = np.full(nodes, -np.inf)
    totals[nodes - 1 if backward else 0] = 0.0
    for step in range(len(scores)):
        arc = len(scores) - 1 - step if backward else step
        score, before = scores[arc] + totals[known[arc]], totals[wanted[arc]]
        totals[wanted[arc]] = log_add(before, score) if summed else max(before, score)
    return totals


@kernel
def _follow_best(first_arc: Ints, target: Ints, scores: Floats, after: Floats) -> Ints:
    """The arcs of the best path, given the best score `after` each node. The first wins a tie."""
    path = np.empty(len(after), np.int32)
    node = length = 0
    while node != len(after) - 1:
        best = first_arc[node]
        for arc in range(best + 1, first_arc[node + 1]):
            if scores[arc] + after[target[arc]] > scores[best] + after[target[best]]:
                best = arc
        path[length] = best
        length += 1
        node = target[best]
    return path[:length]
