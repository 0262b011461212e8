"""Finds the words of a list among unit ids."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.intrinsics import prefetch
from lmbuild.text.encode import Shard
from segmul.runtime.jit import inline, kernel

NO_WORD = 0

_FREE = -1
_WORD_BITS = 0xFFFFFFFF
_BATCH = 4096
_MIX = np.uint64(0x9E3779B97F4A7C15)


class Trie(NamedTuple):
    """A state is the place of a pair of numbers in `table`, so that a step reads memory once.

    The first pairs are the states after each unit; the rest is an open hash table. A pair holds
    the step that leads there, `state << 32 | unit`; and the word that ends there or NO_WORD, with
    bit `32 + unit % 32` set for every unit that leads on, which saves most look-ups.
    """

    table: NDArray[np.int64]
    units: int
    links: NDArray[np.int32]
    """At `2 * word`: its length, then the longest other word that it begins with, or NO_WORD."""


def grow_trie(ids: Shard, lengths: NDArray[np.int32], first_word: int, units: int) -> Trie:
    """`ids` holds the words end to end. They are numbered from `first_word`."""
    capacity = 1 << (max(6 * (len(ids) - len(lengths)), 16) - 1).bit_length()
    table = np.zeros(2 * units + capacity, np.int64)
    table[::2] = _FREE
    trie = Trie(table, units, np.zeros(2 * (first_word + len(lengths)), np.int32))
    ends = np.cumsum(lengths, dtype=np.int64)
    # Shortest first, so that each word passes all those that it begins with.
    _grow(trie, ids, (ends - lengths, ends), np.argsort(lengths, kind="stable"), first_word)
    return trie


@inline
def _home(table: NDArray[np.int64], units: int, step: int) -> int:
    """The slot where the search for a step begins."""
    mask = np.uint64(len(table) - 2 * units - 2)
    return 2 * units + np.int64(np.uint64(step) * _MIX >> np.uint64(32) & mask)  # type: ignore[return-value]


@inline
def _after(table: NDArray[np.int64], units: int, slot: int) -> int:
    """The slot to try next, going round at the end of the table."""
    return slot + 2 if slot + 2 < len(table) else 2 * units


@inline
def _slot(table: NDArray[np.int64], units: int, step: int) -> int:
    """The slot that holds a step, or the free one where it belongs."""
    slot = _home(table, units, step)
    while table[np.uint64(slot)] != step and table[np.uint64(slot)] != _FREE:
        slot = _after(table, units, slot)
    return slot


@kernel
def _grow(
    trie: Trie,
    ids: Shard,
    spans: tuple[NDArray[np.int64], NDArray[np.int64]],
    sequence: NDArray[np.intp],
    first_word: int,
) -> None:
    """Adds the words that start and end at these `spans` of `ids`, in that `sequence`."""
    (table, units, links), (starts, ends) = trie, spans
    for entry in sequence:
        state, shorter = 2 * ids[starts[entry]], NO_WORD
        for place in range(starts[entry] + 1, ends[entry]):
            unit = ids[place]
            shorter = table[state + 1] & _WORD_BITS or shorter
            table[state + 1] |= 1 << 32 + (unit & 31)
            step = state << 32 | unit
            state = _slot(table, units, step)
            table[state] = step
        word = first_word + entry
        table[state + 1] = table[state + 1] >> 32 << 32 | word
        links[2 * word], links[2 * word + 1] = ends[entry] - starts[entry], shorter


@kernel
def longest_words(trie: Trie, shard: Shard) -> NDArray[np.int32]:
    """The longest word that starts at each place, or NO_WORD.

    A batch of places goes down the trie together, a level at a time, and lists shrink by counting
    instead of branching. Walking from one place at a time mostly waits for memory and for
    mispredicted branches.
    """
    table, units, _ = trie
    found = np.empty(len(shard), np.int32)
    places, states = np.empty(_BATCH, np.uint64), np.empty(_BATCH, np.int64)
    origins, steps, slots = np.empty_like(places), np.empty_like(states), np.empty_like(states)
    for first in range(0, len(shard), _BATCH):
        walks = 0
        for start in range(first, min(first + _BATCH, len(shard))):
            unit = shard[np.uint64(start)]
            state = 2 * unit if unit < units else 0
            content = table[np.uint64(state + 1)]
            found[np.uint64(start)] = content & _WORD_BITS
            places[np.uint64(walks)], states[np.uint64(walks)] = start, state
            walks += content >> 32 != 0
        depth = np.uint64(1)
        while walks:
            probes = 0
            for walk in range(walks):
                place, state = places[walk], states[walk]
                unit = shard[place + depth]
                step, at = state << 32 | unit, np.uint64(probes)
                origins[at], steps[at], slots[at] = place, step, _home(table, units, step)
                prefetch(table, slots[at])
                probes += table[np.uint64(state + 1)] >> 32 + (unit & 31) & 1
            walks, depth = 0, depth + np.uint64(1)
            while probes:
                collided = 0
                for probe in range(probes):
                    place, step, slot = origins[probe], steps[probe], slots[probe]
                    key = table[np.uint64(slot)]
                    content = table[np.uint64(slot + 1)] * (key == step)
                    word = content & _WORD_BITS
                    found[place] = word | found[place] * (word == NO_WORD)
                    places[np.uint64(walks)], states[np.uint64(walks)] = place, slot
                    walks += content >> 32 != 0
                    at = np.uint64(collided)
                    origins[at], steps[at], slots[at] = place, step, _after(table, units, slot)
                    collided += (key != step) & (key != _FREE)
                probes = collided
    return found
