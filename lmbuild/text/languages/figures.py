"""Figures read aloud in a script without word spaces. Each language gives its own words."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache

from lmbuild.text.languages.base import CURRENCIES, is_word_character
from lmbuild.text.languages.choices import either, exact, usual

NUMBER = r"\d+(?:,\d{3}(?!\d))*(?:\.\d+)*"
CLOCK = "◷"
"""Stands after a figure for a sign that it is a time of day."""
OPERATORS = "+=<>≤≥×÷^²³"

_LONGEST_CARDINAL = 15
_QUANTITY = re.compile(r"([1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.(\d+))?")
_TIME = re.compile(r"([01]?\d|2[0-4])([:.])([0-5]\d)(?::([0-5]\d))?")
_DATE = re.compile(r"(?P<day>\d\d?)([/.-])(?P<month>\d\d?)\2(?P<year>\d{4}|(?<=/)\d\d)")
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})([/.-])(?P<month>\d\d?)\2(?P<day>\d\d?)")
_GROUPED_BY_DOTS = re.compile(r"[1-9]\d{0,2}(?:\.\d{3})+")
_FRACTION = re.compile(r"[1-9]\d?/(?:[1-9]\d?|10+)")
_OTHER_DIGIT = re.compile(r"[^\D0-9]")
_BLANKS = r"[\s\0-\x1f]*+"
_DASH = "[-–—~]"
_SIGNED = re.compile(r"[\d.,]+(?:[~/][\d.,]+)?")
_ENDS_IN_A_NUMBER = re.compile(rf"(\d[\d.,]*){_BLANKS}\Z")
_JOINED, _AFTER_LESS, _AFTER_MORE = "joined", "after a smaller number", "after a larger number"
_DEGREES = ("°", "℃", "°c")


class Figures:
    """Every reading is in the notation of `choices`, and a space in it is a pause."""

    digits: tuple[str, ...]
    point: str
    minus: str
    plus: str
    plus_or_minus: str
    to: str
    """Between the ends of a range."""
    marks: Mapping[str, str]
    """What may be said for `/` and `:` between two numbers."""
    measures: Mapping[str, str]
    """Signs and letters beside a figure, with `#` for the figure's place."""
    decimal_comma = False
    """Whether 2,5 is a decimal and 2.500 may be a whole number, as well as the other way round."""
    leaders = followers = ""
    """Letters of the script that change how the figure after them, or before them, is read."""

    def __init__(self) -> None:
        remembered, read = lru_cache(maxsize=1 << 15), self._reading
        self._readings = remembered(lambda *parts: self.in_any_spelling(read(*parts)))
        self._usual = remembered(lambda *parts: usual(read(*parts)))

    def in_any_spelling(self, reading: str) -> str:
        return reading

    def cardinal(self, number: int) -> str:
        raise NotImplementedError

    def time(self, hours: int, minutes: int) -> str:
        raise NotImplementedError

    def seconds(self, number: int) -> str:
        raise NotImplementedError

    def month(self, number: int) -> str:
        raise NotImplementedError

    def date(self, day: int, month: int, year: str) -> str:
        raise NotImplementedError

    def fraction(self, above: str, below: str) -> str:
        raise NotImplementedError

    def integer(self, digits: str, before: str = "", after: str = "") -> str:
        """A run of ASCII digits, between these two letters of the script."""
        if len(digits) > _LONGEST_CARDINAL or (digits[0] == "0" and len(digits) > 2):
            return self.one_by_one(digits)
        is_code = len(digits) > 2 or (digits[0] == "0" and len(digits) > 1)
        return either(self.cardinal(int(digits)), self.one_by_one(digits) if is_code else None)

    def one_by_one(self, digits: str) -> str:
        return "".join([self.digits[int(digit)] for digit in digits])

    def decimals(self, digits: str) -> str:
        as_number = len(digits) == 2 and digits[0] != "0"
        return either(self.one_by_one(digits), self.cardinal(int(digits)) if as_number else None)

    def read_out(self, text: str, every_way: bool = False) -> str:
        """`text` is in lower case, and with `every_way` it holds no braces or bars of its own."""
        read = self._readings if every_way else self._usual

        def reading(found: re.Match[str]) -> str:
            sign, currency, figures, measure, after = found.groups("")
            before = text[found.start() - 1 : found.start()]
            if sign:
                before = _place_of_sign(text, found.start(), figures)
            elif before not in self.leaders:
                before = ""
            return read(before, sign, currency, figures, measure, "" if measure else after)

        return self._figure.sub(reading, text)

    @cached_property
    def _figure(self) -> re.Pattern[str]:
        measures = "|".join(map(re.escape, sorted([*self.measures, CLOCK], key=len, reverse=True)))
        number = NUMBER + (r"(?:,\d\d?(?![\d,]))?" if self.decimal_comma else "")
        return re.compile(
            rf"(?=[-−–+±{CURRENCIES}\d])([-−–+±])?([{CURRENCIES}])?"
            rf"({number}(?:(?:[/:]|{_DASH}|{_BLANKS}[—~]){number})*)"
            rf"(?:{_BLANKS}({measures})(?!(?<=[a-z])[a-z\d]|(?<=[{CURRENCIES}])\d))?"
            rf"(?=(?:{_BLANKS}([{self.followers}{CLOCK}]))?)"
        )

    def _reading(
        self, before: str, sign: str, currency: str, figures: str, measure: str, after: str
    ) -> str:
        if not figures.isascii():
            figures = _OTHER_DIGIT.sub(lambda digit: str(int(digit[0])), figures)
        reading = self._figures(figures, before, measure or currency or after)
        for symbol in measure, currency:
            reading = self._measured(reading, symbol) if symbol in self.measures else reading
        if not sign:
            return reading
        if sign == "±":
            return self.plus_or_minus + reading
        if sign == "+":
            is_code = len(figures) == 2 and not (measure or currency)  # a country's
            spelt = self.one_by_one(figures) if is_code else None
            return either(" ", self.plus) + either(reading, spelt)
        if sign == "−":
            return self.minus + reading
        is_cold = measure in _DEGREES or after == "度"
        if (before == _JOINED and not is_cold) or not _SIGNED.fullmatch(figures):
            return either(" ", self.to, self.minus) + reading  # as in COVID-19
        signs = {_AFTER_LESS: (self.to, self.minus), _AFTER_MORE: (self.minus, self.to)}
        return either(*signs.get(before, (self.minus,))) + reading

    def _measured(self, reading: str, symbol: str) -> str:
        letters = f"# {symbol}" if symbol.isalpha() else None
        return either(self.measures[symbol], letters).replace("#", reading)

    def _figures(self, figures: str, before: str, after: str) -> str:
        if figures.isdigit():
            return self._integer(figures, before, after)
        if reading := self._date(figures) or self._time(figures, after) or self._quantity(figures):
            return reading
        if len(ends := re.split(_BLANKS + _DASH, figures)) > 1:
            is_range = len(ends) == 2 and _rises(*ends)
            link = either(self.to, " ") if is_range else either(" ", self.to, self.marks[":"])
            return link.join(self._figures(end, before, after) for end in ends)
        mark = next(mark for mark in "/:,." if mark in figures)
        whole, _, decimals = figures.rpartition(mark)
        if mark == "," and self.decimal_comma and decimals.isdigit():
            return self._figures(whole, "", "") + self.point + self.decimals(decimals)
        parts = [self._figures(part, "", "") for part in figures.split(mark)]
        if mark == ".":  # a version, a section or an address
            grouped = _GROUPED_BY_DOTS.fullmatch(figures)
            return self._integer(figures.replace(".", "")) if grouped else self.point.join(parts)
        apart = either(self.marks.get(mark), " ").join(parts)
        return either(self.fraction(*parts), apart) if _FRACTION.fullmatch(figures) else apart

    def _integer(self, digits: str, before: str = "", after: str = "") -> str:
        return with_gap_marked(self.integer(digits, before, after), digits)

    def _quantity(self, figures: str) -> str | None:
        if not (found := _QUANTITY.fullmatch(figures)):
            return None
        whole, decimals = found[1].replace(",", ""), found[2]
        is_countable = len(whole) <= _LONGEST_CARDINAL
        reading = self.cardinal(int(whole)) if is_countable else self.one_by_one(whole)
        if not decimals:
            return with_gap_marked(reading, whole)
        reading += either(self.point + self.decimals(decimals), "" if decimals == "00" else None)
        if self.decimal_comma and _GROUPED_BY_DOTS.fullmatch(figures):
            return either(self._integer(whole + decimals), reading)
        return reading

    def _time(self, figures: str, after: str) -> str | None:
        if not (found := _TIME.fullmatch(figures)):
            return None
        hours, mark, minutes, seconds = found.groups()
        reading = exact(self.time(int(hours), int(minutes)))
        if seconds:
            return reading + self.seconds(int(seconds))
        if after == CLOCK or (hours[0] == "0" and len(hours) == 2):
            return reading
        if mark == ":":
            ratio = self.cardinal(int(hours)) + self.marks[":"] + self.cardinal(int(minutes))
            return either(reading, ratio)
        return None if after in self.measures else either(self._quantity(figures), reading)

    def _date(self, figures: str) -> str | None:
        found = _DATE.fullmatch(figures) or _YEAR_FIRST.fullmatch(figures)
        if found and 1 <= int(found["day"]) <= 31 and 1 <= int(found["month"]) <= 12:
            return self.date(int(found["day"]), int(found["month"]), found["year"])
        return None


