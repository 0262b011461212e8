"""A map from keys to row numbers that kernels can add to, and that grows by being copied.

It is a digital search tree (Knuth, section 6.3): a row holds a key and two links, and the bits of a
key's hash choose between them. Row 0 is the root. It has no key, and holds the count of rows.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from segmul.runtime.jit import borrowing, wide

Index = NDArray[np.int64]

_MIXER = 0x1E3779B97F4A7C15


def new_index(room: int) -> Index:
    index = np.zeros((room, 3), np.int64)
    index[0, 0] = 1
    return index


def count_of(index: Index) -> int:
    return int(index[0, 0])


@borrowing
def row_of(index: Index, owner: int, label: int) -> int:
    """The row of this pair of 31-bit numbers. A new pair gets the next row, which must exist."""
    key = np.int64(owner) << 32 | np.int64(label)
    bits, row = key * _MIXER, 0
    while True:
        side = 1 if bits < 0 else 2
        if not index[row, side]:
            added = index[0, 0]
            index[row, side], index[added, 0], index[0, 0] = added, key, added + 1
        row, bits = index[row, side], bits << 1
        if index[row, 0] == key:
            return wide(row)


def pairs_from(index: Index, first: int) -> list[tuple[int, int]]:
    """The owner and the label of each row from `first` on."""
    return [divmod(key, 1 << 32) for key in index[first : count_of(index), 0].tolist()]


def with_room(array: NDArray[Any], needed: int) -> NDArray[Any]:
    """`array`, or a longer copy if it has fewer rows than are needed."""
    if needed <= len(array):
        return array
    longer = np.zeros((2 * needed, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer
