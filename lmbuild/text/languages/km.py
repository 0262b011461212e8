"""Khmer, in character clusters: a letter with its subscripts, vowel and signs."""

import re
from functools import lru_cache

from lmbuild.text.languages.km_figures import KhmerFigures, KhmerParaphrases
from lmbuild.text.languages.unspaced import UnspacedLanguage

_LETTERS = "\u1780-\u17b3"
_COENG = "\u17d2"  # makes the next letter a subscript
_SIGNS = "\u17b6-\u17d1\u17d3\u17dd"
_PART = f"{_COENG}+[{_LETTERS}]?|[{_SIGNS}]"
_PARTS = re.compile(_PART)
_SEVERAL_PARTS = re.compile(f"(?:{_COENG}++[{_LETTERS}]?+|[{_SIGNS}]){{2,}}")
_SEVERAL_COENGS = re.compile(f"{_COENG}{{2,}}")
_ORDER = (
    "\u17cc",  # robat
    f"{_COENG}[^រ]",
    f"{_COENG}រ",
    "[\u17c9\u17ca]",  # register shifters
    "[\u17b6-\u17c5]",  # vowels
    "[^\u17c7\u17c8\u17d2]",  # signs above
    ".",
)
# Under a vowel that stands above the letter, a register shifter drops and looks like the vowel u.
_DROPPED_SHIFTER = re.compile(
    f"([{_LETTERS}])((?:{_COENG}[{_LETTERS}])*)[\u17c9\u17ca]?"
    "(?:\u17bb([\u17b7-\u17ba\u17be\u17d0]|\u17b6\u17c6)|([\u17b7-\u17ba\u17be]|\u17b6)\u17bb(?<!\u17b6.(?!\u17c6)))"
)
_TAKE_TRIISAP = "សហអ"
_EITHER_SHIFTER = re.compile("(?<!ប)\u17ca(?=[\u17b7-\u17ba\u17be]|\u17b6\u17c6)")
_LOOK_ALIKES = {
    f"{_COENG}ដ": f"{_COENG}ត",  # the two subscripts have one shape
    "\u17c1\u17b6": "\u17c4",
    "\u17c1\u17b8": "\u17be",
    "\u17b8\u17c1": "\u17be",
    "\u17a4": "អ\u17b6",
}


class Khmer(UnspacedLanguage):
    code = "km"
    unit = "cluster"
    script = "\u1780-\u17d3\u17d7\u17dc\u17dd"
    cluster = f"[{_LETTERS}](?:{_PART})*|(?:{_PART})+|[ៗ\u17dc]"
    repeater = "ៗ"
    figures = KhmerFigures()
    paraphrases = KhmerParaphrases(figures)
    numbered_names = "[កគ]ូវ[ីិ][ដត]|កាបូន"
    variants = {0x17A3: ord("អ"), 0x17B2: ord("ឱ"), 0x17B4: None, 0x17B5: None}
    starters = f"{_LETTERS}ៗ"
    holders = _COENG
    signs = _SIGNS

    def respell(self, text: str) -> str:
        text = _SEVERAL_COENGS.sub(_COENG, text)
        for typed, meant in _LOOK_ALIKES.items():
            text = text.replace(typed, meant)
        text = _SEVERAL_PARTS.sub(lambda typed: _in_order(typed[0]), text)
        return _DROPPED_SHIFTER.sub(_with_shifter, text) if "\u17bb" in text else text

    def look_alike(self, unit: str) -> str:
        return _EITHER_SHIFTER.sub("\u17c9", unit) if "\u17ca" in unit else unit


def _with_shifter(typed: re.Match[str]) -> str:
    letter, subscripts, before, after = typed.groups("")
    shifter = "\u17ca" if letter in _TAKE_TRIISAP else "\u17c9"
    return letter + subscripts + shifter + before + after


@lru_cache(maxsize=1 << 12)
def _in_order(typed: str) -> str:
    parts = _PARTS.findall(typed)
    if any(len(part) > 1 for part in parts):  # a stray coeng would end up before the next letter
        parts = [part for part in parts if part != _COENG]
    return "".join(sorted(dict.fromkeys(parts), key=_rank))


def _rank(part: str) -> int:
    return next(n for n, kind in enumerate(_ORDER) if re.match(kind, part))


LANGUAGE = Khmer()
