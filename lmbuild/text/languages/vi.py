"""Vietnamese: one spelling for each syllable, with figures read out."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

from lmbuild.text.languages.base import BREAK, Language, fold, is_word_character
from lmbuild.text.languages.vi_numbers import PAUSE, ordinal, read_figures, roman
from lmbuild.text.languages.vi_readings import ABBREVIATIONS, MEASURES, SYMBOLS
from lmbuild.text.languages.vi_syllable import spell

_PLAIN, _AFTER_NUMBER, _AFTER_DAY, _AFTER_MONTH, _AFTER_RANK = range(5)
_CONTEXTS = {
    **dict.fromkeys(["ngày", "hôm", "sáng", "trưa", "chiều", "tối", "đêm", "mùng"], _AFTER_DAY),
    "tháng": _AFTER_MONTH,
    "thứ": _AFTER_RANK,
}
_LOOK_ALIKES = str.maketrans("ðɖ’²³º–", "đđ'23°-")
_PIECES = re.compile(
    r"(?P<clock>(?:[01]?[0-9]|2[0-4])[hg][0-5][0-9](?![0-9])'?)"
    r"|(?P<figures>[0-9]+(?:[.,/:-][0-9]+)*)"
    r"|(?P<area>(?:km|cm|dm|mm|m)[23](?![^\W_]))"
    r"|(?P<letters>°c\b|[^\W0-9_](?:[^\W0-9_]|[\u0300-\u036f]|'(?=[^\W0-9_]))*)"
    r"|(?P<mark>[^\s_])"
)
_ROMAN = re.compile(r"\W*(X{0,2}(?:IX|IV|V?I{0,3}))\W*")
_NOT_NUMERALS = {"", "I", "V", "X", "VI", "XI"}  # initials, and syllables in capitals
_EDGE_MARKS = '.,;:!?()"“”…'


class Vietnamese(Language):
    code = "vi"
    unit = "syllable"

    def token_units(self, token: str, context: int = _PLAIN) -> tuple[str, ...]:
        # Most tokens are one syllable with punctuation around it.
        core = token.strip(_EDGE_MARKS)
        if context != _AFTER_NUMBER and core.isalpha() and not core.isupper():
            start = token.index(core)
            units = _read_plain(core.lower())
            return (BREAK,) * (start > 0) + units + (BREAK,) * (start + len(core) < len(token))
        token = fold(token)
        numeral = _ROMAN.fullmatch(token)
        if numeral and numeral[1] not in _NOT_NUMERALS:
            token = token.replace(numeral[1], roman(numeral[1]))
        return _units(token.lower(), context)

    def context(self, token: str) -> int:
        token = fold(token)
        if token[-1:].isdecimal():
            return _AFTER_NUMBER
        word = unicodedata.normalize("NFC", token.lower()).lstrip(_EDGE_MARKS)
        return _CONTEXTS.get(word, _PLAIN)


@lru_cache(maxsize=1 << 16)
def _read_plain(letters: str) -> tuple[str, ...]:
    return _units(letters, _PLAIN)


def _units(lower: str, context: int) -> tuple[str, ...]:
    text = unicodedata.normalize("NFC", lower).translate(_LOOK_ALIKES)
    units: list[str] = []
    for word in " ".join(_readings(text, context)).split():
        if word != PAUSE or units[-1:] != [BREAK]:
            units.append(BREAK if word == PAUSE else word)
    return tuple(units)


def _readings(text: str, context: int) -> Iterator[str]:
    pieces = list(_PIECES.finditer(text))
    # After a number, a token such as H5N1 or $5 starts something new.
    starts_anew = len(pieces) > 1 and pieces[1].lastgroup == "figures"
    in_quantity = context == _AFTER_NUMBER and not starts_anew
    currency = ""
    for at, found in enumerate(pieces):
        kind, piece = found.lastgroup, found[0]
        following = pieces[at + 1] if at + 1 < len(pieces) else None
        figures_follow = following is not None and following.lastgroup == "figures"
        if kind == "clock":
            yield read_figures(re.sub("[hg]", ":", piece.rstrip("'")))
        elif kind == "figures":
            yield f"{_read_number(piece, context if at == 0 else _PLAIN)} {currency}"
        elif kind == "area":
            yield f"{MEASURES[piece[:-1]]} {'vuông' if piece[-1] == '2' else 'khối'}"
        elif kind == "letters":
            measure = MEASURES.get(piece) if in_quantity or piece == "°c" else None
            yield measure or ABBREVIATIONS.get(piece) or spell(piece)
        elif piece in SYMBOLS and in_quantity:
            yield SYMBOLS[piece]
        elif piece == "/" and following and following.lastgroup != "mark" and _is_rate(pieces, at):
            yield "trên"
            in_quantity = True
            continue
        elif piece == "-" and at and figures_follow and pieces[at - 1][0] == "%":
            yield "đến"
        else:
            yield piece if is_word_character(piece) else PAUSE
        currency = SYMBOLS[piece] if piece in ("$", "€", "£") and not in_quantity else ""
        in_quantity = kind == "figures"


def _read_number(figures: str, context: int) -> str:
    if context == _AFTER_RANK and len(figures) == 1:
        return ordinal(int(figures))
    return read_figures(figures, day=context == _AFTER_DAY, in_month=context == _AFTER_MONTH)


def _is_rate(pieces: list[re.Match[str]], slash: int) -> bool:
    if slash == 0:
        return False
    before = pieces[slash - 1]
    amounts = ("đồng", "usd", "vnd", "tấn", "%")
    return before.lastgroup == "area" or before[0] in MEASURES or before[0] in amounts


LANGUAGE = Vietnamese()
