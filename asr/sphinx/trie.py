"""Writes pocketsphinx's binary language model.

Its own ARPA reader is some twenty times slower, and misreads or crashes on several kinds of file.
The format is a trie entered by an n-gram's last word, with 16-bit values, packed bit by bit.
"""

import math
import struct
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from asr.sphinx.trie_layout import BINS, MAGIC, packed_bytes
from lmbuild.arpa.levels import Rows
from lmbuild.arpa.tree import NgramTree
from lmbuild.arpa.tree_search import first_children, sorted_rows
from segmul.runtime.jit import kernel

_UNITS_PER_LOG10 = math.log(10) / math.log(1.0001)
_AS_GOOD_AS_ZERO = -25.0


def write_trie(tree: NgramTree, stream: BinaryIO) -> None:
    counts, words = tree.counts, len(tree.vocabulary)
    rank = first_word = tree.levels[0].word
    unigrams = np.zeros(words + 1, [("logprob", "<f4"), ("backoff", "<f4"), ("next", "<u4")])
    unigrams["logprob"][:-1] = tree.levels[0].logprob * _UNITS_PER_LOG10
    unigrams["backoff"][:-1] = tree.levels[0].backoff * _UNITS_PER_LOG10
    tables, packed = [], []
    for order, level in enumerate(tree.levels[1:], 2):
        parent, first_word = rank[level.suffix], first_word[level.prefix]
        rows = sorted_rows(parent, first_word, counts[order - 2], words)
        if order == 2:
            unigrams["next"] = first_children(parent, words)
        centres, codes = _quantised(level.logprob)
        tables.append(centres)
        fields = [(first_word[rows], words.bit_length()), (codes[rows], 16)]
        if order < len(counts):
            rank = np.empty_like(rows)
            rank[rows] = np.arange(len(rows))
            centres, codes = _quantised(level.backoff)
            tables.append(centres)
            children = first_children(rank[tree.levels[order].suffix], len(rows))
            fields = [fields[0], (codes[rows], 16), fields[1]]
            fields.append((children, counts[order].bit_length()))
        packed.append(_packed(fields, packed_bytes(counts, order)))
    stream.write(MAGIC + struct.pack(f"<B{len(counts)}I", len(counts), *counts))
    if tables:
        stream.write(struct.pack("<i", 1))
    for array in (*tables, unigrams, *packed):
        stream.write(array.tobytes())
    spellings = "".join(f"{word}\0" for word in tree.vocabulary).encode()
    stream.write(struct.pack("<i", len(spellings)) + spellings)


def _quantised(values: NDArray[np.float32]) -> tuple[NDArray[np.float32], Rows]:
    """Evenly spaced bins, after a first one for the -99 that stands for zero."""
    real = values > _AS_GOOD_AS_ZERO
    low, high = values.min(where=real, initial=0), values.max(where=real, initial=1e-3)
    centres = np.append(-99, np.linspace(low, high, BINS - 1)) * _UNITS_PER_LOG10
    steps = np.rint((values - low) * np.float32((BINS - 2) / (high - low)))
    return centres.astype("<f4"), np.where(real, steps + 1, 0).astype(np.int32)


def _packed(fields: list[tuple[Rows, int]], size: int) -> NDArray[np.uint8]:
    """Records of these fields, each with its width in bits."""
    memory = np.zeros(size // 4 + 2, "<u4")
    record, offset = sum(width for _, width in fields), 0
    for values, width in fields:
        _put_bits(memory, values, offset, record)
        offset += width
    return memory.view(np.uint8)[:size]


@kernel
def _put_bits(memory: NDArray[np.uint32], values: Rows, offset: int, stride: int) -> None:
    """Packs `values` into zeroed bits of `memory`: one every `stride` bits, from bit `offset`."""
    for row in range(len(values)):
        bit = offset + row * stride
        shifted = np.int64(values[row]) << (bit & 31)
        memory[bit >> 5] |= shifted & 0xFFFFFFFF
        memory[(bit >> 5) + 1] |= shifted >> 32
