"""An n-gram model of graphones, and the search for a spelling's likeliest ones."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from segmul.runtime.jit import borrowing, kernel

EDGE = 0
"""The token that begins and ends every word."""

ORDER = 6
_DISCOUNT = 0.7
_BEAM = 24


class Automaton(NamedTuple):
    """State 0 is the empty history; each n-gram is both an arc and the state after it."""

    keys: NDArray[np.int64]
    """Sorted: the history's state times `tokens`, plus the token."""
    logprob: NDArray[np.float64]
    backoff: NDArray[np.float64]
    shorter: NDArray[np.int64]
    """The state without the oldest token."""
    tokens: int


def estimate(sequences: Sequence[Sequence[int]], tokens: int) -> Automaton:
    """Interpolated Kneser-Ney with one fixed discount, which suits a dictionary of any size.

    Every token must occur.
    """
    text = np.fromiter(chain.from_iterable((EDGE, *s, EDGE) for s in sequences), np.int64)
    depth = np.concatenate([np.arange(len(s) + 2) for s in sequences])
    keys, shorter, counts = [np.array([-1])], [np.array([0])], [np.array([0])]
    ending = np.zeros(len(text), np.int64)
    for order in range(ORDER):
        places = np.flatnonzero(depth >= order)
        found, first, kinds, count = np.unique(
            ending[places - 1] * tokens + text[places], True, True, True
        )
        opens_word = (depth[places[first]] == order) & (order > 0)
        shorter.append(ending[places[first]])
        counts.append(count * (opens_word | (order == ORDER - 1)))
        ending[places] = sum(map(len, keys)) + kinds
        keys.append(found)
    key, suffix = np.concatenate(keys), np.concatenate(shorter)
    history = np.maximum(key, 0) // tokens
    weight = np.concatenate(counts) + np.bincount(suffix, minlength=len(key))
    totals = np.bincount(history[1:], weight[1:], len(key))
    followers = np.bincount(history[1:], minlength=len(key))
    left = np.divide(_DISCOUNT * followers, totals, out=np.ones(len(key)), where=totals > 0)
    probability = np.full(len(key), 1 / tokens)
    for rows in np.split(np.arange(len(key)), np.cumsum([len(k) for k in keys]))[1:]:
        own = (weight[rows] - _DISCOUNT) / totals[history[rows]]
        probability[rows] = own + left[history[rows]] * probability[suffix[rows]]
    return Automaton(key, np.log(probability), np.log(left), suffix, tokens)


@borrowing
def advance(model: Automaton, state: int, token: int) -> tuple[float, int]:
    """The log probability of `token` after a state, backing off as needed, and the next state."""
    cost = 0.0
    while True:
        key = state * model.tokens + token
        arc, high = 0, len(model.keys) - 1
        while arc < high:  # np.searchsorted takes twice as long
            middle = (arc + high) >> 1
            arc, high = (middle + 1, high) if model.keys[middle] < key else (arc, middle)
        if model.keys[arc] == key:
            return cost + model.logprob[arc], arc
        cost += model.backoff[state]
        state = model.shorter[state]


@borrowing
def _rival(states: NDArray[np.int64], state: int, worst: int) -> int:
    """The slot of the beam that a path into `state` must win: that state's own, or the `worst`."""
    for slot in range(_BEAM):
        worst = slot if states[slot] == state else worst
    return worst


@kernel
def best_tokens(model: Automaton, choices: NDArray[np.int64]) -> NDArray[np.int64]:
    """The likeliest token for each letter, by a beam search that keeps one path into each state.

    Each row of `choices` is the range of tokens that one letter may be.
    """
    steps = len(choices)
    scores = np.full((steps + 1, _BEAM), -np.inf)
    states, parents = np.zeros(scores.shape, np.int64), np.zeros(scores.shape, np.int64)
    scores[0, 0], states[0, 0] = 0.0, EDGE + 1
    for step in range(steps):
        row, reached, worst = scores[step + 1], states[step + 1], 0
        for parent in range(_BEAM):
            for token in range(choices[step, 0], choices[step, 1]):
                if scores[step, parent] <= row[worst]:
                    break
                cost, state = advance(model, states[step, parent], token)
                score = scores[step, parent] + cost
                slot = _rival(reached, state, worst) if score > row[worst] else worst
                if score > row[slot]:
                    row[slot], reached[slot], parents[step + 1, slot] = score, state, parent
                    worst = row.argmin()
    path, slot = np.zeros(steps, np.int64), scores[steps].argmax()
    for step in range(steps, 0, -1):
        path[step - 1] = model.keys[states[step, slot]] % model.tokens
        slot = parents[step, slot]
    return path
