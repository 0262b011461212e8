"""Normalises text as it grows, a piece at a time, and keeps each step in a table for kernels.

The table is a transducer, built as far as it is needed. Its states hold only the last unit or two,
so one step in Python serves every hypothesis that ends alike, in this clip and in later ones.
"""

import codecs
import re
import threading
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from asr.neural.index import count_of, new_index, pairs_from, with_room
from lmbuild.text.languages.base import BREAK, Language, is_word_character
from lmbuild.text.languages.unspaced import UnspacedLanguage
from lmbuild.text.languages.zh_scripts import to_simplified
from lmbuild.unit_scorer.scorer import UnitScorer

_RUNS = "settled", "closed", "open", "stop"
READING = np.dtype([(field, "i4") for field in ("state", "hold", "as_piece", "tail", *_RUNS)])
"""A `_Reading`, found by the state before it and a piece. Its units are three runs of SPELLING.
`as_piece` numbers its pending text, and `tail` what of that may grow. `hold` is 0 until filled."""

SPELLING = np.dtype([("first", "i4"), ("stop", "i4"), ("unknown_letters", "i4")])
"""A whole unit is `first`. One in progress may become any of the units `first:stop`."""

# A piece's number, modulo KINDS, is its kind. If that exceeds the `hold` of the text before it, a
# new unit begins there, so it is read as if after a space: from one of only a few states. A piece
# that RETRACTS undoes the last such cut, as a Thai silent letter joins the cluster before it.
KINDS = 4
RETRACTS, _PLAIN, _STARTS_A_UNIT, STARTS_WITH_SPACE = range(KINDS)
_LOOSE, _HELD = _PLAIN, _STARTS_A_UNIT
SPACE, END = _PLAIN, KINDS + _PLAIN
"""The numbers of a space, and of the end of the text, which is read as one."""

_GARBLED = "\ufffd"
_DIGIT = re.compile(r"\d")
_PUNCTUATION = ",!?，！？、。"
_KEPT_CLUSTERS, _KEPT_UNITS = 2, 6
"""A sign can join the last cluster to the one before it. A number depends on more than that."""
_FIRST_ROOM, _MOST_READINGS = 1 << 12, 1 << 16


