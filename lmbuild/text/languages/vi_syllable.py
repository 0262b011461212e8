"""The structure of a written Vietnamese syllable, and where its tone mark belongs."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

TONE_MARKS = {"\u0300": 2, "\u0301": 3, "\u0309": 4, "\u0303": 5, "\u0323": 6}
"""Huyền, sắc, hỏi, ngã and nặng. Tone 1, ngang, has no mark."""

_MARK_OF_TONE = {1: "", **{tone: mark for mark, tone in TONE_MARKS.items()}}
_TONE_MARK = re.compile(f"[{''.join(TONE_MARKS)}]")
_SHAPE = re.compile(
    r"(ngh|ng|nh|ch|gh|gi(?=[aăâeêoôơuư])|kh|ph|qu|th|tr|[bcdđghklmnprstvx])?"
    r"([aăâeêioôơuưy]{1,3})"
    r"(ch|nh|ng|[cmnpt])?"
)
# Vowel letters that end a syllable, and those that take a consonant, as glide-nucleus-offglide.
_OPEN = """
    -a- -e- -ê- -i- -o- -ô- -ơ- -u- -ư- -y- -ia- -ua- -ưa- o-a- o-e- u-ê- u-ơ- u-y- u-ya-
    -a-i -a-o -a-u -a-y -â-u -â-y -e-o -ê-u -i-u -o-i -ô-i -ơ-i -u-i -ư-i -ư-u -y-u
    -iê-u -yê-u -uô-i -ươ-i -ươ-u o-a-i o-a-o o-a-y o-e-o u-â-y u-ê-u u-y-u
"""
_CLOSED = """
    -a- -ă- -â- -e- -ê- -i- -o- -ô- -ơ- -u- -ư- -y- -oo- -ôô- -iê- -yê- -uô- -ươ-
    o-a- o-ă- o-e- u-â- u-ê- u-y- u-yê-
"""
_VOWELS = {
    (parts.replace("-", ""), closed): parts.split("-")
    for closed, table in ((False, _OPEN), (True, _CLOSED))
    for parts in table.split()
}


@dataclass(frozen=True)
class Syllable:
    """The letters of each part, without the tone mark. The `u` of `qu` is the glide."""

    onset: str
    glide: str
    nucleus: str
    coda: str
    tone: int

    @property
    def rhyme(self) -> str:
        return self.glide + self.nucleus + self.coda


@lru_cache(maxsize=1 << 16)
def parse_syllable(text: str) -> Syllable | None:
    """The parts of a lower-case syllable, wherever its tone was put; None for anything else."""
    letters, tone = _lift_tone(text)
    shape = _SHAPE.fullmatch(letters)
    if shape is None or tone is None:
        return None
    onset, vowels, consonant = (part or "" for part in shape.groups())
    if onset == "g" and vowels[0] == "i":  # in gì and gìn, one i serves onset and vowel
        onset = "gi"
    elif onset == "gi" and vowels[0] == "ê" and (consonant or vowels != "ê"):  # and in giếng
        vowels = "i" + vowels
    if onset == "qu" and vowels == "ya":
        vowels = "uya"
    parts = _VOWELS.get((vowels, bool(consonant)))
    if parts is None:
        return None
    glide, nucleus, offglide = parts
    if onset == "qu":
        onset, glide = "q", "uo" if glide == "o" else "u"
    return Syllable(onset, glide, nucleus, offglide or consonant, tone)


@lru_cache(maxsize=1 << 16)
def spell(text: str) -> str:
    """A lower-case syllable with its tone where most newspapers put it. Other text stays."""
    syllable = None if text.isascii() else parse_syllable(text)
    if syllable is None:
        return text
    letters, _ = _lift_tone(text)
    # The mark goes on the nucleus's last letter, but one sooner in mía, múa, hòa, khỏe and thủy.
    early = syllable.nucleus in ("ia", "ua", "ưa", "ya") or (
        syllable.rhyme in ("oa", "oe", "uy") and syllable.onset != "q"
    )
    end = len(letters) - len(syllable.coda) - early
    return unicodedata.normalize(
        "NFC", letters[:end] + _MARK_OF_TONE[syllable.tone] + letters[end:]
    )


def _lift_tone(text: str) -> tuple[str, int | None]:
    """The letters, and the tone; None if the marks disagree."""
    if text.isascii():
        return text, 1
    decomposed = unicodedata.normalize("NFD", text)
    tones = {TONE_MARKS[mark] for mark in _TONE_MARK.findall(decomposed)} or {1}
    letters = _TONE_MARK.sub("", decomposed)
    return unicodedata.normalize("NFC", letters), tones.pop() if len(tones) == 1 else None
