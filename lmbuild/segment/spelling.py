"""Segmentations written out as text."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.text.encode import LINE_END, Shard
from segmul.runtime.jit import kernel

_SPACE, _TAB, _LINE_FEED = b" \t\n"


class Spellings(NamedTuple):
    """Id `n` is spelt `text[starts[n] : starts[n + 1]]`."""

    text: NDArray[np.uint8]
    starts: NDArray[np.int64]


def pack_spellings(spellings: Sequence[str]) -> Spellings:
    encoded = [spelling.encode() for spelling in spellings]
    starts = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    return Spellings(np.frombuffer(b"".join(encoded), np.uint8), starts)


class Segmentations(NamedTuple):
    """Some ways of cutting each line into words."""

    lengths: NDArray[np.int32]
    """The length of each word, with 0 after each way."""
    continues: NDArray[np.bool_]
    """Whether a word is shown as part of the one before it."""
    ways: NDArray[np.int32]
    """How many each line has."""


@kernel
def spell_out(
    ids: Shard,
    spellings: Spellings,
    is_outside: NDArray[np.bool_],
    joiners: NDArray[np.uint8],
    segmentations: Segmentations,
) -> NDArray[np.uint8]:
    """Words between spaces, and the ways of one line between tabs.

    Places that are outside all words are spelt by themselves. `joiners` has for each place the
    byte that comes before it inside a word, or 0.
    """
    text, starts = spellings
    lengths, continues, ways = segmentations
    room = line = 0
    for unit in ids:
        room += ways[line] * (starts[unit + 1] - starts[unit] + 1)
        line += unit == LINE_END
    out = np.empty(room, np.uint8)
    size = word = line_start = place = 0
    for line in range(len(ways)):
        for way in range(ways[line]):
            place, way_start, left = line_start, size, 0
            while ids[np.uint64(place)] != LINE_END:
                unit = np.uint64(ids[np.uint64(place)])
                gap = joiners[np.uint64(place)]
                if is_outside[np.uint64(place)]:
                    gap = _SPACE
                elif left:
                    left -= 1
                else:
                    gap, left = gap if continues[word] else _SPACE, lengths[word] - 1
                    word += 1
                first, last = starts[unit], starts[unit + np.uint64(1)]
                out[np.uint64(size)] = gap
                size += gap != 0 and size > way_start and last > first
                for byte in range(np.uint64(first), np.uint64(last)):
                    out[np.uint64(size)] = text[byte]
                    size += 1
                place += 1
            out[size] = _TAB if way + 1 < ways[line] else _LINE_FEED
            size, word = size + 1, word + 1
        line_start = place + 1
    return out[:size]
