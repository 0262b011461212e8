"""The lines of an ARPA section: `log10 probability, words, optional log10 back-off weight`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa.model import LOG_ZERO
from segmul.errors import InputError
from segmul.files.reading import Block
from segmul.runtime.jit import inline, kernel

_ROUNDING_ABOVE_ZERO = 1e-3  # some toolkits write a certain event's log a little too high
_POWERS_OF_TEN = 10.0 ** np.arange(23)
_TAB, _LINE_FEED, _SPACE, _PLUS, _MINUS, _POINT, _ZERO, _NINE, _E = b"\t\n +-.09e"
_INFINITY = np.frombuffer(b"infinity", np.uint8)
_LOWER_CASE = 32

_Bytes = NDArray[np.uint8]
_Values = tuple[NDArray[np.float32], NDArray[np.float32]]
"""Log probabilities and back-off weights."""


@dataclass(frozen=True)
class Entries:
    block: Block
    words: bytes
    """The n-grams' words alone."""
    log_probs: NDArray[np.float32]
    backoffs: NDArray[np.float32]
    regular: bool
    """Whether the fields stand between single tabs and every number is one that all tools read."""

    def place(self, entry: int) -> str:
        lines = enumerate(self.block.data.split(b"\n"), self.block.first_line)
        filled = [number for number, line in lines if line and max(line) > _SPACE]
        return f"{self.block.name}:{filled[entry]}"


def parse_entries(block: Block, order: int) -> Entries:
    data = np.frombuffer(block.data, np.uint8)
    words = np.empty_like(data)
    log_probs, backoffs = np.empty((2, len(data) // (2 * order + 2) + 1), np.float32)
    entries, size, regular, fault = _parse(data, order, words, (log_probs, backoffs))
    if fault >= 0:
        number = block.first_line + block.data.count(b"\n", 0, fault)
        line = block.data[fault : block.data.index(b"\n", fault)].decode()
        raise InputError(
            f"{block.name}:{number}: {line[:60]!r} is not a {order}-gram entry. Expected a log "
            f"probability of 0 or less, {order} word(s), and perhaps a back-off weight."
        )
    return Entries(
        block,
        words[:size].tobytes(),
        log_probs[:entries].copy(),
        backoffs[:entries].copy(),
        regular,
    )


@kernel
def _number(data: _Bytes, at: int, end: int) -> float:
    """The number that `data[at:end]` spells, or NaN."""
    sign = -1.0 if data[at] == _MINUS else 1.0
    at += data[at] == _MINUS or data[at] == _PLUS
    start, digits, point, value = at, 0, -1, 0.0
    while at < end:
        byte = data[np.uint64(at)]
        if _ZERO <= byte <= _NINE:
            value = 10 * value + (byte - _ZERO)
            digits += 1
        elif byte == _POINT and point < 0:
            point = digits
        else:
            break
        at += 1
    decimals = digits - point if point >= 0 else 0
    if digits and at == end and decimals < len(_POWERS_OF_TEN):
        return float(sign * value / _POWERS_OF_TEN[decimals])
    if not digits:
        infinite = end - start == 3 or end - start == len(_INFINITY)
        for place in range(start, end):
            infinite = infinite and data[place] | _LOWER_CASE == _INFINITY[place - start]
        return sign * np.inf if infinite else np.nan
    exponent, exponent_sign = 0.0, 1.0
    if at < end:
        exponent_sign = -1.0 if data[at + 1] == _MINUS else 1.0
        first = at + 1 + (data[at + 1] == _MINUS or data[at + 1] == _PLUS)
        if data[at] | _LOWER_CASE != _E or first >= end:
            return np.nan
        for place in range(first, end):
            if not _ZERO <= data[place] <= _NINE:
                return np.nan
            exponent = 10 * exponent + (data[place] - _ZERO)
    return float(sign * value * 10.0 ** (exponent_sign * exponent - decimals))


@inline
def _field_end(data: _Bytes, at: int) -> int:
    """The place of the first blank or control character from `at` on."""
    while data[np.uint64(at)] > _SPACE:
        at += 1
    return at


@inline
def _copy_field(data: _Bytes, at: int, words: _Bytes, size: int) -> tuple[int, int]:
    """Puts the field at `at`, and a space, after `size` bytes of `words`. Gives both new places."""
    while data[np.uint64(at)] > _SPACE:
        words[np.uint64(size)] = data[np.uint64(at)]
        at, size = at + 1, size + 1
    words[np.uint64(size)] = _SPACE
    return at, size + 1


@kernel
def _parse(data: _Bytes, order: int, words: _Bytes, values: _Values) -> tuple[int, int, bool, int]:
    """Fills `words` and `values` from whole lines of one order's section.

    Gives the number of entries, the bytes of their words, whether they are regular, and the start
    of the first faulty line or -1.
    """
    at, entries, size, regular = 0, 0, 0, True
    while at < len(data):
        line_start = field_end = at
        fields, log_prob, backoff = 0, 0.0, 0.0
        while data[np.uint64(at)] != _LINE_FEED:
            if data[np.uint64(at)] <= _SPACE:
                at += 1
                continue
            if fields:
                separator = _SPACE if 1 < fields <= order else _TAB
                regular &= at == field_end + 1 and data[np.uint64(field_end)] == separator
            else:
                regular &= at == line_start
            if 0 < fields <= order:
                at, size = _copy_field(data, at, words, size)
            else:
                start, at = at, _field_end(data, at)
                if fields:
                    backoff = _number(data, start, at)
                else:
                    log_prob = _number(data, start, at)
            field_end, fields = at, fields + 1
        regular &= at == field_end
        at += 1
        if fields:
            in_range = log_prob < _ROUNDING_ABOVE_ZERO and backoff < 1e30
            if not (in_range and order < fields <= order + 2):
                return entries, size, regular, line_start
            if log_prob > 0 or min(log_prob, backoff) < -1e30:
                regular = False
                log_prob, backoff = max(min(log_prob, 0.0), LOG_ZERO), max(backoff, LOG_ZERO)
            values[0][np.uint64(entries)], values[1][np.uint64(entries)] = log_prob, backoff
            entries += 1
    return entries, size, regular, -1
