"""State tying by decision trees (Young, Odell and Woodland 1994).

Trees do not ask where a phone stands in its word. One model can then serve vocabularies that cut
the same syllables into different words, and favours none of them.
"""

import heapq
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asr.sphinx_files.mdef import Ints
from asr.train.baum_welch import own_states
from asr.train.graphs import STATES
from asr.train.mixtures import Moments, variance_floor
from asr.train.phones import PhoneSet
from asr.train.questions import Members, fit, make_questions, sum_by

_MIN_LEAF_FRAMES = 100
_NONE = -1

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Forest:
    """An inner node asks whether one of a triphone's three phones is in a set.

    Its children stand side by side, the one for "no" first. Senones are numbered after the
    phones' own, which are what a phone without a tree keeps.
    """

    roots: Ints
    """[phone, state]."""
    slots: Ints
    members: Members
    children: Ints
    senones: Ints

    @property
    def senone_count(self) -> int:
        return max(self.roots.size, int(self.senones.max(initial=0)) + 1)

    def tie(self, triphones: Ints) -> Ints:
        """[triphone, state] senones."""
        senones = own_states(triphones[:, 0]).ravel()
        nodes = self.roots[triphones[:, 0]].ravel()
        walking = np.flatnonzero(nodes != _NONE)
        nodes = nodes[walking]
        while len(walking):
            senones[walking] = self.senones[nodes]
            inner = self.children[nodes] != _NONE
            walking, nodes = walking[inner], nodes[inner]
            asked = triphones[walking // STATES, self.slots[nodes]]
            nodes = self.children[nodes] + self.members[nodes, asked]
        return senones.reshape(-1, STATES)


def grow_forest(
    phones: PhoneSet, triphones: Ints, moments: Moments, leaves: int, share_tones: bool
) -> Forest:
    """Makes the best split of all, until there are `leaves`. With 0 there are no trees."""
    by_phone = sum_by(triphones[:, 0], moments, len(phones))
    floor = variance_floor(by_phone)
    grower = _Grower(triphones, moments, make_questions(phones, by_phone, floor), floor)
    groups = phones.families if share_tones else _own_groups(phones, by_phone[:, :, 0].min(axis=1))
    roots = np.full((len(phones), STATES), _NONE, np.int32)
    for group in np.unique(np.delete(groups, phones.silence)) if leaves else ():
        rows = np.flatnonzero(groups[triphones[:, 0]] == group)
        for state in range(STATES):
            if len(seen := rows[moments[rows, state, 0] > 0]):
                roots[groups == group, state] = grower.add_leaf(seen, state)
    for _ in range(leaves - len(grower.children)):
        grower.split_best()
    children = np.array(grower.children, np.int32)
    return Forest(
        roots,
        np.array(grower.slots, np.int32),
        grower.questions[grower.asked],
        children,
        (roots.size - 1 + np.cumsum(children == _NONE)).astype(np.int32),
    )


def _own_groups(phones: PhoneSet, frames: Moments) -> Rows:
    """A tree for each phone; one too rare for that joins the commonest tone of its family."""
    kin = phones.families[:, None] == phones.families
    commonest = np.where(kin, frames, -1).argmax(axis=1)
    return np.where(frames >= _MIN_LEAF_FRAMES, np.arange(len(phones)), commonest)


class _Grower:
    def __init__(
        self, triphones: Ints, moments: Moments, questions: Members, floor: Moments
    ) -> None:
        self.triphones, self.moments = triphones, moments
        self.questions, self.floor = questions, floor
        self.slots: list[int] = []
        self.asked: list[int] = []
        self.children: list[int] = []
        self.splits: list[tuple[float, int, int, Rows]] = []

    def add_leaf(self, rows: Rows, state: int) -> int:
        node = len(self.children)
        gain, slot, question = self._best_split(self.triphones[rows], self.moments[rows, state])
        self.slots.append(slot)
        self.asked.append(question)
        self.children.append(_NONE)
        if gain > 0:
            heapq.heappush(self.splits, (-gain, node, state, rows))
        return node

    def split_best(self) -> None:
        if self.splits:
            _, node, state, rows = heapq.heappop(self.splits)
            yes = self.questions[self.asked[node], self.triphones[rows, self.slots[node]]]
            self.children[node] = self.add_leaf(rows[~yes], state)
            self.add_leaf(rows[yes], state)

    def _best_split(self, triphones: Ints, moments: Moments) -> tuple[float, int, int]:
        total = moments.sum(axis=0)
        answers = (
            self.questions[:, triphones[:, :3].T].reshape(-1, len(triphones)).astype(np.float32)
        )
        frames = answers @ moments[:, 0].astype(np.float32)
        # Questions that part the frames alike are tried once.
        sizes, tried = np.unique(frames, return_index=True)
        tried = tried[np.minimum(sizes, total[0] - sizes) >= _MIN_LEAF_FRAMES]
        if not len(tried):
            return 0.0, 0, 0
        yes = answers[tried] @ moments
        gains = fit(yes, self.floor) + fit(total - yes, self.floor) - fit(total, self.floor)
        question, slot = divmod(int(tried[gains.argmax()]), 3)
        return float(gains.max()), slot, question
