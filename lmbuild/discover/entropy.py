"""Counts, and left and right entropies, of the strings at chosen places of a text."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.discover.text import CutText

LONGEST_WORD = 12
"""In units."""

_PAUSE = 0

Numbers = NDArray[np.int64]


class Strings(NamedTuple):
    """Indexed by a string's start and by its length, which begins at 0."""

    occurrences: NDArray[np.int32]
    left: NDArray[np.float32]
    right: NDArray[np.float32]


def measure_strings(text: CutText, starts: Numbers, room: Numbers) -> Strings:
    """Equations 1 and 2 for the strings of up to `room` units at each of `starts`.

    All places where one of them might occur are followed together, a unit further each round.
    """
    shape = len(starts), LONGEST_WORD + 1
    strings = Strings(np.ones(shape, np.int32), *np.zeros((2, *shape), np.float32))
    units = np.where(text.native, text.units, _PAUSE)
    first_letters, last_letters = _edge_letters(text, 0), _edge_letters(text, -1)
    places = np.flatnonzero(units)
    kinds = np.zeros(len(places), np.int64)
    for length in range(1, min(LONGEST_WORD, int(room.max(initial=0))) + 1):
        rows = np.flatnonzero(room >= length)
        keys = kinds * len(text.names) + units[places + length - 1]
        wanted, of_rows = np.unique(keys[places.searchsorted(starts[rows])], return_inverse=True)
        kinds = wanted.searchsorted(keys).clip(max=len(wanted) - 1)
        kept = wanted[kinds] == keys
        places, kinds = places[kept], kinds[kept]
        strings.occurrences[rows, length] = np.bincount(kinds)[of_rows]
        # A text ends in a line end, which also serves as the place before its first unit.
        strings.left[rows, length] = _entropies(kinds, last_letters[units[places - 1]])[of_rows]
        after = first_letters[units[places + length]]
        strings.right[rows, length] = _entropies(kinds, after)[of_rows]
    return strings


def _edge_letters(text: CutText, edge: int) -> Numbers:
    """What a unit shows its neighbour: one character, or all of itself if spaces set it off."""
    if text.language.joiner:
        return np.arange(len(text.names))
    return np.array([_PAUSE, *(ord(name[edge]) if name else _PAUSE for name in text.names[1:])])


def _entropies(kinds: Numbers, neighbours: Numbers) -> NDArray[np.float64]:
    pairs, counts = np.unique(kinds << 32 | neighbours, return_counts=True)
    owners = pairs >> 32
    totals = np.bincount(owners, counts)[owners]
    # Each pause counts as a neighbour unlike any other: whatever lies beyond, a word has ended.
    surprise = np.log2(totals / np.where(pairs & 0xFFFFFFFF == _PAUSE, 1, counts))
    return np.bincount(owners, counts / totals * surprise).astype(np.float64)
