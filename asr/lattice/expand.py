"""Splits nodes until each has one word history, so that every arc has one n-gram."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from asr.lattice.graph import NULL, Floats, Ints, Lattice
from asr.lattice.paths import best_arcs, to_end
from segmul.jit import inline, kernel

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
        narrow, wide = 0.0, _WIDEST_BEAM
        for _ in range(_BISECTIONS):
            beam = (narrow + wide) / 2
            attempt = _within(lattice, loss, order, beam, most_arcs)
            narrow, wide, found = (beam, wide, attempt) if attempt else (narrow, beam, found)
    if found is None:  # too many paths tie with the best
        loss = np.ones(len(scores))
        loss[best_arcs(lattice, scores)] = 0
        found = _within(lattice, loss, order, 0.0, len(lattice.times))
    assert found is not None
    return found


def _within(
    lattice: Lattice, loss: Floats, order: int, beam: float, most_arcs: int
) -> Expansion | None:
    arcs, nodes, ngrams = _expand(
        lattice.first_arc,
        lattice.target,
        lattice.word,
        loss,
        len(lattice.vocabulary),
        order,
        beam,
        most_arcs,
    )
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
def _wide(number: int) -> int:
    """As 64 bits, so that `_number` is compiled once."""
    return np.int64(number)  # type: ignore[return-value]


@inline
def _pair_table(capacity: int) -> tuple[Ints, Ints]:
    """Numbers pairs in order of arrival. The last slot holds their count."""
    size = 4
    while size < 2 * capacity:
        size *= 2
    return np.zeros(size + 1, np.int32), np.empty((capacity, 2), np.int32)


@kernel
def _number(slots: Ints, pairs: Ints, left: int, right: int) -> int:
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
    count, rest = 0, _wide(ngram)
    while rest > SENTENCE_START and count < len(recent):
        recent[count] = ngrams[rest, 1]
        rest = _wide(ngrams[rest, 0])
        count += 1
    if count < len(recent):
        return ngram
    history = _wide(EMPTY)
    for at in range(count - 1, -1, -1):
        history = _number(slots, ngrams, history, _wide(recent[at]))
    return history


@kernel
def _expand(
    first_arc: Ints,
    target: Ints,
    word: Ints,
    loss: Floats,
    sentence_end: int,
    order: int,
    beam: float,
    most_arcs: int,
) -> tuple[Ints, Ints, Ints]:
    """Arcs (source, target, original arc, n-gram), each node's original, and the n-grams."""
    last = len(first_arc) - 2
    ngram_slots, ngrams = _pair_table(order * most_arcs + 2)
    ngrams[:2] = 0
    ngram_slots[-1] = 2
    state_slots, states = _pair_table(most_arcs + 1)  # (node, history)
    state_loss = np.zeros(most_arcs + 1)
    newest_state = np.full(last + 1, -1, np.int32)
    older_state = np.full(most_arcs + 1, -1, np.int32)
    start = _wide(SENTENCE_START if order > 1 else EMPTY)
    newest_state[0] = _number(state_slots, states, _wide(0), start)
    position = np.empty(most_arcs + 2, np.int32)
    nodes = np.empty(most_arcs + 2, np.int32)
    arcs = np.empty((most_arcs, 4), np.int32)
    recent = np.empty(order - 1, np.int32)
    arc_count = node_count = 0
    for node in range(last + 1):
        state = newest_state[node]
        while state >= 0:
            position[state], nodes[node_count] = node_count, node
            history = _wide(states[state, 1])
            for arc in range(first_arc[node], first_arc[node + 1] + (node == last)):
                if node < last and state_loss[state] + loss[arc] > beam:
                    continue
                if arc_count == most_arcs:
                    return arcs[:0], nodes[:0], ngrams[:0]
                said = _wide(sentence_end if node == last else word[arc])
                ngram, following, reached = EMPTY, history, most_arcs + 1
                if said != NULL:
                    ngram = _number(ngram_slots, ngrams, history, said)
                    following = _history_after(ngram_slots, ngrams, ngram, recent)
                if node < last:
                    known = state_slots[-1]
                    reached = _number(state_slots, states, _wide(target[arc]), following)
                    lost = state_loss[state] + loss[arc]
                    if reached == known:
                        older_state[reached] = newest_state[target[arc]]
                        newest_state[target[arc]] = reached
                    state_loss[reached] = (
                        lost if reached == known else min(lost, state_loss[reached])
                    )
                arcs[arc_count, 0], arcs[arc_count, 1] = node_count, reached
                arcs[arc_count, 2], arcs[arc_count, 3] = arc, ngram
                arc_count += 1
            node_count += 1
            state = older_state[state]
    position[most_arcs + 1], nodes[node_count] = node_count, last
    for arc in range(arc_count):
        arcs[arc, 1] = position[arcs[arc, 1]]
    return arcs[:arc_count], nodes[: node_count + 1], ngrams[: ngram_slots[-1]]
