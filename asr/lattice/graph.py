"""A word lattice as parallel arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from segmul.runtime.jit import kernel

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]

NULL = 0
"""The word of an arc that says nothing: silence, noise, or a mere connection."""
NULL_WORD = "!NULL"
NO_WEIGHT = 1e-9
"""Stands for a language weight of 0, since those who read HTK's format divide by it."""


@dataclass(frozen=True, eq=False)
class Lattice:
    """Every path leads from node 0 to the last node.

    Arcs are sorted by source and lead to higher nodes. Scores are natural logarithms, and a path
    scores `acoustic + language_weight * language`, less `insertion_penalty` for each word.
    """

    vocabulary: tuple[str, ...]
    times: Floats
    """Seconds, for each node."""
    source: Ints
    target: Ints
    word: Ints
    acoustic: Floats
    language: Floats
    language_weight: float = 1.0
    insertion_penalty: float = 0.0

    @cached_property
    def first_arc(self) -> Ints:
        """The arcs out of node n are first_arc[n] up to first_arc[n + 1]."""
        return np.searchsorted(self.source, np.arange(len(self.times) + 1)).astype(np.int32)

    @property
    def scale(self) -> float:
        """The greater of the two models' weights. Scores over it act as log probabilities."""
        return max(1.0, self.language_weight)

    def scores(self) -> Floats:
        """Each arc's score, on the scale of the model that weighs more."""
        rest = self.acoustic - self.insertion_penalty * (self.word != NULL)
        scores: Floats = rest / self.scale + self.language * (self.language_weight / self.scale)
        return scores

    def weighted(self, language_weight: float | None, insertion_penalty: float | None) -> Lattice:
        """The same lattice under other weights. None keeps a weight as it is."""
        weight = self.language_weight if language_weight is None else language_weight
        penalty = self.insertion_penalty if insertion_penalty is None else insertion_penalty
        return replace(self, language_weight=max(weight, NO_WEIGHT), insertion_penalty=penalty)

    def text(self, words: Sequence[int] | Ints) -> str:
        return " ".join(self.vocabulary[word] for word in words if word != NULL)

    def take(self, arcs: NDArray[np.integer]) -> Lattice:
        """These arcs in this order, over the same nodes."""
        return replace(
            self,
            source=self.source[arcs],
            target=self.target[arcs],
            word=self.word[arcs],
            acoustic=self.acoustic[arcs],
            language=self.language[arcs],
        )


def single_path(words: Sequence[str], seconds: float) -> Lattice:
    """The lattice of one hypothesis, its words evenly spread. No words give one silent arc."""
    vocabulary = tuple(dict.fromkeys([NULL_WORD, *words]))
    word = np.array([vocabulary.index(w) for w in words] or [NULL], np.int32)
    nodes = np.arange(len(word) + 1, dtype=np.int32)
    zeros = np.zeros(len(word))
    times = np.linspace(0, seconds, len(nodes))
    return Lattice(vocabulary, times, nodes[:-1], nodes[1:], word, zeros, zeros)


def in_pieces(lattice: Lattice, seconds: float) -> Iterator[Lattice]:
    """Cut at nodes that every path passes, into pieces that last at least so long."""
    reach = np.maximum.accumulate(lattice.target)[lattice.first_arc[1:-1] - 1]
    first, last = 0, len(lattice.times) - 1
    for node in (1 + np.flatnonzero(reach == np.arange(1, last + 1))).tolist():
        if node == last or lattice.times[node] - lattice.times[first] >= seconds:
            own = lattice.take(np.arange(lattice.first_arc[first], lattice.first_arc[node]))
            times = lattice.times[first : node + 1]
            yield replace(own, times=times, source=own.source - first, target=own.target - first)
            first = node


def arranged(loose: Lattice, start: int, end: int) -> Lattice | None:
    """What lies on the paths from `start` to `end`, with nodes and arcs put in order.

    `loose` may be in any order. None if it has no such path, or a cycle.
    """
    loose = loose.take(np.argsort(loose.source, kind="stable"))
    order = _useful_nodes(loose.first_arc, loose.target, start, end)
    if len(order) < 2:
        return None
    number = np.full(len(loose.times), -1, np.int32)
    number[order] = np.arange(len(order))
    source, target = number[loose.source], number[loose.target]
    kept = np.flatnonzero((source >= 0) & (target >= 0))
    renumbered = replace(loose, times=loose.times[order], source=source, target=target)
    return renumbered.take(kept[np.argsort(source[kept], kind="stable")])


@kernel
def _useful_nodes(first_arc: Ints, target: Ints, start: int, end: int) -> Ints:
    """The nodes between `start` and `end` in topological order; none if there is a cycle."""
    count = len(first_arc) - 1
    waiting = np.zeros(count, np.int32)
    for node in target:
        waiting[node] += 1
    order = np.empty(count, np.int32)
    placed = 0
    for node in range(count):
        if waiting[node] == 0:
            order[placed] = node
            placed += 1
    from_start = np.zeros(count, np.bool_)
    from_start[start] = True
    for at in range(count):
        if at == placed:
            return order[:0]
        for arc in range(first_arc[order[at]], first_arc[order[at] + 1]):
            from_start[target[arc]] |= from_start[order[at]]
            waiting[target[arc]] -= 1
            if waiting[target[arc]] == 0:
                order[placed] = target[arc]
                placed += 1
    to_end = np.zeros(count, np.bool_)
    to_end[end] = True
    for at in range(count - 1, -1, -1):
        node = order[at]
        for arc in range(first_arc[node], first_arc[node + 1]):
            to_end[node] |= to_end[target[arc]]
        if from_start[node] and to_end[node]:
            placed -= 1
            order[placed] = node
    return order[placed:]
