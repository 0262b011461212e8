"""The forward algorithm over segmentations, a unit at a time. Other kernels may call these.

A word in progress counts with the mass of all the words that could complete it. The shares of a
state therefore sum to 1, and what they sum to after a unit is that unit's probability.
"""

import math

import numpy as np
from numpy.typing import NDArray

from lmbuild.unit_scorer.lookup import after_word, first_child, mass_of_words
from lmbuild.unit_scorer.tables import ITEM, NONE, PAUSE, Records, Tables
from segmul.runtime.jit import inline, kernel


@kernel
def start(tables: Tables, state: Records) -> None:
    for number, part in enumerate(tables.parts):
        _, history = after_word(tables.ngrams, tables.histories, part["empty"], part["start_word"])
        _put(state[2 * number], history, part["root"], 1.0, 1.0)
        state[2 * number + 1]["history"] = NONE
    _close(state, 2 * len(tables.parts))


@kernel
def advance(tables: Tables, state: Records, unit: int, after: Records) -> float:
    """ln P(unit | state). Fills `after`, and drops the lightest items if it cannot hold them all.

    A PAUSE ends the words in progress. It scores 0, and the next step lacks their share.
    """
    ngrams, histories, nodes = tables.ngrams, tables.histories, tables.nodes
    room = len(after) // len(tables.parts) - 1
    mixed, at, size = 0.0, 0, 0
    for part in tables.parts:
        root, first, total = part["root"], size, 0.0
        while state[at]["history"] != NONE:
            item = state[at]
            history, node, weight = item["history"], item["node"], item["weight"]
            at += 1
            if unit == PAUSE:
                if node == root:
                    size = _add(after, first, size, room, history, root, weight, weight)
                continue
            word, probability = part["unknown_word"], 0.0
            child = first_child(nodes, node, unit)
            found = child < nodes[node]["stop_child"] and nodes[child]["unit"] == unit
            is_word = found and nodes[child]["is_word"] != 0
            if found and nodes[child]["first_child"] < nodes[child]["stop_child"]:
                low, high = nodes[child]["first_word"] + is_word, nodes[child]["stop_word"]
                share = weight * mass_of_words(ngrams, histories, history, low, high)
                size = _add(after, first, size, room, history, child, weight, share)
                total += share
            if is_word or node == root:
                word = nodes[child]["first_word"] if is_word else word
                probability, history = after_word(ngrams, histories, history, word)
                if node == root and not (is_word and probability > 0):
                    probability = part["unknown"]
                share = weight * probability
                size = _add(after, first, size, room, history, root, share, share)
                total += share
        if size == first:  # every segmentation that could go on had been dropped
            _put(after[size], part["empty"], root, part["unknown"], part["unknown"])
            size, total = size + 1, part["unknown"]
        if unit != PAUSE:
            for place in range(first, size):
                after[place]["weight"] /= total
                after[place]["share"] /= total
        after[size]["history"] = NONE
        mixed, at, size = mixed + part["weight"] * total, at + 1, size + 1
    _close(after, size)
    return 0.0 if unit == PAUSE else math.log(mixed)


@kernel
def finish(tables: Tables, state: Records) -> float:
    """ln P(the sentence ends | state)."""
    mixed, at = 0.0, 0
    for part in tables.parts:
        total, end = 0.0, part["end_word"]
        while state[at]["history"] != NONE:
            if state[at]["node"] == part["root"]:
                history = state[at]["history"]
                probability, _ = after_word(tables.ngrams, tables.histories, history, end)
                total += state[at]["weight"] * (probability if probability else part["unknown"])
            at += 1
        mixed, at = mixed + part["weight"] * (total if total else part["unknown"]), at + 1
    return math.log(mixed)


@kernel
def mass(tables: Tables, state: Records, first: int, stop: int) -> float:
    """ln P(the next unit is one of `first:stop`, or one that is unknown | state)."""
    nodes = tables.nodes
    mixed, at = 0.0, 0
    for part in tables.parts:
        total = part["unknown"]
        while state[at]["history"] != NONE:
            history, node = state[at]["history"], state[at]["node"]
            low, high = first_child(nodes, node, first), first_child(nodes, node, stop)
            if low < high:
                words = nodes[low]["first_word"], nodes[high - 1]["stop_word"]
                found = mass_of_words(tables.ngrams, tables.histories, history, *words)
                total += state[at]["weight"] * found
            at += 1
        mixed, at = mixed + part["weight"] * total, at + 1
    return math.log(mixed)


@kernel
def size_of(state: Records) -> int:
    """How much of the array is in use."""
    for at in range(1, len(state)):
        if state[at]["history"] == NONE and state[at - 1]["history"] == NONE:
            return at
    return len(state)


@kernel
def advance_exactly(tables: Tables, state: Records, unit: int) -> tuple[float, Records]:
    """With a new state, which has room for every segmentation."""
    after = np.empty(2 * len(state) * len(tables.parts), ITEM)
    score = advance(tables, state, unit, after)
    return score, after[: size_of(after)].copy()


@kernel
def score_units(tables: Tables, state: Records, units: NDArray[np.int64]) -> NDArray[np.float64]:
    """The score of each unit in turn, and then that of the end."""
    scores = np.empty(len(units) + 1)
    for at, unit in enumerate(units):
        scores[at], state = advance_exactly(tables, state, unit)
    scores[-1] = finish(tables, state)
    return scores


@inline
def _put(item: Records, history: int, node: int, weight: float, share: float) -> None:
    item["history"], item["node"], item["weight"], item["share"] = history, node, weight, share


@inline
def _close(state: Records, size: int) -> None:
    """No part is without items, so a second mark in a row ends the state."""
    if size < len(state):
        state[size]["history"] = NONE


@kernel
def _add(
    state: Records,
    first: int,
    size: int,
    room: int,
    history: int,
    node: int,
    weight: float,
    share: float,
) -> int:
    """Adds to the items `first:size`, and gives their new end."""
    if share == 0:
        return size
    lightest = first
    for at in range(first, size):
        if state[at]["history"] == history and state[at]["node"] == node:
            state[at]["weight"] += weight
            state[at]["share"] += share
            return size
        if state[at]["share"] < state[lightest]["share"]:
            lightest = at
    if size - first < room:
        _put(state[size], history, node, weight, share)
        return size + 1
    if state[lightest]["share"] < share:
        _put(state[lightest], history, node, weight, share)
    return size
