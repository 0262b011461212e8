"""Vietnamese: one spelling for each syllable, with figures read out."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

from lmbuild.text.languages.base import (
    BREAK,
    CURRENCIES,
    LATIN,
    Language,
    ShapeRules,
    fold,
    is_word_character,
)
from lmbuild.text.languages.choices import CHOICE_MARK, CHOICE_MARKS, CLOSE, OPEN, OR, either, usual
from lmbuild.text.languages.vi_numbers import PAUSE, ordinal, read_figures, roman
from lmbuild.text.languages.vi_paraphrases import VietnameseParaphrases
from lmbuild.text.languages.vi_readings import ABBREVIATIONS, MEASURES, SYMBOLS
from lmbuild.text.languages.vi_syllable import spell
from segmul.transcripts.marks import without_marks

_PLAIN, _AFTER_NUMBER, _AFTER_DAY, _AFTER_MONTH, _AFTER_RANK, _AT_A_TIME, _IN_A_WEIGHT = range(7)
_CONTEXTS = {
    **dict.fromkeys(["ngày", "hôm", "sáng", "trưa", "chiều", "tối", "đêm", "mùng"], _AFTER_DAY),
    "tháng": _AFTER_MONTH,
    "thứ": _AFTER_RANK,
    **dict.fromkeys(["lúc", "hồi", "từ", "đến"], _AT_A_TIME),
    **dict.fromkeys(["nặng", "lượng", "uống"], _IN_A_WEIGHT),
}
_TIMES_OF_DAY = ("sáng", "trưa", "chiều", "tối", "đêm", "khuya", "ngày", "hôm", "rưỡi", "kém")
_AFTER_AN_HOUR = {
    unicodedata.normalize(form, word + mark)
    for word in _TIMES_OF_DAY
    for form in ("NFC", "NFD")
    for mark in ("", *".,;:!?)")
}
_LETTER_G = {_AT_A_TIME: "giờ", _IN_A_WEIGHT: "{gam|gram}"}
# ly and li, quý and quí. In tay and thúy the y is another sound.
_Y_FOR_I = re.compile("(?:[bcdđhklmnprstvx]|[cknpt]h|ngh|tr)?[yỳýỷỹỵ]|qu[yỳýỷỹỵ](?:t|nh|ch)?")
_AS_I = str.maketrans("yỳýỷỹỵ", "iìíỉĩị")
_AMOUNT = re.compile("[0-9.,]+(?:/[0-9]+)?")
_LOOK_ALIKES = str.maketrans("ðɖǎ’²³º–−", "đđă'23°--")
_POWER = re.compile("(?<=[0-9])(?=[²³])")
# Cyrillic and Greek letters, in a word that has Latin ones too.
_FOREIGN_TWINS = str.maketrans("авсенікмортхуαικνορυ", "abcehikmoptxyaikvopu")
_MIXED_SCRIPTS = re.compile(f"[{LATIN}][α-ωа-і]|[α-ωа-і][{LATIN}]")
_LOOKS_ALIKE = re.compile(f"[{''.join(map(chr, _LOOK_ALIKES))}]").search
_PIECES = re.compile(
    r"(?P<clock>(?:[01]?[0-9]|2[0-4])[hg][0-5][0-9](?![0-9])'?)"
    r"|(?P<figures>[0-9]+(?:[.,/:-][0-9]+)*)"
    r"|(?P<area>(?:km|cm|dm|mm|m)[23](?![^\W_]))"
    r"|(?P<letters>°c\b|[^\W0-9_](?:[^\W0-9_]|[\u0300-\u036f]|'(?=[^\W0-9_]))*)"
    r"|(?P<mark>[^\s_])"
)
_ROMAN = re.compile(r"\W*(X{0,2}(?:IX|IV|V?I{0,3}))\W*")
_SIGN = re.compile("[-−–+]")
_NOT_NUMERALS = {"", "I", "V", "X", "VI", "XI"}  # initials, and syllables in capitals
_EDGE_MARKS = '.,;:!?()"“”…'
_BEFORE_A_SIGN = f"{_EDGE_MARKS}{CURRENCIES}[=<>~"
_PLAIN_ENDS = set(_EDGE_MARKS) - {";"}
_AMOUNTS = ("đồng", "usd", "vnd", "tấn", "%")
_NUMERALS = [
    tens + ones
    for tens in ("", "x", "xx")
    for ones in ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
]
# Months end at 12, hours at 24, days at 31 and minutes at 59. The rest have readings of their own.
_LIKE_NUMBERS = (
    *(("6", "9"), ("06", "09"), ("11", "12"), ("13", "24"), ("25", "31"), ("32", "59")),
    *(("60", "99"), ("101", "999"), ("1001", "9999")),
)


class Vietnamese(Language):
    code = "vi"
    unit = "syllable"
    paraphrases = VietnameseParaphrases()
    shape_rules = ShapeRules(
        f"(?i:(?![{''.join(map(chr, _LOOK_ALIKES))}]))[{LATIN}]",
        frozenset([*_CONTEXTS, *_TIMES_OF_DAY, *MEASURES, "c", *_AMOUNTS, *_NUMERALS]),
        _LIKE_NUMBERS,
    )

    def token_units(self, token: str, context: int = _PLAIN) -> tuple[str, ...]:
        # Most tokens are one syllable with punctuation around it.
        stem = token.rstrip(_EDGE_MARKS)
        core = stem.lstrip(_EDGE_MARKS)
        if context != _AFTER_NUMBER and core.isalpha() and not core.isupper():
            units = _read_plain(core.lower())
            units = units if core == stem else (BREAK, *units)
            return units if stem == token else (*units, BREAK)
        if stem == token or "&" in stem:  # an entity ends in a semicolon
            return _read(token, context)
        units = _read(stem, context)
        return units if units[-1:] == (BREAK,) else (*units, BREAK)

    def choices(self, transcript: str) -> list[str]:
        text = CHOICE_MARK.sub(",", fold(without_marks(transcript)))
        return self.plain_choices(self.paraphrases.added_to(text))

    def plain_choices(self, text: str) -> list[str]:
        units: list[str] = []
        context, outer = _PLAIN, []
        for token, following in pairwise([*CHOICE_MARK.sub(r" \1 ", text).split(), ""]):
            if token not in CHOICE_MARKS:
                own, context = _choices(token, context or self.context_before(following))
                units += own
                continue
            units.append(token)
            # Each branch starts in the choice's context, and the first gives the next one.
            if token == OPEN:
                outer.append([context])
            elif token == OR:
                outer[-1].append(context)
                context = outer[-1][0]
            elif token == CLOSE:
                context = [*outer.pop(), context][1]
        return units

    def look_alike(self, unit: str) -> str:
        return _with_i(unit)

    def context(self, token: str) -> int:
        if token[-1:] in _PLAIN_ENDS:
            return _PLAIN
        token = fold(token)
        if token[-1:].isdecimal() or token[-1:] == "%":
            return _AFTER_NUMBER
        word = unicodedata.normalize("NFC", token.lower()).lstrip(_EDGE_MARKS)
        return _CONTEXTS.get(word, _PLAIN)

    def context_before(self, token: str) -> int:
        return _AT_A_TIME if token in _AFTER_AN_HOUR else _PLAIN


def _read_plain(letters: str) -> tuple[str, ...]:
    if letters.isascii() and letters not in ABBREVIATIONS:
        return (letters,)
    return _read_lowered(letters, _PLAIN)


def _read(token: str, context: int) -> tuple[str, ...]:
    return _read_lowered(_lowered(token), context)


@lru_cache(maxsize=1 << 17)
def _read_lowered(lower: str, context: int) -> tuple[str, ...]:
    return _units(usual(_reading(lower, context)))


@lru_cache(maxsize=1 << 16)
def _choices(token: str, context: int) -> tuple[list[str], int]:
    """With the context that the token gives the next."""
    words = CHOICE_MARK.sub(r" \1 ", _reading(_lowered(token), context)).split()
    return [word for word in words if word != PAUSE], LANGUAGE.context(token)


@lru_cache(maxsize=1 << 16)
def _with_i(syllable: str) -> str:
    return syllable.translate(_AS_I) if _Y_FOR_I.fullmatch(syllable) else syllable


def _lowered(token: str) -> str:
    token = fold(token)
    numeral = _ROMAN.fullmatch(token)
    if numeral and numeral[1] not in _NOT_NUMERALS:
        token = _SIGN.sub(",", token).replace(numeral[1], str(roman(numeral[1])))
    return token.lower()


def _reading(lower: str, context: int) -> str:
    text = unicodedata.normalize("NFC", lower)
    if _MIXED_SCRIPTS.search(text):
        text = unicodedata.normalize("NFD", text).translate(_FOREIGN_TWINS)
        text = unicodedata.normalize("NFC", text)
    if _LOOKS_ALIKE(text):
        text = _POWER.sub("^", text).translate(_LOOK_ALIKES)
    if context != _AFTER_NUMBER and text.isalpha():
        return ABBREVIATIONS.get(text) or spell(text)
    return " ".join(_readings(text, context))


def _units(reading: str) -> tuple[str, ...]:
    if PAUSE not in reading:
        return tuple(reading.split())
    units: list[str] = []
    for word in reading.split():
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
        if kind == "clock":
            yield read_figures(re.sub("[hg]", ":", piece.rstrip("'")))
        elif kind == "figures":
            yield f"{_read_number(piece, context if at == 0 else _PLAIN)} {currency}"
        elif kind == "area":
            yield f"{MEASURES[piece[:-1]]} {'vuông' if piece[-1] == '2' else 'khối'}"
        elif kind == "letters":
            measure = MEASURES.get(piece) if in_quantity or piece == "°c" else None
            if measure and piece == "g":
                measure = _letter_g(pieces, at, context) or measure
            yield (
                either(measure, piece.lstrip("°"))
                if measure
                else ABBREVIATIONS.get(piece) or spell(piece)
            )
        elif piece in SYMBOLS and in_quantity:
            yield SYMBOLS[piece]
        elif piece == "/" and following and following.lastgroup != "mark" and _is_rate(pieces, at):
            yield "{trên|một|mỗi}"
            in_quantity = True
            continue
        elif piece == "±" and following and following.lastgroup == "figures":
            yield "cộng {|hoặc} trừ"
        elif piece in "-+":
            yield _dash_or_sign(pieces, at, context)
        else:
            yield piece if is_word_character(piece) else PAUSE
        currency = SYMBOLS[piece] if piece in CURRENCIES and not in_quantity else ""
        in_quantity = kind == "figures"


def _letter_g(pieces: list[re.Match[str]], at: int, context: int) -> str | None:
    """Hours or grams, if the words around tell which."""
    if any(piece.lastgroup == "clock" for piece in pieces):
        return "giờ"
    number = pieces[at - 1][0].rpartition("-")[2] if at else ""
    is_hour = number.isdigit() and len(number) <= 2 and int(number) <= 24
    return _LETTER_G.get(context if is_hour or not at else _IN_A_WEIGHT)


def _dash_or_sign(pieces: list[re.Match[str]], at: int, context: int) -> str:
    mark = pieces[at][0]
    before = pieces[at - 1] if at else None
    after = pieces[at + 1] if at + 1 < len(pieces) else None
    if after and after[0] in CURRENCIES and at + 2 < len(pieces):
        after = pieces[at + 2]
    if after is None or after.lastgroup == "mark":
        return PAUSE
    if after.lastgroup == "letters":  # ô-tô is one word
        return "" if mark == "-" and before and before.lastgroup == "letters" else PAUSE
    if mark == "+":
        return either(PAUSE, "cộng", "dương")
    if before and before[0] == "%":
        return "{đến|tới|}"
    if (not before or before[0] in _BEFORE_A_SIGN) and _AMOUNT.fullmatch(after[0]):
        return "{đến|tới|âm|trừ}" if not before and context == _AFTER_NUMBER else "{âm|trừ}"
    return either(PAUSE, "đến", "tới", "trừ")


def _read_number(figures: str, context: int) -> str:
    if context == _AFTER_RANK and len(figures) == 1:
        return ordinal(int(figures))
    return read_figures(figures, day=context == _AFTER_DAY, in_month=context == _AFTER_MONTH)


def _is_rate(pieces: list[re.Match[str]], slash: int) -> bool:
    if slash == 0:
        return False
    before = pieces[slash - 1]
    return before.lastgroup == "area" or before[0] in MEASURES or before[0] in _AMOUNTS


LANGUAGE = Vietnamese()
