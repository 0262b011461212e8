"""Numbers, dates and times as they are read aloud in Vietnamese, in the notation of `choices`."""

import re
from functools import cache, lru_cache

from lmbuild.text.languages.choices import either, loose
from lmbuild.text.languages.figures import with_gap_marked

_DIGITS = ("không", "một", "hai", "ba", "bốn", "năm", "sáu", "{bảy|bẩy}", "tám", "chín")
_SCALES = ((10**9, "tỷ"), (10**6, "triệu"), (1000, "{nghìn|ngàn}"), (1, ""))
_LONGEST_CARDINAL = 15
_ROMAN = {"i": 1, "v": 5, "x": 10}

_GROUPED = re.compile(r"([1-9]\d{0,2}(?:\.\d{3})+)(?:,(\d+))?")
_GROUPED_ENGLISH = re.compile(r"([1-9]\d{0,2}(?:,\d{3})+(?=,|\.|$))(?:\.(\d+))?")
_DECIMAL = re.compile(r"(\d+)([.,])(\d+)")
_DATE = re.compile(r"(\d\d?)([/.-])(\d\d?)(?:\2(\d{4}|\d\d))?")
_ISO_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_MONTH = re.compile(r"(\d\d?)[/.-](\d{4})")
_TIME = re.compile(r"([01]?\d|2[0-4]):([0-5]\d)(?::([0-5]\d))?")
_FRACTION = re.compile(r"([1-9])/([2-9]|10+)")

PAUSE = ","
"""Stands in a reading where its parts are not one phrase."""


@lru_cache(maxsize=1 << 12)
def cardinal(number: int) -> str:
    if number == 0:
        return _DIGITS[0]
    words: list[str] = []
    follows = False
    for scale, name in _SCALES:
        group, number = divmod(number, scale)
        if group:
            reading = cardinal(group) if group > 999 else _hundreds(group, bool(words))
            is_half = group == 500 and not number and follows
            words.append(either(f"{reading} {name}", "rưỡi" if is_half else None))
        follows = bool(group)
    return " ".join(words)


def ordinal(number: int) -> str:
    """The reading after `thứ`."""
    return {1: "nhất", 2: "{hai|nhì}", 4: "{tư|bốn}"}.get(number) or cardinal(number)


def month(number: int) -> str:
    return {1: "{một|giêng}", 4: "{tư|bốn}"}.get(number) or cardinal(number)


def roman(letters: str) -> int:
    values = [_ROMAN[letter] for letter in letters.lower()]
    pairs = zip(values, [*values[1:], 0], strict=True)
    return sum(-value if value < after else value for value, after in pairs)


@lru_cache(maxsize=1 << 16)
def read_figures(figures: str, *, day: bool = False, in_month: bool = False) -> str:
    """Digits joined by `. , / : -`. The flags say that a word for day, or `tháng`, came before."""
    if figures.isdigit():
        return month(int(figures)) if in_month and len(figures) < 3 else _whole_number(figures)
    if reading := _date(figures, day, in_month) or _time(figures) or _quantity(figures):
        may_be_fraction = not day and _FRACTION.fullmatch(figures)
        return either(reading, _fraction(figures) if may_be_fraction else None)
    if figures.count("-") == 1:
        low, high = figures.split("-")
        is_range = figures.strip("0123456789") != "-" or _looks_like_range(low, high)
        link = " {đến|tới|} " if is_range else " {|đến|tới} "
        return link.join(read_figures(end, day=day, in_month=in_month) for end in (low, high))
    if _FRACTION.fullmatch(figures):
        return either(_fraction(figures), _date(figures, True, False))
    mark = next(mark for mark in "-/:,." if mark in figures)
    link = " {trên|xuyệt|} " if mark == "/" and figures.count("/") == 1 else f" {PAUSE} "
    return link.join(map(read_figures, figures.split(mark)))


def _fraction(figures: str) -> str:
    above, below = map(int, figures.split("/"))
    return f"{cardinal(above)} {{phần|trên}} {month(below)}"


@cache
def _hundreds(number: int, inside: bool) -> str:
    hundreds, rest = divmod(number, 100)
    start = f"{_DIGITS[hundreds]} trăm " if hundreds else "{không trăm|} " if inside else ""
    if rest >= 10:
        return start + either(_tens(rest), "rưỡi" if hundreds and rest == 50 else None)
    if not (start and rest):
        return start or _DIGITS[rest]
    return f"{start}{{linh|lẻ}} {'{bốn|tư}' if rest == 4 else _DIGITS[rest]}"


