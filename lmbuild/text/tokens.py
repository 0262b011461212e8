"""Tokens as integers. A token is what stands between ASCII spaces or control characters."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.intrinsics import blank_bits, load_8_bytes, trailing_zeros
from segmul.files.encodings import check_utf8
from segmul.files.reading import Block
from segmul.runtime.jit import borrowing, inline, kernel

_Bytes = NDArray[np.uint8]
_Ids = NDArray[np.int32]
_Known = tuple[NDArray[np.uint64], NDArray[np.int64], _Bytes]
"""The tokens of a table, by id: two keys for each, where each starts, and their listing."""

_PADDING = b" " * 128  # kernels read whole vectors, past the end of the text
_LINE_FEED = 10
_SHORT = 15  # a token of up to this many bytes is its own key
_MIX, _MIX_AGAIN = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xC2B2AE3D27D4EB4F)
_FIRST_BYTES = np.array([(1 << 8 * n) - 1 for n in range(9)], np.uint64)


@dataclass(frozen=True)
class Tokens:
    """Line `i` of `block` is `ids[offsets[i] : offsets[i + 1]]`."""

    block: Block
    ids: NDArray[np.int32]
    offsets: NDArray[np.int64]


class Listing(NamedTuple):
    """Token `i` and a line feed are `text[starts[i] : starts[i + 1]]`."""

    text: NDArray[np.uint8]
    starts: NDArray[np.int64]


class TokenTable:
    """Numbers distinct tokens from 0, in order of first appearance. For one thread at a time."""

    def __init__(self) -> None:
        self._size = 0
        self._slots = np.full(1 << 12, -1, np.int32)
        self._keys = np.empty(0, np.uint64)
        self._starts = np.zeros(1, np.int64)
        self._text = np.empty(0, np.uint8)

    def __len__(self) -> int:
        return self._size

    def add(self, data: bytes) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        """The ids of the tokens in `data`, and the offsets of its LF-terminated lines."""
        most = len(data) // 2 + 1
        self._keys = _with_room(self._keys, 2 * self._size, 2 * most)
        self._starts = _with_room(self._starts, self._size + 1, most)
        self._text = _with_room(self._text, int(self._starts[self._size]), len(data) + 1)
        ids, offsets = np.empty(most, np.int32), np.empty(len(data) + 1, np.int64)
        padded = np.frombuffer(data + _PADDING, np.uint8)
        known = self._keys, self._starts, self._text
        self._slots, self._size, tokens, lines = _intern(
            padded, self._slots, known, self._size, (ids, offsets)
        )
        return ids[:tokens], offsets[: lines + 1].copy()

    @property
    def arrays(self) -> Listing:
        """The listing, for a kernel."""
        return Listing(self._text, self._starts)

    def listing(self, start: int = 0) -> bytes:
        """The tokens from id `start` on, one on each line."""
        return self._text[self._starts[start] : self._starts[self._size]].tobytes()

    def spellings(self, start: int = 0) -> list[str]:
        """The tokens from id `start` on."""
        return self.listing(start).decode().split("\n")[:-1]


def intern_block(block: Block) -> tuple[Tokens, bytes]:
    """A block in ids of its own, with the listing of its distinct tokens."""
    table = TokenTable()
    tokens, listing = Tokens(block, *table.add(block.data)), table.listing()
    # Text is valid if its distinct tokens are.
    if b"\0" in block.data or not _is_utf8(listing):
        check_utf8(block.data, block.name, block.first_line)
    return tokens, listing


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def appended[Item: np.generic](
    array: NDArray[Item], used: int, more: NDArray[Item]
) -> NDArray[Item]:
    """`array`, or a larger copy, with `more` after its first `used` items."""
    array = _with_room(array, used, len(more))
    array[used : used + len(more)] = more
    return array


def _with_room[Item: np.generic](array: NDArray[Item], used: int, more: int) -> NDArray[Item]:
    if used + more <= len(array):
        return array
    grown = np.empty(2 * used + more, array.dtype)
    grown[:used] = array[:used]
    return grown


@inline
def _key(data: NDArray[np.uint8], start: int, length: int) -> tuple[np.uint64, np.uint64]:
    """A short token's bytes; for a long one a hash, and a length that no short token can spell."""
    if length <= _SHORT:
        head = load_8_bytes(data, start) & _FIRST_BYTES[min(length, 8)]
        return head, load_8_bytes(data, start + 8) & _FIRST_BYTES[max(length - 8, 0)]
    digest = load_8_bytes(data, start + length - 8)
    for place in range(start, start + length - 8, 8):
        digest = (digest ^ digest >> np.uint64(29)) * _MIX + load_8_bytes(data, place)
    return digest, np.uint64(length) | np.uint64(1 << 62)


