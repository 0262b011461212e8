"""Normalising a token by its shape, so that few distinct tokens reach the Python normaliser.

A token's shape has a stand-in for each ordinary word and number in it: `(Hà-Nội),` and `(On-line),`
are both `(qq-qq),`. Python normalises the shape, and each word and number alone. A kernel then puts
their units in place of the stand-ins' units. So no rule of a language is written twice.
"""

import re
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.intrinsics import store_8_bytes
from lmbuild.text.encode_cuts import character_at
from lmbuild.text.languages.base import ShapeRules
from lmbuild.text.tokens import Listing
from segmul.runtime.jit import borrowing, kernel, wide

_Bytes = NDArray[np.uint8]
_Ids = NDArray[np.int32]

# `&` is missing, since it may begin an entity that joins the letters around it.
_PUNCTUATION = "!\"#$%'()*+,-./:;<=>?@[\\]^_`{|}~“”‘’«»…–—•°£€"
_CODES = 0x2100
_NO_SHAPE, _KEPT, _DIGIT = -1, 0, -2
_HASHES = 65521
_LONGEST_TOKEN = 100  # in bytes: substitution takes quadratic time
_LONGEST_NUMBER = 4
_MOST_DIGITS = 15  # more may be read one by one, even in groups
_BLANK, _LINE_FEED, _ZERO = b" \n0"
_STAND_IN = np.uint64(int.from_bytes(b" qq ", "little"))
_MOST_GROWTH = 8


class ShapeTables(NamedTuple):
    letters: _Ids
    """By code: a letter's lower case in UTF-8, plus its length << 24. Else what the code is."""
    is_keyword: NDArray[np.bool_]
    """By a hash of the word. A collision only keeps a word in its shape."""
    numbers: _Ids
    """At a number with 1 written before it: the first stand-in and the end of its range."""


class Shapes(NamedTuple):
    """Two texts with a line for each token."""

    shapes: bytes
    parts: bytes
    """Each stand-in of the shape, followed by the word or number that it replaces."""


@cache
def shape_tables(rules: ShapeRules | None) -> ShapeTables:
    """Without rules, every token is its own shape."""
    letters = np.full(_CODES, _NO_SHAPE, np.int32)
    numbers = np.full((2 * 10**_LONGEST_NUMBER, 2), _KEPT, np.int32)
    tables = ShapeTables(letters, np.zeros(_HASHES, np.bool_), numbers)
    if rules is None:
        return tables
    letters[list(map(ord, _PUNCTUATION))], letters[_ZERO : _ZERO + 10] = _KEPT, _DIGIT
    for letter in re.findall(rules.letter, "".join(map(chr, range(_CODES - 1)))):
        if letter.isalpha() and len(letter.lower()) == 1:
            lower = letter.lower().encode()
            letters[ord(letter)] = int.from_bytes(lower, "little") | len(lower) << 24
    for word in rules.keywords:
        digest = 0
        for letter in word:
            digest = (digest * 31 + int(letters[ord(letter)])) % _HASHES
        tables.is_keyword[digest] = True
    numbers[10_000:11_000] = _NO_SHAPE  # as a year, 0550 is read like a stand-in
    for low, high in ((int(f"1{end}") for end in ends) for ends in rules.numbers):
        numbers[low : high + 1] = (low + high) // 2, high
    return tables


def shapes_of(listing: Listing, tokens: _Ids, tables: ShapeTables) -> Shapes:
    room = _MOST_GROWTH * int((listing.starts[tokens + 1] - listing.starts[tokens]).sum() + 1)
    shapes, parts = np.empty(room, np.uint8), np.empty(room, np.uint8)
    sizes = _shapes(listing, tokens, tables, shapes, parts)
    return Shapes(shapes[: sizes[0]].tobytes(), parts[: sizes[1]].tobytes())


def substituted(
    pool: _Ids, shapes: _Ids, parts: _Ids, offsets: NDArray[np.int64]
) -> tuple[_Ids, _Ids]:
    """The units of some tokens end to end, and how many each has.

    `shapes` and `parts` are places in `pool`, which holds a number of units and then the units.
    A token gets -1 units if its stand-ins are not found just once each and in order.
    """
    units = np.empty(pool[shapes].sum() + pool[parts].sum(), np.int32)
    lengths = np.empty_like(shapes)
    return units[: _substitute(pool, shapes, parts, offsets, units, lengths)], lengths


@borrowing
def _copy(source: _Bytes, start: int, stop: int, out: _Bytes, at: int) -> int:
    """Writes `source[start:stop]` at `at`, and gives the place after it."""
    for place in range(start, stop):
        out[np.uint64(at + place - start)] = source[np.uint64(place)]
    return at + stop - start


