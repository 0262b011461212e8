"""How a word sounds, as a string with a character for each phone, so that two can be compared."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from asr.hotwords.entries import is_han, letters
from asr.pronounce import zh
from asr.pronounce.pronouncer import Pronouncer
from lmbuild.text.languages.base import Language


class Sound(NamedTuple):
    coarse: str
    """Without tones, and with the phones merged that recognisers and dialects confuse."""
    fine: str


def _merging(groups: str, separator: str | None = None) -> dict[str, str]:
    """Each member of a group stands for its first."""
    split = (group.split(separator) if separator else list(group) for group in groups.split())
    return {member: members[0] for members in split for member in members}


_MERGED_PHONES = {
    "vi": _merging("A,AA,AX,ER E,EH O,OH NC,NGC,NHC KC,TC,CHC I,IE U,UO UX,UXE K,KH T,TH", ","),
    "zh": _merging("Z,ZH,J C,CH,Q S,SH,X NC,NGC L,N,R I,IH,V Y,YW", ","),
}
_THAI_ALIKE = str.maketrans(_merging("คขฃฅฆ ชฉฌ สซศษ ดฎ ตฏ ทถฐธฑฒ พผภ ฟฝ นณ ลฬ ยญ หฮ ไใ ะั"))
_THAI_NEAR = str.maketrans(_merging("กค จช ตดท ปบพ ลร ะา ิี ึื ุู เแ") | dict.fromkeys("่้๊๋็"))
# A line break stands between two words, which are mere clusters in a transcript.
_THAI_RULES = [
    (re.compile(pattern), said)
    for pattern, said in [
        (".[ิุ]?์", ""),
        (r"ห(?=\n?[งญนมยรลว])|อ(?=\n?ย[่าู])", ""),
        (r"ท(\n?)ร(?!\n?ร)", r"ซ\1"),
        (r"ร(\n?)ร", r"ั\1"),
        ("ฤ", "รึ"),
        ("ำ", "ัม"),
        (r"([เแโ])(\n?.)", r"\2\1"),
        (r"[ไใ](\n?.)", r"\1ัย"),
    ]
]


def sounds_of(words: Sequence[str], language: Language) -> list[Sound]:
    """Of each of a run of words."""
    if language.code == "th":
        return _thai_sounds([letters(language.normalize(word)) for word in words])
    parts = ([_unit_sound(unit, language.code) for unit in language.units(w)] for w in words)
    return [Sound("".join([p[0] for p in own]), "".join([p[1] for p in own])) for own in parts]


def _thai_sounds(words: Sequence[str]) -> list[Sound]:
    """By the commonest rules of spelling, which is enough to find homophones."""
    text = "\n".join(words)
    for pattern, said in _THAI_RULES:
        text = pattern.sub(said, text)
    fine = text.translate(_THAI_ALIKE)
    return list(map(Sound, fine.translate(_THAI_NEAR).split("\n"), fine.split("\n"), strict=True))


@lru_cache(1 << 16)
def _unit_sound(unit: str, lang: str) -> Sound:
    unit = letters(unit)
    found = Pronouncer().pronounce(unit) if lang == "vi" else []
    if lang == "zh" and unit and is_han(unit[0]):
        found = zh.readings(unit)
    if not found:
        return Sound(re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", unit)), unit)
    fine_phones = re.findall(r"[A-Z]+|\d", " ".join(found[0]))
    coarse = [_MERGED_PHONES[lang].get(phone, phone) for phone in fine_phones if phone.isalpha()]
    return Sound("".join(map(_symbol, coarse)), "".join(map(_symbol, fine_phones)))


@cache
def _symbol(phone: str) -> str:
    """A character of its own, in the planes for private use."""
    return chr(0xF0000 + int(phone, 36))