@inline
def _home(head: np.uint64, tail: np.uint64, mask: np.uint64) -> np.uint64:
    """The slot where the search for a key begins, in a table of `mask + 1`."""
    mixed = head * _MIX + tail * _MIX_AGAIN
    return (mixed ^ mixed >> np.uint64(32)) * _MIX >> np.uint64(32) & mask


@kernel
def _more_slots(keys: NDArray[np.uint64], size: int, capacity: int) -> NDArray[np.int32]:
    """An open hash table of `capacity` slots for the first `size` tokens. A free slot is -1."""
    slots = np.full(capacity, -1, np.int32)
    mask = np.uint64(capacity - 1)
    for token in range(size):
        slot = _home(keys[2 * token], keys[2 * token + 1], mask)
        while slots[slot] >= 0:
            slot = slot + np.uint64(1) & mask
        slots[slot] = token
    return slots


@borrowing
def _find(slots: _Ids, known: _Known, data: _Bytes, start: int, length: int) -> np.uint64:
    """The slot that holds the id of the token at `start`, or the free one where it belongs."""
    keys, starts, text = known
    (head, tail), mask = _key(data, start, length), np.uint64(len(slots) - 1)
    slot = _home(head, tail, mask)
    while slots[slot] >= 0:
        token = slots[slot]
        same = (keys[np.uint64(2 * token)] == head) & (keys[np.uint64(2 * token + 1)] == tail)
        if same and length > _SHORT:
            for i in range(length):
                same &= text[np.uint64(starts[token] + i)] == data[np.uint64(start + i)]
        if same:
            break
        slot = slot + np.uint64(1) & mask
    return slot


@borrowing
def _remember(known: _Known, token: int, data: _Bytes, start: int, length: int) -> None:
    """Adds the token at `start` to the known ones, as `token`, which is the next id."""
    keys, starts, text = known
    keys[2 * token], keys[2 * token + 1] = _key(data, start, length)
    for i in range(length):
        text[starts[token] + i] = data[start + i]
    text[starts[token] + length], starts[token + 1] = _LINE_FEED, starts[token] + length + 1


@kernel
def _intern(
    data: _Bytes, slots: _Ids, known: _Known, size: int, out: tuple[_Ids, NDArray[np.int64]]
) -> tuple[_Ids, int, int, int]:
    """Fills `out` with the id of each token of padded text, and the offsets of its lines.

    New tokens join the `size` known ones. Gives the slots, which may have grown, the new size, and
    the numbers of tokens and lines. Blanks are found 64 bytes at a time, as the bits of a word.
    """
    ids, offsets = out
    tokens = lines = after_blank = offsets[0] = 0
    for window in range(0, len(data) - 64, 64):
        if 4 * size > len(slots):
            slots = _more_slots(known[0], size, 4 * len(slots))
        blanks = blank_bits(data, window)
        while blanks:
            start, end = after_blank, window + trailing_zeros(blanks)
            blanks &= blanks - np.uint64(1)
            after_blank, length = end + 1, end - start
            if length:
                slot = _find(slots, known, data, start, length)
                if slots[slot] < 0:
                    _remember(known, size, data, start, length)
                    slots[slot], size = size, size + 1
                ids[np.uint64(tokens)] = slots[slot]
                tokens += 1
            if data[np.uint64(end)] == _LINE_FEED:
                lines += 1
                offsets[lines] = tokens
    return slots, size, tokens, lines
