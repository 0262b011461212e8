"""Each utterance as a graph of phones in context, with every pronunciation and optional pauses."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr.sphinx_files.mdef import POSITIONS, Ints

STATES = 3

Word = Sequence[tuple[int, ...]]
"""Its pronunciations, as phone numbers."""

_INSIDE, _BEGINNING, _END, _SINGLE = range(len(POSITIONS))


class Graphs(NamedTuple):
    """The graphs of many utterances, end to end. Arcs only lead to later nodes.

    A graph opens with a node of silence and closes with one. Both may be passed over.
    """

    first_nodes: Ints
    """Of each utterance, and one past the last."""
    triphones: Ints
    first_arcs: Ints
    """Of each node, and one past the last."""
    successors: Ints
    phones_left: Ints
    """The fewest phones that must still be said after each node."""


def fewest_frames(words: Sequence[Word]) -> int:
    return STATES * sum(min(map(len, word)) for word in words)


def build_graphs(utterances: Sequence[Sequence[Word]], silence: int) -> Graphs:
    builder = _Builder(silence)
    first_nodes = [0]
    for words in utterances:
        builder.add_utterance(words)
        first_nodes.append(len(builder.triphones))
    return Graphs(
        np.array(first_nodes, np.int32),
        np.array(builder.triphones, np.int32).reshape(-1, 4),
        np.cumsum([0, *map(len, builder.successors)], dtype=np.int32),
        np.array([node for nodes in builder.successors for node in nodes], np.int32),
        np.array(builder.phones_left, np.int32),
    )


_Exits = dict[tuple[int, int], list[int]]
"""The last nodes so far, by their phone and the phone that they expect next."""


class _Builder:
    def __init__(self, silence: int) -> None:
        self.silence = silence
        self.triphones: list[tuple[int, int, int, int]] = []
        self.successors: list[list[int]] = []
        self.phones_left: list[int] = []

    def add_utterance(self, words: Sequence[Word]) -> None:
        exits: _Exits = {}
        for word, following in zip(words, [*words[1:], ()], strict=True):
            pause = self._add_pause(exits)
            exits.update({(self.silence, phones[0]): [pause] for phones in word})
            rights = sorted({self.silence, *(phones[0] for phones in following)})
            entries, exits = exits, defaultdict(list)
            for phones in word:
                self._add_pronunciation(phones, entries, rights, exits)
        last = self._add_pause(exits)
        left = {last: -1}
        nodes = range(len(self.phones_left), last)
        for node in reversed(nodes):
            left[node] = 1 + min([left[following] for following in self.successors[node]])
        self.phones_left += [*(left[node] for node in nodes), 0]

    def _add_pause(self, exits: _Exits) -> int:
        sources = [n for (_, right), nodes in exits.items() if right == self.silence for n in nodes]
        return self._add((self.silence, self.silence, self.silence, _SINGLE), sources)

    def _add_pronunciation(
        self, phones: tuple[int, ...], entries: _Exits, rights: list[int], exits: _Exits
    ) -> None:
        sources = {left: nodes for (left, first), nodes in entries.items() if first == phones[0]}
        for at, phone in enumerate(phones[:-1]):
            right, position = phones[at + 1], _INSIDE if at else _BEGINNING
            added = [self._add((phone, left, right, position), sources[left]) for left in sources]
            sources = {phone: added}
        last, position = phones[-1], _END if len(phones) > 1 else _SINGLE
        for right in rights:
            for left, nodes in sources.items():
                exits[last, right].append(self._add((last, left, right, position), nodes))

    def _add(self, triphone: tuple[int, int, int, int], sources: list[int]) -> int:
        node = len(self.triphones)
        self.triphones.append(triphone)
        self.successors.append([])
        for source in sources:
            self.successors[source].append(node)
        return node
