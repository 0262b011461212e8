"""Shallow fusion: a word model as a `Scorer`. It normalises the text as it grows."""

import codecs
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

from asr.neural.scorers import Scorer, State
from asr.neural.settings import FusionSettings
from lmbuild.text.languages.base import BREAK, Language, is_word_character
from lmbuild.text.languages.zh_scripts import to_simplified
from segmul.transcripts.timed_text import Word

if TYPE_CHECKING:
    from lmbuild.unit_scorer.scorer import UnitScorer

_GARBLED = "\ufffd"
_LONG_PHRASE, _KEPT_UNITS = 24, 6
_SIMPLIFIED, _TRADITIONAL = "这个们来说为国", "這個們來說為國"
_LETTER_COST = 1.0
"""For each letter of an unknown unit, or a long run of nonsense would cost no more than a slip."""


class _Units:
    """A sequence of whole units. Each is scored once, however many spellings lead to it."""

    __slots__ = ("begun", "count", "following", "log_prob", "state")

    def __init__(self, state: Any, log_prob: float, count: int) -> None:
        self.state, self.log_prob, self.count = state, log_prob, count
        self.following: dict[str, _Units] = {}
        self.begun: dict[str, float] = {}


def scorers_for(model: "UnitScorer | None", settings: FusionSettings) -> list[Scorer]:
    return [LmScorer(model, settings)] if model and any(settings.weights()) else []


class LmScorer:
    """A score includes the penalties, and the look-ahead for a unit in progress."""

    def __init__(self, scorer: "UnitScorer", settings: FusionSettings) -> None:
        self._scorer, self._language = scorer, scorer.language
        self._spelt = _simplified_unit if is_simplified(scorer) else str
        self._weight, self._penalty = settings.weights()
        self.start = State(0.0, None, (_Units(scorer.start(), 0.0, 0), 0, b""))
        self.most_gain = max(0.0, -self._penalty)

    def extend(self, state: State, piece: bytes) -> State:
        settled, context, pending = state.memory
        reading = _read(self._language, context, pending + piece)
        settled = self._after(settled, reading.settled)
        units = self._after(settled, reading.closed)
        log_prob, count = units.log_prob, units.count
        spellings = tuple(map(self._spelt, reading.open))
        if spellings:
            log_prob += max([self._begun(units, spelling) for spelling in spellings])
            count += 1
        score = self._weight * log_prob - self._penalty * count
        key = units, spellings[:1], reading.fragment
        return State(score, key, (settled, reading.context, reading.pending))

    def finish(self, state: State) -> State:
        units = self.extend(state, b" ").memory[0]
        log_prob = units.log_prob + self._scorer.finish(units.state)
        return State(self._weight * log_prob - self._penalty * units.count, units, None, log_prob)

    def _after(self, units: _Units, more: tuple[str, ...]) -> _Units:
        for unit in map(self._spelt, more):
            if unit not in units.following:
                log_prob, state = self._scorer.advance(units.state, unit)
                if self._scorer.unit_id(unit) < 0:
                    log_prob -= _LETTER_COST * len(unit)
                units.following[unit] = _Units(state, units.log_prob + log_prob, units.count + 1)
            units = units.following[unit]
        return units

    def _begun(self, units: _Units, spelling: str) -> float:
        if spelling not in units.begun:
            log_prob = self._scorer.begun(units.state, spelling.encode())
            if not self._begins_a_unit(spelling):
                log_prob -= _LETTER_COST * len(spelling)
            units.begun[spelling] = log_prob
        return units.begun[spelling]

    def _begins_a_unit(self, spelling: str) -> bool:
        known = self._scorer.units
        at = bisect_left(known, spelling)
        return at < len(known) and known[at].startswith(spelling)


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


@lru_cache(maxsize=1 << 15)
def _read(language: Language, context: int, pending: bytes) -> _Reading:
    """`context` is the language's, from the text before `pending`."""
    text, used = codecs.utf_8_decode(pending, "replace", False)
    tokens = text.split()
    last = tokens.pop() if text[-1:].strip() else ""
    settled: tuple[str, ...] = ()
    for token in tokens:
        settled += _units(language, token, context)
        context = language.context(token)
    closed = _units(language, last, context)
    if len(last) > _LONG_PHRASE and not language.joiner:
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
    units = tuple(unit for unit in language.token_units(token, context) if unit != BREAK)
    return units + (_GARBLED,) * token.count(_GARBLED)


def _may_grow(character: str) -> bool:
    return character == "'" or (is_word_character(character) and not character.isdecimal())


def _split_phrase(language: Language, phrase: str, units: tuple[str, ...]) -> tuple[int, str]:
    """How many units can be settled, and the text after them. This keeps a step's cost flat."""
    for start, _ in language.spans(phrase)[-_KEPT_UNITS:][:1]:
        head, tail = _units(language, phrase[:start], 0), phrase[start:]
        if head + _units(language, tail, 0) == units and not any(map(str.isdecimal, tail)):
            return len(head), tail
    return 0, phrase


_simplified_unit = lru_cache(maxsize=1 << 14)(to_simplified)


def is_simplified(scorer: "UnitScorer") -> bool:
    """Whether it is a Chinese model that prefers Simplified characters. Whisper mixes both."""
    return scorer.language.code == "zh" and scorer.score(_SIMPLIFIED) > scorer.score(_TRADITIONAL)


def simplified_words(words: Sequence[Word]) -> list[Word]:
    """Converted together, since some characters depend on their neighbours."""
    characters = iter(to_simplified("".join(word.text for word in words)))
    return [word._replace(text="".join(islice(characters, len(word.text)))) for word in words]
