"""Cuts unspaced text into pieces that repeat, so that each is normalised only once."""

import re
import string
from functools import cache

import numpy as np
from numpy.typing import NDArray

from lmbuild.text.languages.unspaced import UNSEEN, UnspacedLanguage
from segmul.runtime.jit import inline, kernel

_STARTS, _HOLDS, _SIGN, _RETRACTS, _FOREIGN, _DIGIT, _FOLLOWS = 1, 2, 4, 8, 16, 32, 64
# An entity may stand for anything, and what a sign means depends on what it follows.
_ASCII = re.sub("[-+&;.]", "", string.ascii_letters + string.digits + string.punctuation)
_FOREIGN_CHARACTERS = (
    _ASCII
    + "".join(chr(ord(character) + 0xFEE0) for character in _ASCII)
    + "\xa0\u3000、。《》「」『』【】“”‘’…·។៕៖«»๐๑๒๓๔๕๖๗๘๙០១២៣៤៥៦៧៨៩"
)
_BLANK, _LINE_FEED = 32, 10


def cut(data: bytes, language: UnspacedLanguage) -> bytes:
    """`data` with a blank between its pieces. Its own blanks become pieces: no-break spaces."""
    return _cut(np.frombuffer(data, np.uint8), _classes(language)).tobytes()


@cache
def _classes(language: UnspacedLanguage) -> NDArray[np.uint8]:
    plane = np.arange(1 << 16, dtype="<u4").tobytes().decode("utf-32-le", "replace")
    classes = np.zeros(len(plane), np.uint8)
    for flag, members in (
        (_STARTS, language.starters),
        (_HOLDS, language.holders),
        (_SIGN, language.signs + UNSEEN),
        (_RETRACTS, language.retractors),
        (_DIGIT, r"\d"),
        (_FOLLOWS, language.figures.followers if language.figures else ""),
        (_FOREIGN, re.escape(_FOREIGN_CHARACTERS)),
    ):
        for run in re.finditer(f"[{members}]+", plane) if members else ():
            classes[run.start() : run.end()] |= flag
    return classes


@inline
def character_at(data: NDArray[np.uint8], place: int) -> tuple[int, int]:
    """The code and the length of a UTF-8 character; the code is 0 past the basic plane."""
    first = data[np.uint64(place)]
    code, length = np.int64(first), 1
    if first >= 0xF0:
        code, length = np.int64(0), 4
    elif first >= 0xE0:
        rest = (data[np.uint64(place + 1)] & 63) << 6 | data[np.uint64(place + 2)] & 63
        code, length = np.int64((first & 15) << 12 | rest), 3
    elif first >= 0xC0:
        code, length = np.int64((first & 31) << 6 | data[np.uint64(place + 1)] & 63), 2
    return code, length  # type: ignore[return-value]


@kernel
def _cut(data: NDArray[np.uint8], classes: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """UTF-8 text with a blank at each cut, by the `classes` of its characters.

    A blank of the text's own becomes a piece, the no-break space, so that it is not lost.
    """
    pieces = np.empty(5 * len(data), np.uint8)
    place = size = 0
    last_cut, held, in_script, after_figure = -1, True, False, False
    while place < len(data):
        code, length = character_at(data, place)
        if 0 < code <= _BLANK and after_figure and code != _LINE_FEED:
            # What follows a figure, even after a space, may change how it is read.
            pieces[size], pieces[size + 1] = 0xC2, 0xA0
            place, size = place + 1, size + 2
            continue
        if 0 < code <= _BLANK:
            if code == _LINE_FEED:
                pieces[size] = _LINE_FEED
                size += 1
            else:
                pieces[size], pieces[size + 1] = _BLANK, 0xC2
                pieces[size + 2], pieces[size + 3] = 0xA0, _BLANK
                size += 4
            place += 1
            last_cut, held, in_script, after_figure = -1, True, False, False
            continue
        kind = classes[np.uint64(code)]
        held |= after_figure and kind & _FOLLOWS != 0
        after_figure = kind & _DIGIT != 0 or (after_figure and (kind & _SIGN != 0 or code == 0xA0))
        if not held and (kind & _STARTS or (kind & _FOREIGN and in_script)):
            pieces[np.uint64(size)], last_cut = _BLANK, size
            size += 1
        elif kind & _RETRACTS and last_cut >= 0:
            size -= 1
            for moved in range(last_cut, size):
                pieces[moved] = pieces[moved + 1]
            last_cut = -1
        if kind & (_STARTS | _FOREIGN):
            held, in_script = kind & _HOLDS != 0, kind & _STARTS != 0
        elif kind & _HOLDS or not kind & _SIGN:
            held = True
        for byte in range(length):
            pieces[np.uint64(size + byte)] = data[np.uint64(place + byte)]
        place, size = place + length, size + length
    return pieces[:size]