@borrowing
def _put_word(
    text: _Bytes, place: int, letters: _Ids, out: _Bytes, at: int
) -> tuple[int, int, int]:
    """Writes the word at `place` in lower case. Gives its end, its end in `out`, and its hash."""
    digest = 0
    while True:
        code, length = character_at(text, place)
        lower = letters[min(code, _CODES - 1)]
        if lower <= 0:
            return place, at, digest
        store_8_bytes(out, at, np.uint64(lower))
        place, at, digest = place + length, at + (lower >> 24), (digest * 31 + lower) % _HASHES


@borrowing
def _put_shape(
    text: _Bytes, place: int, tables: ShapeTables, out: tuple[_Bytes, _Bytes], ends: tuple[int, int]
) -> tuple[int, int]:
    """Adds the token at `place` to the texts of `Shapes`. Gives their new `ends`, or -1."""
    (letters, is_keyword, numbers), (shapes, parts), (shape_end, parts_end) = tables, out, ends
    digits = last_number = stand_in = 0
    while text[place] != _LINE_FEED:
        code, length = character_at(text, place)
        start, kind = place, letters[min(code, _CODES - 1)]
        if kind == _NO_SHAPE:
            return -1, -1
        if kind == _KEPT:
            place += length
        elif kind == _DIGIT:
            number = 1
            while _ZERO <= text[place] < _ZERO + 10 and number < len(numbers):
                number, place = 10 * number + text[place] - _ZERO, place + 1
            length = place - start
            digits += length
            if number >= len(numbers) or digits > _MOST_DIGITS:
                return -1, -1
            # Stand-ins rise where the numbers do: 15-20 is a range, and 20-15 a score.
            first, last = numbers[number, 0], numbers[number, 1]
            rises = last_number < number and _KEPT < first <= stand_in <= last
            stand_in, last_number = stand_in + 1 if rises else first, number
            if not _KEPT <= stand_in <= last:
                return -1, -1
            if stand_in != _KEPT:
                rest = stand_in
                for digit in range(length - 1, -1, -1):
                    shapes[shape_end + digit] = parts[parts_end + 1 + digit] = _ZERO + rest % 10
                    rest //= 10
                parts[parts_end] = parts[parts_end + 1 + length] = _BLANK
                parts_end = _copy(text, start, place, parts, parts_end + 2 + length)
                shape_end += length
                continue
        else:
            store_8_bytes(parts, parts_end, _STAND_IN)
            place, word_end, digest = _put_word(text, place, letters, parts, parts_end + 4)
            if not is_keyword[digest]:
                store_8_bytes(shapes, shape_end, _STAND_IN >> np.uint64(8))
                shape_end, parts_end = shape_end + 2, word_end
                continue
        shape_end = _copy(text, start, place, shapes, shape_end)
    return shape_end, parts_end


@kernel
def _shapes(
    listing: Listing, tokens: _Ids, tables: ShapeTables, shapes: _Bytes, parts: _Bytes
) -> tuple[int, int]:
    """Fills the two texts of `Shapes`, and gives their sizes."""
    text, starts = listing
    ends = wide(0), wide(0)
    for token in tokens:
        start, stop = starts[token], starts[token + 1] - 1
        shape_end = parts_end = -1
        if stop - start <= _LONGEST_TOKEN:
            shape_end, parts_end = _put_shape(text, start, tables, (shapes, parts), ends)
        if shape_end < 0:
            shape_end, parts_end = _copy(text, start, stop, shapes, ends[0]), ends[1]
        shapes[shape_end] = parts[parts_end] = _LINE_FEED
        ends = shape_end + 1, parts_end + 1
    return ends


@kernel
def _substitute(
    pool: _Ids, shapes: _Ids, parts: _Ids, offsets: NDArray[np.int64], units: _Ids, lengths: _Ids
) -> int:
    """Fills the `units` and `lengths` of `substituted`, and gives the number of units."""
    size = 0
    for token in range(len(shapes)):
        start, fits, part = size, True, offsets[token]
        place = shapes[token] + 1
        end = place + pool[place - 1]
        while place < end:
            is_next = is_any = False
            for other in range(offsets[token], offsets[token + 1], 2):
                stand_in, same = parts[other], 0
                while same < min(pool[stand_in], end - place):
                    if pool[place + same] != pool[stand_in + 1 + same]:
                        break
                    same += 1
                is_any |= same == pool[stand_in]
                is_next |= same == pool[stand_in] and other == part
            source, length, step = place, 1, 1
            if is_next:
                source, length, step = parts[part + 1] + 1, pool[parts[part + 1]], pool[parts[part]]
                part += 2
            fits &= is_next == is_any
            for unit in range(length):
                units[size + unit] = pool[source + unit]
            place, size = place + step, size + length
        if fits and part == offsets[token + 1]:
            lengths[token] = size - start
        else:
            lengths[token], size = -1, start
    return size
