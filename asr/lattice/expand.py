"""Splits nodes until each has one word history, so that every arc has one n-gram."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from asr.lattice.graph import NULL, Floats, Ints, Lattice
from asr.lattice.paths import best_arcs, to_end
from segmul.runtime.jit import borrowing, inline, kernel, wide

EMPTY, SENTENCE_START = 0, 1
_WIDEST_BEAM = 64.0
_BISECTIONS = 7

Scorer = Callable[[list[int], list[str]], Floats]
"""Gives the log probability of each n-gram, told the n-gram it extends and its last word.

N-grams are numbered so that each follows the one it extends. The first two are EMPTY and
SENTENCE_START, and score 0.
"""


@dataclass(frozen=True)
class Expansion:
    """A lattice that any model up to one order can score. Its last arcs stand for `</s>`."""

    lattice: Lattice
    ngram: Ints
    """For each arc."""
    prefix: Ints
    last_word: Ints

    def scored(self, scorer: Scorer) -> Lattice:
        names = (*self.lattice.vocabulary, "</s>")
        logs = scorer(self.prefix.tolist(), [names[word] for word in self.last_word.tolist()])
        return replace(self.lattice, language=logs[self.ngram])


def expand(lattice: Lattice, order: int, most_arcs: int) -> Expansion:
    """All paths if `most_arcs` can hold them; else those best under the present scores."""
    scores = lattice.scores()
    after = to_end(lattice, scores)
    loss = after[lattice.source] - (scores + after[lattice.target])
    found = _within(lattice, loss, order, np.inf, most_arcs)
    if found is None:
        narrow, broad = 0.0, _WIDEST_BEAM
        for _ in range(_BISECTIONS):
            beam = (narrow + broad) / 2
            attempt = _within(lattice, loss, order, beam, most_arcs)
            narrow, broad, found = (beam, broad, attempt) if attempt else (narrow, beam, found)
    if found is None:  # too many paths tie with the best
        loss = np.ones(len(scores))
        loss[best_arcs(lattice, scores)] = 0
        found = _within(lattice, loss, order, 0.0, len(lattice.times))
    assert found is not None
    return found


def _within(
    lattice: Lattice, loss: Floats, order: int, beam: float, most_arcs: int
) -> Expansion | None:
    graph = lattice.first_arc, lattice.target, lattice.word, loss
    arcs, nodes, ngrams = _expand(graph, len(lattice.vocabulary), order, beam, most_arcs)
    if not len(arcs):
        return None
    source, target, origin, ngram = arcs.T.copy()
    expanded = replace(
        lattice,
        times=lattice.times[nodes],
        source=source,
        target=target,
        word=np.append(lattice.word, np.int32(NULL))[origin],
        acoustic=np.append(lattice.acoustic, 0.0)[origin],
        language=np.zeros(len(origin)),
    )
    return Expansion(expanded, ngram, ngrams[:, 0].copy(), ngrams[:, 1].copy())


@inline
def _pair_table(capacity: int) -> tuple[Ints, Ints]:
    """Numbers pairs in order of arrival. The last slot holds their count."""
    size = 4
    while size < 2 * capacity:
        size *= 2
    return np.zeros(size + 1, np.int32), np.empty((capacity, 2), np.int32)


@kernel
def _number(slots: Ints, pairs: Ints, left: int, right: int) -> int:
    """The number of a pair in a `_pair_table`, to which it is added if it is new."""
    mask = len(slots) - 2
    at = (left * 0x9E3779B1 + right * 0x85EBCA77) >> 7 & mask
    while slots[at]:
        if pairs[slots[at] - 1, 0] == left and pairs[slots[at] - 1, 1] == right:
            return int(slots[at] - 1)
        at = (at + 1) & mask
    pairs[slots[-1], 0], pairs[slots[-1], 1] = left, right
    slots[-1] += 1
    slots[at] = slots[-1]
    return int(slots[at] - 1)


@inline
def _history_after(slots: Ints, ngrams: Ints, ngram: int, recent: Ints) -> int:
    """The n-gram made of the last len(recent) words of `ngram`."""
    count, rest = 0, wide(ngram)
    while rest > SENTENCE_START and count < len(recent):
        recent[count] = ngrams[rest, 1]
        rest = wide(ngrams[rest, 0])
        count += 1
    if count < len(recent):
        return ngram
    history = wide(EMPTY)
    for at in range(count - 1, -1, -1):
        history = _number(slots, ngrams, history, wide(recent[at]))
    return history


class _States(NamedTuple):
    """The new nodes: pairs of an old node and a history. Those of one old node form a list."""

    slots: Ints
    pairs: Ints
    loss: Floats
    newest: Ints
    older: Ints


@borrowing
def _reach(states: _States, node: int, history: int, loss: float) -> int:
    """The number of a state, which is added if it is new. It keeps the least `loss` of any path."""
    known = states.slots[-1]
    state = _number(states.slots, states.pairs, wide(node), wide(history))
    if state == known:
        states.older[state], states.newest[node] = states.newest[node], state
    states.loss[state] = loss if state == known else min(loss, states.loss[state])
    return state


@kernel
def _expand(
    graph: tuple[Ints, Ints, Ints, Floats], sentence_end: int, order: int, beam: float, most: int
) -> tuple[Ints, Ints, Ints]:
    """Arcs (source, target, old arc, n-gram), each node's old one, and n-grams (prefix, word).

    `graph` is the old lattice, with how much each arc loses against the best way on. Paths that
    lose more than `beam` are not followed. All three are empty if there would be over `most` arcs.
    """
    first_arc, target, word, loss = graph
    last, arc_count, node_count = len(first_arc) - 2, 0, 0
    ngram_slots, ngrams = _pair_table(order * most + 2)
    ngrams[:2], ngram_slots[-1] = 0, 2
    slots, pairs = _pair_table(most + 1)
    newest, older = np.full(last + 1, -1, np.int32), np.empty(most + 1, np.int32)
    states = _States(slots, pairs, np.empty(most + 1), newest, older)
    _reach(states, 0, SENTENCE_START if order > 1 else EMPTY, 0.0)
    position, nodes = np.empty(most + 2, np.int32), np.empty(most + 2, np.int32)
    arcs, recent = np.empty((most, 4), np.int32), np.empty(order - 1, np.int32)
    for node in range(last + 1):
        state = newest[node]
        while state >= 0:
            position[state], nodes[node_count], history = node_count, node, wide(pairs[state, 1])
            for arc in range(first_arc[node], first_arc[node + 1] + (node == last)):
                if node < last and states.loss[state] + loss[arc] > beam:
                    continue
                if arc_count == most:
                    return arcs[:0], nodes[:0], ngrams[:0]
                ngram, following, reached = EMPTY, history, most + 1
                said = wide(sentence_end if node == last else word[arc])
                if said != NULL:
                    ngram = _number(ngram_slots, ngrams, history, said)
                    following = _history_after(ngram_slots, ngrams, ngram, recent)
                if node < last:
                    reached = _reach(states, target[arc], following, states.loss[state] + loss[arc])
                arcs[arc_count, 0], arcs[arc_count, 1] = node_count, reached
                arcs[arc_count, 2], arcs[arc_count, 3] = arc, ngram
                arc_count += 1
            node_count, state = node_count + 1, older[state]
    position[most + 1], nodes[node_count] = node_count, last
    for arc in range(arc_count):
        arcs[arc, 1] = position[arcs[arc, 1]]
    return arcs[:arc_count], nodes[: node_count + 1], ngrams[: ngram_slots[-1]]
