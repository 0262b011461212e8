"""How phrases with numbers in them are written, in any language: where each begins and ends."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal

from lmbuild.text.languages.base import COMBINING, CURRENCIES, LATIN

KINDS = ("clock", "mixed", "groups", "power", "product", "amount")
"""The pattern has a group of each name, of which one matches."""

_FRACTIONS, _NUMERALS = "¼-¾⅐-⅞", "Ⅰ-Ⅻⅰ-ⅻ①-⒛❶-➓🔟"
NUMERIC = re.compile(rf"[\d{_FRACTIONS}{_NUMERALS}]")
NUMERAL = re.compile(f"[{_NUMERALS}]")
_PLAIN_FORMS = {"⁄": "/", "∶": ":", "〜": "~", "➖": "−"} | dict.fromkeys("‐‑‒﹣", "-")
_OTHER_FORM = re.compile(rf"[^\D0-9]|[{_FRACTIONS}㎅-㏄℉{''.join(_PLAIN_FORMS)}]")
_SIGN_FOR_COLON = re.compile(r"[ៈ៖](?<=\d.)(?=[0-5]\d)")
# Not after a number, where it is read anyway, nor in an arrow or a change of speaker.
COMPARISON = re.compile(
    r"[<>≤≥](?:=|(?<![\d<>=−-].)(?<!\d\s.))" rf"(?=\s?[-−{CURRENCIES}]?\d++(?!>))"
)
_CURRENCY_CODES = ("usd", "us$", "eur", "rmb", "cny", "thb", "vnd", "mmk", "ks", "hk$", "nt$")
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_DECIMAL = re.compile(r"(?:0|[1-9]\d*)(?:([.,])\d+)?")

_SUPERSCRIPT = "[⁰¹²³⁴-⁹]"
_DASH = r"\s?[-–—~]\s?"
_HALF_DAY = r"\s?[ap]\.?m\b\.?"
_TIME = rf"(?:[01]?\d|2[0-4])(?:[:.hg][0-5]\d(?::[0-5]\d)?|h)?+(?:{_HALF_DAY})?"
_SPACED_THOUSANDS = r"(?:[1-9]\d?|(?<!\d{3}\s)[1-9]\d\d)(?:\s\d{3}){1,4}(?!\s\d{3}\b|\d|[-–/:]\d)"
_NUMBER = rf"(?:{_SPACED_THOUSANDS}|\d{{1,15}}+)(?:[.,]\d{{1,15}}+){{0,5}}+"
_FACTOR = r"\d{1,9}(?:[.,]\d{1,9})?"
# A word ends neither inside a cluster of letters nor inside a foreign word or an abbreviation.
_WORD_END = (
    rf"(?![{COMBINING}ะาำๅະາຳຽ]|.[\u0e34\u0e38]?\u0e4c|.\u1037?[\u1039\u103a]"
    rf"|(?<=[{LATIN}\d])[{LATIN}]|(?<=[{CURRENCIES}])\d|(?<=\.)[ก-ฮ]\.)"
)
_START = rf"(?<![{LATIN}\d{CURRENCIES}±^−–-])(?<![{LATIN}\d][.,/:~])(?<![^\d]\+)(?<!^\+)"
_END = rf"(?![-–.,/:~]?\d|⁻|{_SUPERSCRIPT}|(?<=[{LATIN}\d])[{LATIN}])"


def pattern(
    units: Collection[str], scales: Iterable[str], clock_words: Iterable[str]
) -> re.Pattern[str]:
    """Of a phrase in a language with these words, and of an operator that follows it."""
    unit, scale, clock_word = (
        f"(?:{any_of(words)}){_WORD_END}" for words in (units, scales, clock_words)
    )
    currencies = [name for name in (*CURRENCIES, *_CURRENCY_CODES) if name in units]
    clock = rf"""
        (?= \d\d?(?::\d\d|[hg]\d\d|h|(?:\.\d\d)?{_HALF_DAY})
          | (?:\d\d?\.\d\d{_DASH})? \d\d?\.\d\d\s?{clock_word} )
        (?P<from>{_TIME}) (?:{_DASH}(?=\d\d?[:.hg])(?P<until>{_TIME}))?
        (?:(?<=\d)\s?{clock_word})?"""
    mixed = rf"[1-9]\d?\s[1-9]/[2-9] (?:\s?(?P<mixed_unit>{unit}))?"
    groups = r"""
        \d{1,6}\s?/\s?\d{1,6}(?:/\d{1,4})?
        | (?![1-9]\d{0,2}(?:\.\d{3})+(?!\.?\d))
          (?: \d{1,8}(?:-\d{1,8}){2,7} | \d{1,8}(?:\.\d{1,8}){2,7}
            | 0\d{1,4}[-.]\d{3,8} | (?:19|20)\d\d\.(?:0\d|1[0-2]) )"""
    power = rf"(?P<base>{_FACTOR}) (?P<exponent>\^[-−]?\d{{1,3}}|⁻?{_SUPERSCRIPT}{{1,3}})"
    product = rf"{_FACTOR} (?:\s?[x*]\s?{_FACTOR}){{1,3}} (?:\s?{unit})?"
    amount = rf"""
        (?P<sign>−|(?<![^\s(,;:，、])-)?
        (?:(?P<currency>{any_of(currencies)})(?P<gap>\s)?(?P<late_sign>[-−])?)?
        (?P<low>{_NUMBER})
        (?: (?:\s?(?P<low_unit>{unit}))? (?!\s[-–]\S){_DASH}
            (?P<high_sign>[-−])? [{CURRENCIES}]? (?P<high>{_NUMBER}) )?
        (?: \s?(?P<scale>{scale}(?:\s?{scale})?) (?P<tail>\d{{1,4}}+(?!\s?{scale}))? )?
        (?: \s?(?P<unit>{unit}) )?
        (?P<per>/(?:{unit}|[{LATIN}]++|(?=[^\W\d])))?"""
    kinds = zip(KINDS, (clock, mixed, groups, power, product, amount), strict=True)
    first = re.escape("".join(name[0] for name in currencies))
    return re.compile(
        rf"(?=[-−\d{first}]){_START}(?:{'|'.join(f'(?P<{name}>{kind})' for name, kind in kinds)})"
        rf"{_END}(?:(?<=\d)\s?(?P<operator>[+=<>≤≥×÷]))?",
        re.IGNORECASE | re.VERBOSE,
    )


def any_of(words: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(words, key=len, reverse=True)))


def values(written: str, decimal_comma: bool) -> Iterator[Decimal]:
    """What a number may stand for, since a comma or a point may be either kind of mark."""
    grouped, decimal = _GROUPED.fullmatch(written), _DECIMAL.fullmatch(written)
    if grouped and (decimal_comma or grouped[2] == "," or not decimal):
        whole = grouped[1].replace(grouped[2], "")
        yield Decimal(f"{whole}.{grouped[3]}" if grouped[3] else whole)
        if written.endswith("0" if grouped[2] == "." else "00"):  # 2.500 is not 2.5
            return
    if decimal and (decimal_comma or decimal[1] != ","):
        yield Decimal(written.replace(",", "."))


def in_plain_forms(text: str) -> str:
    """With ASCII for ๕, ½ and ㎏."""
    text = _OTHER_FORM.sub(_plain_form, unicodedata.normalize("NFC", text))
    return _SIGN_FOR_COLON.sub(":", text)


def _plain_form(found: re.Match[str]) -> str:
    sign = found[0]
    if sign in _PLAIN_FORMS:
        return _PLAIN_FORMS[sign]
    if sign.isdecimal():
        return str(int(sign))
    plain = unicodedata.normalize("NFKC", sign).replace("⁄", "/")
    return f" {plain}" if "/" in plain else plain