class Reader:
    """The readings of one model's language. Threads share it, and hold `lock` to use it."""

    def __init__(self, model: UnitScorer, simplified: bool) -> None:
        self.lock, self.simplified = threading.RLock(), simplified
        self.index, self.readings = new_index(_FIRST_ROOM), np.zeros(_FIRST_ROOM, READING)
        self.spellings = np.zeros(_FIRST_ROOM, SPELLING)
        self.readings[0]["hold"] = _HELD
        self._language, self._units = model.language, model.units
        self._cuts = _Cuts(model.language)
        self._filled, self._spelt = 1, 0
        self._pieces, self._piece_numbers = [b" ", b" "], {b" ": SPACE}
        self._states, self._state_numbers = [(0, b"")], {(0, b""): (0, _HELD, SPACE)}
        self._tails = {("", b""): 0}
        self._whole: dict[str, tuple[int, int, int]] = {}
        self._begun: dict[str, tuple[int, int, int]] = {}
        self._unknown: dict[str, int] = {}
        self._alphabet: tuple[Sequence[bytes], NDArray[np.int64]] = (), np.array([END])

    def number(self, piece: bytes) -> int:
        if piece not in self._piece_numbers:
            self._pieces.append(piece)
            self._piece_numbers[piece] = KINDS * (len(self._pieces) - 1) + self._cuts.kind(piece)
        return self._piece_numbers[piece]

    def numbers(self, pieces: tuple[bytes, ...]) -> NDArray[np.int64]:
        """Of each piece, and then END."""
        if pieces != self._alphabet[0]:
            self._alphabet = pieces, np.array([*map(self.number, pieces), END], np.int64)
        return self._alphabet[1]

    def fill(self) -> None:
        """Reads what kernels have added to the index, and leaves them room to add more."""
        rows = []
        spellings: list[tuple[int, int, int]] = []
        for state, piece in pairs_from(self.index, self._filled):
            context, pending = self._states[state]
            found = _read(self._language, context, pending + self._pieces[piece // KINDS])
            first = self._spelt + len(spellings)
            spellings += map(self._whole_unit, found.settled + found.closed)
            runs = first, first + len(found.settled), self._spelt + len(spellings)
            spellings += map(self._begun_unit, found.open)
            tail = self._as_in_model(found.open[0]) if found.open else "", found.fragment
            numbers = *self._state(found), self._tails.setdefault(tail, len(self._tails))
            rows.append((*numbers, *runs, self._spelt + len(spellings)))
        filled, spelt = self._filled + len(rows), self._spelt + len(spellings)
        self.spellings = with_room(self.spellings, spelt)
        self.readings = with_room(self.readings, filled + _FIRST_ROOM // 2)
        self.index = with_room(self.index, filled + _FIRST_ROOM // 2)
        self.spellings[self._spelt : spelt] = spellings
        self.readings[self._filled : filled] = rows
        self._filled, self._spelt = filled, spelt

    def _state(self, reading: _Reading) -> tuple[int, int, int]:
        state = reading.context, reading.pending
        if state not in self._state_numbers:
            self._states.append(state)
            hold = self._cuts.hold(reading.pending)
            self._state_numbers[state] = len(self._states) - 1, hold, self.number(reading.pending)
        return self._state_numbers[state]

    def _whole_unit(self, written: str) -> tuple[int, int, int]:
        """Each unknown unit has an id of its own, so that texts with different ones stay apart."""
        if written not in self._whole:
            unit = self._as_in_model(written)
            at, letters = bisect_left(self._units, unit), 0
            if self._units[at : at + 1] != [unit]:
                at = self._unknown.setdefault(unit, len(self._units) + len(self._unknown))
                letters = len(unit)
            self._whole[written] = at, at + 1, letters
        return self._whole[written]

    def _begun_unit(self, written: str) -> tuple[int, int, int]:
        if written not in self._begun:
            unit = self._as_in_model(written)
            first = bisect_left(self._units, unit)
            stop = bisect_left(self._units, unit + "\U0010ffff", first)
            self._begun[written] = first, stop, len(unit) if first == stop else 0
        return self._begun[written]

    def _as_in_model(self, unit: str) -> str:
        return _simplified_unit(unit) if self.simplified else unit


_readers: WeakKeyDictionary[UnitScorer, Reader] = WeakKeyDictionary()
_simplified_unit = lru_cache(maxsize=1 << 14)(to_simplified)


def reader_of(model: UnitScorer, simplified: bool) -> Reader:
    """The same one until it has grown large, which keeps memory flat over a long run."""
    reader = _readers.get(model)
    if not reader or reader.simplified != simplified or count_of(reader.index) > _MOST_READINGS:
        reader = _readers[model] = Reader(model, simplified)
    return reader


class _Cuts:
    """Where a unit is sure to begin, by the classes of characters that the language gives."""

    def __init__(self, language: Language) -> None:
        def one_of(name: str, also: str = "") -> str:
            members = getattr(language, name, "")
            return f"[{members}{also}]" if members else "(?!)"

        starter, holder, sign = map(one_of, ("starters", "holders", "signs"))
        self._starts = re.compile(starter).match
        # Half a character may turn out to be a retractor.
        self._retracts = re.compile(one_of("retractors", _GARBLED)).search
        ending = f"(?:(?!{holder}){starter}(?:(?!{holder}){sign})*|[A-Za-z{_PUNCTUATION}])"
        self._is_loose = re.compile(rf"\D*{ending}").fullmatch

    def kind(self, piece: bytes) -> int:
        text = piece.decode(errors="replace")
        if piece.startswith(b" "):
            return STARTS_WITH_SPACE
        if self._retracts(text):
            return RETRACTS
        return _STARTS_A_UNIT if self._starts(text) else _PLAIN

    def hold(self, pending: bytes) -> int:
        return _LOOSE if self._is_loose(pending.decode(errors="replace")) else _HELD


class _Reading(NamedTuple):
    settled: tuple[str, ...]
    """Units that no more text can change."""
    context: int
    pending: bytes
    """What follows them, to be read again when more comes."""
    closed: tuple[str, ...]
    """The units of `pending` so far, less one that may yet grow."""
    open: tuple[str, ...]
    """That one, normalised, and then as it was written if that differs."""
    fragment: bytes
    """The first bytes of a character."""


def _read(language: Language, context: int, pending: bytes) -> _Reading:
    """`context` is the language's, from the text before `pending`."""
    text, used = codecs.utf_8_decode(pending, "replace", False)
    tokens = text.split()
    last = tokens.pop() if text[-1:].strip() else ""
    settled: tuple[str, ...] = ()
    for token in tokens:
        settled += _units(language, token, context)
        context = language.context(token)
    closed = _units(language, last, context) if last else ()
    if isinstance(language, UnspacedLanguage) and len(closed) > _KEPT_CLUSTERS:
        head, last = _split_phrase(language, last, closed)
        settled, closed = settled + closed[:head], closed[head:]
    spellings: tuple[str, ...] = ()
    if closed and _may_grow(last[-1]):
        closed, spellings = closed[:-1], closed[-1:]
        # A Vietnamese tone mark moves when a consonant follows: hòa, but hoàn.
        if language.joiner and not closed and last.isalpha() and last.lower() != spellings[0]:
            spellings += (last.lower(),)
    fragment = pending[used:]
    return _Reading(settled, context, last.encode() + fragment, closed, spellings, fragment)


def _units(language: Language, token: str, context: int) -> tuple[str, ...]:
    """Punctuation is no evidence of where words end: a recogniser's is its own guess."""
    units = tuple(filter(BREAK.__ne__, language.token_units(token, context)))
    return units + (_GARBLED,) * token.count(_GARBLED)


def _may_grow(character: str) -> bool:
    return character == "'" or (is_word_character(character) and not character.isdecimal())


def _split_phrase(
    language: UnspacedLanguage, phrase: str, units: tuple[str, ...]
) -> tuple[int, str]:
    """How many units can be settled, and the text after them. This keeps a step's cost flat."""
    ending = "".join(units[-_KEPT_CLUSTERS:])
    if "".join(units) == phrase and language.in_script(phrase):
        return len(units) - _KEPT_CLUSTERS, ending
    is_plain = language.in_script(phrase[-len(ending) :]) and not _DIGIT.search(phrase)
    kept = _KEPT_CLUSTERS if is_plain else _KEPT_UNITS
    for start, _ in language.spans(phrase)[-kept:][:1] if len(units) > kept else ():
        tail = phrase[start:]
        if not _DIGIT.search(tail):
            head = _units(language, phrase[:start], 0)
            if head + _units(language, tail, 0) == units:
                return len(head), tail
    return 0, phrase
