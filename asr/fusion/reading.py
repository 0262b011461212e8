"""The normalised units of text that is still being written, a few bytes at a time."""

import codecs
from functools import lru_cache
from typing import NamedTuple

from lmbuild.text.languages.base import BREAK, Language, is_word_character

GARBLED = "\ufffd"
_LONG_PHRASE, _KEPT_UNITS = 24, 6


class Reading(NamedTuple):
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
def read(language: Language, context: int, pending: bytes) -> Reading:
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
    return Reading(settled, context, last.encode() + fragment, closed, spellings, fragment)


def _units(language: Language, token: str, context: int) -> tuple[str, ...]:
    """Punctuation is no evidence of where words end: a recogniser's is its own guess."""
    units = tuple(unit for unit in language.token_units(token, context) if unit != BREAK)
    return units + (GARBLED,) * token.count(GARBLED)


def _may_grow(character: str) -> bool:
    return character == "'" or (is_word_character(character) and not character.isdecimal())


def _split_phrase(language: Language, phrase: str, units: tuple[str, ...]) -> tuple[int, str]:
    """How many units can be settled, and the text after them. This keeps a step's cost flat."""
    for start, _ in language.spans(phrase)[-_KEPT_UNITS:][:1]:
        head, tail = _units(language, phrase[:start], 0), phrase[start:]
        if head + _units(language, tail, 0) == units and not any(map(str.isdecimal, tail)):
            return len(head), tail
    return 0, phrase
