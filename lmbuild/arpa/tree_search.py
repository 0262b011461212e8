"""Sorting and searching n-grams that are given as a prefix row and a last word."""

import numpy as np
from numpy.typing import NDArray

from segmul.runtime.jit import kernel

ABSENT = -1


def sorted_rows(
    prefix: NDArray[np.int32], word: NDArray[np.int32], prefixes: int, words: int
) -> NDArray[np.int32]:
    """The rows in order of prefix and then of word, by two counting sorts."""
    rows = rows_by_key(word, words)
    return _stable_sort(rows, prefix.take(rows), first_children(prefix, prefixes))


def rows_by_key(keys: NDArray[np.int32], size: int) -> NDArray[np.int32]:
    """The rows in order of `keys`, which are below `size`. Equal ones keep their sequence."""
    return _stable_sort(np.arange(len(keys), dtype=np.int32), keys, first_children(keys, size))


@kernel
def first_children(prefix: NDArray[np.int32], prefixes: int) -> NDArray[np.int32]:
    """Once sorted, the rows with prefix `p` are `first[p] : first[p + 1]`."""
    first = np.zeros(prefixes + 1, np.int32)
    for row in range(len(prefix)):
        first[np.uint64(prefix[row] + 1)] += 1
    for place in range(prefixes):
        first[place + 1] += first[place]
    return first


@kernel
def _stable_sort(
    rows: NDArray[np.int32], keys: NDArray[np.int32], next_place: NDArray[np.int32]
) -> NDArray[np.int32]:
    """`rows` in the order of their `keys`. It uses up `next_place`, where each key begins."""
    ordered = np.empty_like(rows)
    for place in range(len(rows)):
        key = np.uint32(keys[place])
        ordered[np.uint32(next_place[key])] = rows[place]
        next_place[key] += 1
    return ordered


@kernel
def find_children(
    first: NDArray[np.int32],
    last_words: NDArray[np.int32],
    prefixes: NDArray[np.int32],
    words: NDArray[np.int32],
) -> NDArray[np.int32]:
    """The row of each prefix and word, or ABSENT."""
    rows = np.full(len(words), ABSENT, np.int32)
    for place in range(len(words)):
        prefix, word = prefixes[place], words[place]
        if prefix != ABSENT:
            row = np.int64(first[np.uint64(prefix)])
            size = first[np.uint64(prefix + 1)] - row
            while size > 1:
                half = size >> 1
                row += half * (last_words[np.uint64(row + half)] <= word)
                size -= half
            if size and last_words[np.uint64(row)] == word:
                rows[place] = row
    return rows
