"""From words to phones, for any language."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

from asr.pronounce import vi, zh
from asr.pronounce.dictionary import Dictionary, Phones
from asr.pronounce.vi_foreign import respell
from lmbuild.text.languages import get_language
from lmbuild.text.languages.vi_syllable import parse_syllable
from segmul.errors import InputError, nearest


@dataclass(frozen=True)
class Pronouncer:
    """Rules for Vietnamese and Mandarin; for other languages, a phone for each letter."""

    lang: str = "vi"
    dialect: str = "northern"

    def __post_init__(self) -> None:
        get_language(self.lang)
        if self.dialect not in vi.DIALECTS and not self._is_mandarin:
            raise InputError(
                f"unknown dialect '{self.dialect}'. {nearest(self.dialect, vi.DIALECTS)}"
            )

    @classmethod
    def usual(cls, lang: str, dialect: str = "northern") -> Pronouncer:
        """Chinese models that record another dialect than pinyin had a phone for each character."""
        return cls(lang, zh.DIALECT if lang == "zh" and dialect in vi.DIALECTS else dialect)

    @property
    def _is_mandarin(self) -> bool:
        return (self.lang, self.dialect) == ("zh", zh.DIALECT)

    def pronounce(self, word: str) -> list[Phones]:
        """The word's pronunciations; none if some part of it cannot be read."""
        if self._is_mandarin and (readings := zh.readings(word)):
            return readings
        parts = [_unit_phones(self, unit) for unit in get_language(self.lang).units(word)]
        return [tuple(chain.from_iterable(parts))] if parts and all(parts) else []

    def dictionary(self, words: Iterable[str]) -> tuple[Dictionary, list[str]]:
        """Pronunciations under the words as given, and the words that have none."""
        found = {word: self.pronounce(word) for word in words}
        missing = [word for word, variants in found.items() if not variants]
        return {word: variants for word, variants in found.items() if variants}, missing

    def shapes(self) -> list[Phones]:
        """Pronunciations that show which phones the rules can give, and next to which."""
        if self._is_mandarin:
            return list(zh.syllable_shapes())
        return list(vi.syllable_shapes(self.dialect)) if self.lang == "vi" else []


@lru_cache(maxsize=1 << 16)
def _unit_phones(pronouncer: Pronouncer, unit: str) -> Phones:
    if pronouncer.dialect == zh.DIALECT and not unit.isascii():
        return next(iter(zh.readings(unit)), ())
    if pronouncer.lang != "vi":
        return _graphemes(unit)
    syllable = parse_syllable(unit)
    syllables = [syllable] if syllable else respell(unit) or []
    return tuple(p for part in syllables for p in vi.sounds(part, pronouncer.dialect).phones())


def _graphemes(unit: str) -> Phones:
    letters = unicodedata.normalize("NFD", unit.replace("'", ""))
    return tuple(c.upper() if c.isascii() else f"U{ord(c):04X}" for c in letters)
