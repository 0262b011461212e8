"""Hotwords as a `Scorer`. It matches letters, so any tokens that spell an entry count.

A text scores the best sum of the bonuses of entries that do not overlap, and that begin and end
between units. A begun entry gets its bonus so far in advance, and loses it if the text leaves it.
"""

import codecs
import math
import re
import unicodedata
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from asr.hotwords.entries import Entry, is_han, letter, letters
from asr.neural.scorers import State
from lmbuild.text.languages.base import Language

# In natural logs, tuned on the dev sets. A short entry is easily heard by chance, and the more so
# in a long list. So a bonus grows with the letters, and falls with the number of entries.
_FOR_A_LETTER, _FOR_AN_UNSPACED_LETTER, _FOR_A_HAN_CHARACTER = 1.5, 1.2, 4.5
_FIXED_COST, _LIST_COST, _MOST_BONUS = 1.8, 0.6, 14.0

_UNSPACED = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff]")
_SPACING_SIGNS = "ะาำະາຳ"
_FIRST_HAN_BYTE = 0xE4
_NO_LETTER, _IN_A_WORD, _UNIT, _SIGN = range(4)
"""Kinds of character. A _UNIT may begin one, in a script without spaces."""


class _Matches(NamedTuple):
    begun: tuple[tuple[bytes, float], ...]
    """Beginnings of entries that the text ends in, each with the bonuses that it would displace."""
    last: int
    """The kind of the last character."""
    fragment: bytes
    """The first bytes of the next."""


class HotwordScorer:
    """It keeps nothing of a clip, so all share one."""

    pays_in_advance = True

    def __init__(self, entries: Sequence[Entry], language: Language) -> None:
        strengths = {
            letters(text).encode(): entry.strength
            for entry in entries
            for text in (entry.spelling, language.normalize(entry.spelling))
        }
        self._keys = sorted(filter(None, strengths))
        self._strengths = [strengths[key] for key in self._keys]
        self.start = State(0.0, None, _Matches((), _NO_LETTER, b""))
        self.most_gain = _MOST_BONUS * max(self._strengths)
        self._step = lru_cache(1 << 14)(self._find_step)
        self._bonuses = lru_cache(1 << 15)(self._find_bonuses)

    def extend(self, state: State, piece: bytes) -> State:
        matches, earned, advance = self._step(state.memory, piece)
        return State(state.score - state.advance + earned + advance, None, matches, 0.0, advance)

    def finish(self, state: State) -> State:
        ended = self.extend(state, b" ")
        return State(ended.score - ended.advance, None)

    def gain(self, state: State, piece: bytes) -> float:
        _, earned, advance = self._step(state.memory, piece or b" ")
        return earned + advance - state.advance

    def score(self, text: str) -> float:
        return self.finish(self.extend(self.start, text.encode())).score

    def _find_step(self, matches: _Matches, piece: bytes) -> tuple[_Matches, float, float]:
        """The matches after `piece`, the bonuses of the entries that it ends, and the advance."""
        (begun, last, fragment), earned, bonuses = matches, 0.0, self._bonuses
        characters, fragment = _characters(fragment + piece)
        for written, kind in characters:
            if kind != _SIGN and not kind == last == _IN_A_WORD:
                ended = max([0.0, *[bonuses(text)[0] - cost for text, cost in begun]])
                begun = (*[(text, cost + ended) for text, cost in begun if text], (b"", 0.0))
                earned += ended
            if written:
                grown = [(text + written, cost) for text, cost in begun]
                begun = tuple([each for each in grown if bonuses(each[0])[1] >= 0])
            last = last if kind == _SIGN else kind
        advances = [max(bonuses(t)[1], bonuses(t + fragment)[1]) - cost for t, cost in begun]
        return _Matches(begun, last, fragment), earned, max([0.0, *advances])

    def _find_bonuses(self, text: bytes) -> tuple[float, float]:
        """For `text` as a whole entry, and as the beginning of some. Negative if it is not."""
        first = bisect_left(self._keys, text)
        stop = bisect_left(self._keys, text + b"\xff", first)
        if first == stop:
            return -1.0, -1.0
        whole, used = codecs.utf_8_decode(text, "replace", False)
        worth = sum(map(_worth, whole))
        if used < len(text) and text[used] >= _FIRST_HAN_BYTE:
            worth += _FOR_A_HAN_CHARACTER / 2

        def bonus(strength: float, count: int) -> float:
            cost = _FIXED_COST + _LIST_COST * math.log(len(self._keys) / count)
            return max(0.0, min(strength * _MOST_BONUS, strength * worth - cost))

        own = bonus(self._strengths[first], 1) if self._keys[first] == text else -1.0
        return own, bonus(max(self._strengths[first:stop]), stop - first)


@lru_cache(1 << 14)
def _characters(written: bytes) -> tuple[list[tuple[bytes, int]], bytes]:
    """Each as it is matched, with its kind; and the first bytes of one more."""
    text, used = codecs.utf_8_decode(written, "replace", False)
    return [(letter(c).encode(), _kind(c)) for c in text], written[used:]


@cache
def _kind(character: str) -> int:
    if not letter(character):
        return _NO_LETTER
    if unicodedata.category(character)[0] == "M" or character in _SPACING_SIGNS:
        return _SIGN
    return _UNIT if is_han(character) or _UNSPACED.match(character) else _IN_A_WORD


@cache
def _worth(character: str) -> float:
    if is_han(character):
        return _FOR_A_HAN_CHARACTER
    return _FOR_AN_UNSPACED_LETTER if _UNSPACED.match(character) else _FOR_A_LETTER
