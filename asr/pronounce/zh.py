"""Mandarin, through pinyin: an initial, a glide, a vowel with its tone, and a coda."""

import re
from collections.abc import Iterator
from functools import cache

from asr.pronounce.dictionary import Phones

DIALECT = "pinyin"

_FINAL = re.compile(r"([iuv](?=[aeo]))?(er|[aeiouv])(ng|[niuo])?")
_GLIDES = {"i": "Y", "u": "W", "v": "YW"}
_CODAS = {"n": "NC", "ng": "NGC", "i": "YC", "u": "WC", "o": "WC"}
_BUZZING = ("z", "c", "s", "zh", "ch", "sh", "r")
_MOST_READINGS = 2
"""Of a character alone. Those further down pypinyin's list are nearly all obsolete."""


def readings(word: str) -> list[Phones]:
    """A character's usual ones, or the one of a longer word. Empty if it is not all Chinese."""
    from pypinyin import pinyin

    found = pinyin(word, heteronym=len(word) == 1, errors="ignore")
    if len(found) != len(word):
        return []
    if len(word) == 1:
        return list(filter(None, map(_phones, found[0][:_MOST_READINGS])))
    syllables = [_phones(first) for first, *_ in found]
    return [sum(syllables, ())] if all(syllables) else []


def syllable_shapes() -> Iterator[Phones]:
    from pypinyin.pinyin_dict import pinyin_dict

    syllables = {each for listed in pinyin_dict.values() for each in listed.split(",")}
    return filter(None, map(_phones, sorted(syllables)))


@cache
def _phones(syllable: str) -> Phones:
    """Empty for the few interjections that have no vowel."""
    from pypinyin.contrib.tone_convert import to_finals_tone3, to_initials

    initial, final = to_initials(syllable), to_finals_tone3(syllable, neutral_tone_with_five=True)
    if not (parts := _FINAL.fullmatch(final[:-1])):
        return ()
    glide, vowel, coda = parts.groups("")
    vowel = "ih" if vowel == "i" and initial in _BUZZING else vowel
    phones = initial.upper(), _GLIDES.get(glide), vowel.upper() + final[-1], _CODAS.get(coda)
    return tuple(filter(None, phones))