def with_gap_marked(reading: str, digits: str) -> str:
    """`Two thousand five` is 2,005 here, and must not match the short form of 2,500."""
    return exact(reading) if "0" in digits.strip("0") else reading


def _place_of_sign(text: str, at: int, figures: str) -> str:
    before = text[at - 1 : at]
    if before and (is_word_character(before) or before in "%)}"):
        return _JOINED
    if last := _ENDS_IN_A_NUMBER.search(text, max(at - 20, 0), at):
        return _AFTER_LESS if (len(last[1]), last[1]) < (len(figures), figures) else _AFTER_MORE
    return ""


def operators(words: str) -> dict[str, str]:
    """Measures for `+ = < > ≤ ≥ × ÷ ^ ² ³`, from their words with spaces between them."""
    return {sign: f"#{word}" for sign, word in zip(OPERATORS, words.split(), strict=True)}


def by_places(number: int, places: Sequence[tuple[int, str]]) -> Iterator[tuple[int, int, str]]:
    """How many of each place the number holds, if any, with the place's value and name."""
    for value, name in places:
        count, number = divmod(number, value)
        if count:
            yield count, value, name


def _rises(low: str, high: str) -> bool:
    """Scores and telephone numbers fall, or start with 0."""
    if not (low + high).isdigit():
        return True
    return low[0] != "0" and (len(low), low) < (len(high), high) and len(high) - len(low) < 2
