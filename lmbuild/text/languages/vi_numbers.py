"""Numbers, dates and times as they are read aloud in Vietnamese."""

import re

_DIGITS = ("không", "một", "hai", "ba", "bốn", "năm", "sáu", "bảy", "tám", "chín")
_SCALES = ((10**9, "tỷ"), (10**6, "triệu"), (1000, "nghìn"), (1, ""))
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


def cardinal(number: int) -> str:
    if number == 0:
        return _DIGITS[0]
    words: list[str] = []
    for scale, name in _SCALES:
        group, number = divmod(number, scale)
        if group:
            words += [cardinal(group) if group > 999 else _hundreds(group, bool(words)), name]
    return " ".join(filter(None, words))


def ordinal(number: int) -> str:
    """The reading after `thứ`."""
    return {1: "nhất", 4: "tư"}.get(number) or cardinal(number)


def month(number: int) -> str:
    return "tư" if number == 4 else cardinal(number)


def roman(letters: str) -> str:
    values = [_ROMAN[letter] for letter in letters.lower()]
    pairs = zip(values, [*values[1:], 0], strict=True)
    return cardinal(sum(-value if value < after else value for value, after in pairs))


def read_figures(figures: str, *, day: bool = False, in_month: bool = False) -> str:
    """Digits joined by `. , / : -`. The flags say that a word for day, or `tháng`, came before."""
    if figures.isdigit():
        return month(int(figures)) if in_month and len(figures) < 3 else _integer(figures)
    if reading := _date(figures, day, in_month) or _time(figures) or _quantity(figures):
        return reading
    if figures.count("-") == 1:
        low, high = figures.split("-")
        is_range = figures.strip("0123456789") != "-" or _looks_like_range(low, high)
        link = " đến " if is_range else " "
        return link.join(read_figures(end, day=day, in_month=in_month) for end in (low, high))
    if fraction := _FRACTION.fullmatch(figures):
        return f"{cardinal(int(fraction[1]))} phần {month(int(fraction[2]))}"
    mark = next(mark for mark in "-/:,." if mark in figures)
    link = " trên " if mark == "/" and figures.count("/") == 1 else f" {PAUSE} "
    return link.join(map(read_figures, figures.split(mark)))


def _hundreds(number: int, inside: bool) -> str:
    hundreds, tens, ones = number // 100, number // 10 % 10, number % 10
    words = [_DIGITS[hundreds], "trăm"] if hundreds or inside else []
    if tens:
        words += ["mười"] if tens == 1 else [_DIGITS[tens], "mươi"]
    elif ones and words:
        words.append("linh")
    if ones == 5 and tens:
        words.append("lăm")
    elif ones:
        words.append("mốt" if ones == 1 and tens > 1 else _DIGITS[ones])
    return " ".join(words)


def _one_by_one(digits: str) -> str:
    return " ".join(_DIGITS[int(digit)] for digit in digits)


def _integer(digits: str) -> str:
    is_code = len(digits) > _LONGEST_CARDINAL or (digits[0] == "0" and len(digits) > 2)
    return _one_by_one(digits) if is_code else cardinal(int(digits))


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
    short = len(decimals) <= 2 and decimals[0] != "0"
    point = "phẩy" if mark == "," else "chấm"
    return f"{_integer(whole)} {point} {_integer(decimals) if short else _one_by_one(decimals)}"


def _date(figures: str, after_day: bool, in_month: bool) -> str | None:
    if found := _ISO_DATE.fullmatch(figures):
        return _day_month_year(int(found[3]), int(found[2]), found[1])
    if (found := _MONTH.fullmatch(figures)) and 1 <= int(found[1]) <= 12:
        reading = f"{month(int(found[1]))} năm {cardinal(int(found[2]))}"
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
    return f"{cardinal(day)} tháng {month(number)}" + (
        f" năm {cardinal(int(year))}" if year else ""
    )


def _time(figures: str) -> str | None:
    found = _TIME.fullmatch(figures)
    if not found:
        return None
    hours, minutes = cardinal(int(found[1])), cardinal(int(found[2]))
    if found[3]:
        return f"{hours} giờ {minutes} phút {cardinal(int(found[3]))} giây"
    return f"{hours} giờ {minutes}" if int(found[2]) else f"{hours} giờ"


def _looks_like_range(low: str, high: str) -> bool:
    """A rising pair is a range; scores and telephone numbers fall, or start with 0."""
    return low[0] != "0" and (len(low), low) < (len(high), high)