def _tens(number: int) -> str:
    tens, ones = divmod(number, 10)
    if tens == 1:
        return f"mười {'lăm' if ones == 5 else _DIGITS[ones] if ones else ''}"
    if not ones:
        return f"{_DIGITS[tens]} {{mươi|chục}}"
    last = {1: "{mốt|một}", 4: "{bốn|tư}", 5: "{lăm|nhăm}"}.get(ones, _DIGITS[ones])
    # Without mươi, 32 sounds like the score 3-2.
    start = either(f"{_DIGITS[tens]} mươi", loose(_DIGITS[tens]), {2: "hăm", 3: "băm"}.get(tens))
    return f"{start} {last}"


def _one_by_one(digits: str) -> str:
    return " ".join(_DIGITS[int(digit)] for digit in digits)


def _integer(digits: str) -> str:
    is_code = len(digits) > _LONGEST_CARDINAL or (digits[0] == "0" and len(digits) > 2)
    return _one_by_one(digits) if is_code else with_gap_marked(cardinal(int(digits)), digits)


def _whole_number(digits: str) -> str:
    """It may also be a code or a year, which are said digit by digit or in pairs."""
    if len(digits) < 2 or (len(digits) == 2 and digits[0] != "0"):
        return _integer(digits)
    if len(digits) == 4 and "1" <= digits < "21":
        end = _tens(int(digits[2:])) if digits[2] != "0" else None
        in_pairs = f"{_one_by_one(digits[:2])} {either(_one_by_one(digits[2:]), end)}"
        return either(_integer(digits), in_pairs)
    return either(_integer(digits), _one_by_one(digits))


def _quantity(figures: str) -> str | None:
    grouped = _GROUPED.fullmatch(figures)
    if not grouped and not _DECIMAL.fullmatch(figures):  # 1,250 alone is a decimal
        grouped = _GROUPED_ENGLISH.fullmatch(figures)
    if grouped:
        whole, mark, decimals = re.sub(r"\D", "", grouped[1]), ",", grouped[2]
    elif decimal := _DECIMAL.fullmatch(figures):
        whole, mark, decimals = decimal.groups()
    else:
        return None
    if not decimals:
        return _integer(whole)
    as_number = _integer(decimals) if len(decimals) <= 3 and decimals[0] != "0" else None
    ways = (as_number, _one_by_one(decimals))
    point = "{phẩy|chấm|phảy}" if mark == "," else "{chấm|phẩy}"
    tail = f"{point} {either(*ways) if len(decimals) <= 2 else either(*reversed(ways))}"
    is_half = decimals == "5" and not whole.endswith("00")  # một trăm rưỡi is 150
    reading = f"{_integer(whole)} {either(tail, 'rưỡi' if is_half else None)}"
    may_be_grouped = not grouped and _GROUPED_ENGLISH.fullmatch(figures)
    return either(reading, _integer(whole + decimals) if may_be_grouped else None)


def _date(figures: str, after_day: bool, in_month: bool) -> str | None:
    if found := _ISO_DATE.fullmatch(figures):
        return _day_month_year(int(found[3]), int(found[2]), found[1])
    if (found := _MONTH.fullmatch(figures)) and 1 <= int(found[1]) <= 12:
        reading = f"{month(int(found[1]))} {_year(found[2])}"
        return reading if in_month else f"tháng {reading}" if "/" in figures else None
    if found := _DATE.fullmatch(figures):
        day, mark, number, year = int(found[1]), found[2], int(found[3]), found[4]
        # With no other sign of a date, 1/3 is a fraction, 2-1 a score and 2.5 a decimal.
        if year or after_day or (mark == "/" and not day < number <= 5):
            return _day_month_year(day, number, year)
    return None


def _day_month_year(day: int, number: int, year: str | None) -> str | None:
    if not (1 <= day <= 31 and 1 <= number <= 12):
        return None
    start = "{|ngày} {|mùng|mồng}" if day <= 10 else "{|ngày}"
    return f"{start} {cardinal(day)} tháng {month(number)} {_year(year) if year else ''}"


@cache
def _year(digits: str) -> str:
    return f"{{năm|}} {either(cardinal(int(digits)), _whole_number(digits))}"


def _time(figures: str) -> str | None:
    found = _TIME.fullmatch(figures)
    if not found:
        return None
    hours, minutes = cardinal(int(found[1])), _whole_number(found[2])
    if found[3]:
        return f"{hours} giờ {minutes} phút {cardinal(int(found[3]))} giây"
    if found[2] == "00":
        return f"{hours} giờ"
    half = "{giờ|} rưỡi" if found[2] == "30" else None
    return f"{hours} {either(f'giờ {minutes} {{|phút}}', half)}"


def _looks_like_range(low: str, high: str) -> bool:
    """A rising pair is a range; scores and telephone numbers fall, or start with 0."""
    return low[0] != "0" and (len(low), low) < (len(high), high)
