"""N-grams packed into integer keys, and the hashing and sorting of those keys."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lmbuild.intrinsics import prefetch
from segmul.runtime.jit import inline, kernel

Keys = NDArray[np.uint64]
"""One row of limbs for each n-gram, the least significant limb first."""
Rows = NDArray[np.int32]
"""One row of word ids for each n-gram, oldest first. Short ones begin with NO_WORD."""

NO_WORD = -1

_MIX = np.uint64(0x9E3779B97F4A7C15)
_DIGIT_BITS = 11
_AHEAD = 8
_ROWS_IN_CACHE = 1024
_EMPTY = 0xFFFFFFFF


class Layout(NamedTuple):
    """Where each column of a row lies in a key.

    Keys sort by the context, newest word first, and then by the predicted word.
    """

    limb: NDArray[np.uint64]
    shift: NDArray[np.uint64]
    mask: np.uint64

    @classmethod
    def of(cls, order: int, vocabulary_size: int) -> Self:
        bits = vocabulary_size.bit_length()
        limb, field = np.divmod((np.arange(order) + 1) % order, 64 // bits)
        return cls(limb.astype(np.uint64), (field * bits).astype(np.uint64), np.uint64(2**bits - 1))

    @property
    def order(self) -> int:
        return len(self.limb)

    @property
    def width(self) -> int:
        return int(self.limb.max()) + 1

    def pack(self, rows: Rows) -> Keys:
        keys = np.zeros((len(rows), self.width), np.uint64)
        _pack(rows, self.limb, self.shift, keys)
        return keys

    def unpack(self, keys: Keys, order: int) -> Rows:
        """The last `order` words of each key."""
        return _unpack(keys, self.limb[-order:], self.shift[-order:], self.mask)

    def suffixes(self, keys: Keys, order: int) -> Keys:
        """Keys of that order, without their oldest word."""
        kept = np.full(self.width, ~np.uint64(0))
        kept[self.limb[-order]] = ~(self.mask << self.shift[-order])
        return keys & kept


class KeyIndex:
    """Numbers distinct keys from 0, in order of first appearance."""

    def __init__(self, width: int) -> None:
        self._keys = np.empty((0, width), np.uint64)
        self._slots = np.empty(0, np.uint32)
        self._size = 0

    @property
    def keys(self) -> Keys:
        return self._keys[: self._size]

    def add(self, keys: Keys) -> NDArray[np.int32]:
        if self._size + len(keys) >= len(self._keys):
            known, room = self.keys, 1 << (self._size + len(keys)).bit_length()
            self._keys = np.empty((room, keys.shape[1]), np.uint64)
            self._slots = np.full(2 * room, _EMPTY, np.uint32)
            _number(known, self._slots, self._keys, 0)
        ids, self._size = _number(keys, self._slots, self._keys, self._size)
        return ids

    def find(self, keys: Keys) -> NDArray[np.int32]:
        """The ids of keys that were all added before, and so need no room."""
        return _number(keys, self._slots, self._keys, self._size)[0]

    def in_order(self) -> tuple[Keys, NDArray[np.int32]]:
        """The keys in rising order, and their ids."""
        if self._keys.shape[1] == 1:  # NumPy's SIMD sort is several times as fast as any argsort
            keys = np.sort(self.keys, axis=0)
            return keys, self.find(keys)
        ids = _sorting_order(self.keys)
        return self.keys.take(ids, axis=0), ids


@kernel
def _pack(rows: Rows, limb: NDArray[np.uint64], shift: NDArray[np.uint64], keys: Keys) -> None:
    """Fills zeroed `keys` from rows of words. Each column goes to its `limb`, at its `shift`."""
    for first in range(0, len(rows), _ROWS_IN_CACHE):
        for column in range(len(limb)):
            into, by = limb[column], shift[column]
            for row in range(np.uint64(first), np.uint64(min(first + _ROWS_IN_CACHE, len(rows)))):
                keys[row, into] |= np.uint64(rows[row, column] - NO_WORD) << by


@kernel
def _unpack(
    keys: Keys, limb: NDArray[np.uint64], shift: NDArray[np.uint64], mask: np.uint64
) -> Rows:
    """The rows of words that `_pack` made `keys` from. `mask` covers the bits of one word."""
    rows = np.empty((len(keys), len(limb)), np.int32)
    for column in range(len(limb)):
        source, by = limb[column], shift[column]
        for row in range(len(keys)):
            rows[row, column] = np.int32(keys[row, source] >> by & mask) + NO_WORD
    return rows


@inline
def _same(keys: Keys, row: int, others: Keys, other_row: np.uint32) -> bool:
    """Whether two keys are equal in every limb."""
    same: bool = keys[row, 0] == others[other_row, 0]
    for limb in range(1, keys.shape[1]):
        same &= keys[row, limb] == others[other_row, limb]
    return same


@kernel
def _number(
    keys: Keys, slots: NDArray[np.uint32], known: Keys, size: int
) -> tuple[NDArray[np.int32], int]:
    """The id of each key, and how many are now known.

    `slots` is an open hash table of ids. New keys join the `size` rows of `known`, which has room.
    """
    ids, homes = np.empty(len(keys), np.int32), np.zeros(len(keys) + 2 * _AHEAD, np.uint32)
    width, mask = keys.shape[1], np.uint64(len(slots) - 1)
    for row in range(len(keys)):
        mixed = keys[row, 0] * _MIX
        for limb in range(1, width):
            mixed = (mixed ^ mixed >> np.uint64(32) ^ keys[row, limb]) * _MIX
        homes[row] = (mixed ^ mixed >> np.uint64(32)) * _MIX >> np.uint64(32) & mask
    for row in range(len(keys)):
        prefetch(slots, homes[row + 2 * _AHEAD])
        prefetch(known, slots[homes[row + _AHEAD]] * width)
        # An empty slot leads to this copy, so no branch has to guess whether the key is new.
        slot, next_id = np.uint64(homes[row]), np.uint32(size)
        for limb in range(width):
            known[next_id, limb] = keys[row, limb]
        while not _same(keys, row, known, min(slots[slot], next_id)):
            slot = slot + np.uint64(1) & mask
        slots[slot] = ids[row] = found = min(slots[slot], next_id)
        size += (found == next_id) & (size + 1 < len(known))
    return ids, size


@kernel
def _sorting_order(keys: Keys) -> NDArray[np.int32]:
    """The rows of `keys` in rising order, by a radix sort that passes over the bits all share."""
    size = len(keys)
    order, next_order = np.empty(size, np.int32), np.empty(size, np.int32)
    values, next_values = np.empty(size, np.uint64), np.empty(size, np.uint64)
    cursors = np.empty(1 << _DIGIT_BITS, np.uint32)
    digits = np.uint64(len(cursors) - 1)
    for row in range(size):
        order[row] = row
    for limb in range(keys.shape[1]):
        varying = np.uint64(0)
        for row in range(size):
            values[row] = keys[np.uint32(order[row]), limb]
            varying |= values[row] ^ values[0]
        for shift in range(np.uint64(64)):
            if not varying >> shift & np.uint64(1):
                continue
            varying &= ~(digits << shift)
            for digit in range(len(cursors)):
                cursors[digit] = 0
            for row in range(size):
                cursors[values[row] >> shift & digits] += 1
            start = 0
            for digit in range(len(cursors)):
                cursors[digit], start = start, start + cursors[digit]
            for row in range(size):
                place = cursors[values[row] >> shift & digits]
                cursors[values[row] >> shift & digits] = place + 1
                next_values[place], next_order[place] = values[row], order[row]
            values, next_values, order, next_order = next_values, values, next_order, order
    return order
