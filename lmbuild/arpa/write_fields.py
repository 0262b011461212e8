"""Words and numbers as bytes, for the kernels that write ARPA and count files.

Each step may write up to SLACK bytes past the position it returns.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.intrinsics import load_8_bytes, store_8_bytes
from segmul.runtime.jit import inline, kernel

SLACK = 24
TAB, LINE_FEED = 9, 10
LONGEST_NUMBER = 21

_MINUS, _POINT, _ZERO = b"-.0"
_THREE_DIGITS = np.array([int.from_bytes(b"%03d" % n, "little") for n in range(1000)], np.uint32)


class Spellings(NamedTuple):
    """Word `i` and a space are `text[starts[i] : starts[i + 1]]`."""

    text: NDArray[np.uint8]
    starts: NDArray[np.int64]


def spell(vocabulary: Sequence[str]) -> Spellings:
    text = np.frombuffer(" ".join([*vocabulary, "_" * SLACK]).encode(), np.uint8)
    return Spellings(text, np.concatenate([[0], np.flatnonzero(text == ord(" ")) + 1]))


@kernel
def spelt_size(starts: NDArray[np.int64], words: NDArray[np.int32]) -> int:
    """How many bytes `put_words` needs for all the rows of `words`."""
    size = 0
    for word in words.ravel():
        size += starts[np.uint64(word + 1)] - starts[np.uint64(word)]
    return size


@inline
def put_words(
    out: NDArray[np.uint8],
    at: int,
    text: NDArray[np.uint8],
    starts: NDArray[np.int64],
    words: NDArray[np.int32],
    row: int,
) -> int:
    """Writes one row of `words` at `at`, each with a space after it. Gives the place after them."""
    for column in range(words.shape[1]):
        word = np.uint64(words[row, column])
        start, length = starts[word], starts[word + np.uint64(1)] - starts[word]
        store_8_bytes(out, at, load_8_bytes(text, start))
        store_8_bytes(out, at + 8, load_8_bytes(text, start + 8))
        store_8_bytes(out, at + 16, load_8_bytes(text, start + 16))
        done = SLACK
        while done < length:
            store_8_bytes(out, at + done, load_8_bytes(text, start + done))
            done += 8
        at += length
    return at


@kernel
def put_integer(out: NDArray[np.uint8], at: int, number: int) -> int:
    """Writes a number of 0 or more at `at`, and gives the place after it."""
    end, rest = at + 1, number // 10
    while rest:
        end, rest = end + 1, rest // 10
    for place in range(end - 1, at - 1, -1):
        out[place] = _ZERO + number % 10
        number //= 10
    return end


@inline
def put_decimal(out: NDArray[np.uint8], at: int, value: float) -> int:
    """Writes `value` with six decimals at `at`, and gives the place after it."""
    millionths = np.uint64(abs(np.float64(value)) * 1e6 + 0.5)
    out[np.uint64(at)] = _MINUS
    at += int((value < 0) & (millionths > np.uint64(0)))
    thousandths = millionths // np.uint64(1000)
    whole = thousandths // np.uint64(1000)
    if whole < np.uint64(10):
        out[np.uint64(at)] = np.uint64(_ZERO) + whole
        at += 1
    else:
        at = put_integer(out, at, np.int64(whole))  # type: ignore[arg-type]
    first = np.uint64(_THREE_DIGITS[thousandths - whole * np.uint64(1000)])
    last = np.uint64(_THREE_DIGITS[millionths - thousandths * np.uint64(1000)])
    store_8_bytes(out, at, np.uint64(_POINT) | first << np.uint64(8) | last << np.uint64(32))
    return at + 7
