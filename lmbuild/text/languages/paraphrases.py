"""Other ways to say a phrase with a number in it: `1.5 million` is also `a million and a half`.

Only scoring needs these. Each phrase becomes a choice between itself and its paraphrases, which
may still hold digits, since numbers are read out afterwards. A language gives its own words.
"""

import re
import unicodedata
from collections.abc import Container, Iterator, Mapping
from functools import cached_property, lru_cache
from math import prod
from types import MappingProxyType
from typing import NamedTuple

from lmbuild.text.languages import phrases
from lmbuild.text.languages.choices import either, exact, loose
from lmbuild.text.languages.figures import OPERATORS, Figures

_NOTHING: Mapping[str, str] = MappingProxyType({})
_CLOCK_PARTS = re.compile(r"(\d+)[:.hg]?(\d\d)?(:\d\d)?\s?([ap]?)")
_GAP = re.compile(r"(?<=\d)\s(?=\d)")
_SURE_THOUSANDS = re.compile(r"\d(?:[\xa0\u202f\u2009]\d| 0)\d\d")
_LONGEST_WORD = 12
_LARGEST = 10**15


class _Surroundings(NamedTuple):
    """What the text around a phrase says about it."""

    hours: range | None = None
    """Of the part of the day that is named beside it."""
    is_code: bool = False
    follows_number: bool = False


class Paraphrases:
    """In the templates, `#` stands for the main number and `@` for a second part."""

    minus: str
    less: str
    """The minus of `5 - 3 = 2`."""
    to: str
    point: str
    times: str
    per: str
    slash = ""
    power: str
    fraction: str
    mixed_fraction: str
    half: str
    """Before a unit."""
    and_a_half: str
    """After a number and its unit."""
    drops_one = False
    """Whether `one` may go from `one hour and a half`."""
    scales: Mapping[str, int]
    short_places: Container[int] = ()
    """After these, the next place may go unnamed, as in `two thousand five` for 2,500."""
    decimal_scales: Mapping[int, str]
    """Those that go with decimals, as in `1.5 million`."""
    decimal_comma = False
    read_measures: Mapping[str, str]
    """Signs and letters that are read out anyway."""
    measures: Mapping[str, str]
    unit_words: str
    """Units that are written out, with spaces between them, and `_` for a space inside one."""
    cents: Mapping[str, str] = _NOTHING
    """The hundredth part of each currency."""
    divisible: Container[str] = ()
    """Units that stand for the decimal point, as in `one metre seventy`."""
    idioms: Mapping[str, str] = _NOTHING
    """For whole phrases, for minutes such as `15'`, for powers such as `^2`, and for `<`."""
    code_words = "(?!)"
    """A pattern for the text around `#` where two digits are said one by one, as in a year."""
    clock_words: str
    """Written after a time, and said inside it."""
    day_parts: Mapping[str, range]
    """Hours after midnight may count from 24."""
    day_part_first = False
    to_the_hour: str
    day_and_month: str
    month_and_year: str
    month_first = False

    def __init__(self) -> None:
        self._choice = lru_cache(maxsize=1 << 14)(self._paraphrased)

    def cardinal(self, number: int) -> str:
        raise NotImplementedError

    def month(self, number: int) -> str:
        raise NotImplementedError

    def one_by_one(self, digits: str) -> str:
        return " ".join(self.cardinal(int(digit)) for digit in digits)

    def in_any_spelling(self, reading: str) -> str:
        return reading

    def short_forms(self, number: int) -> Iterator[str]:
        """Everyday readings that leave a place unnamed."""
        digits = str(number).rstrip("0")
        place = number // int(digits) * 10 if number else 0
        if place in self.short_places and digits[-2:-1] not in ("", "0"):
            yield f"{self.cardinal(number - number % place)} {self.cardinal(int(digits[-1]))}"

    def twelve_hour(self, hour: int, minutes: int) -> str:
        return f"{hour:02}:{minutes:02}"

    def split_amount(self, whole: str, decimals: str, unit: str) -> Iterator[str]:
        """Readings of `whole.decimals` that put the unit where the point is."""
        count = either(self.cardinal(int(whole)), "" if whole == "1" and self.drops_one else None)
        start = self.measured(count, unit)
        if decimals.rstrip("0") == "5":
            yield self.measured(self.half, unit) if whole == "0" else f"{start} {self.and_a_half}"
        if len(decimals) > 2:
            return
        hundredths = self.cardinal(int(decimals.ljust(2, "0")))
        if name := self.cents.get(unit):
            yield f"{hundredths} {name}" if whole == "0" else f"{start} {hundredths} {{{name}|}}"
        if unit in self.divisible and whole != "0":
            digits = self.one_by_one(decimals.rstrip("0"))
            end = either(digits, hundredths if decimals[0] != "0" else None)
            yield f"{start} {end}"

    def measured(self, amount: str, unit: str) -> str:
        return self._units[unit].replace("#", amount) if unit else amount

    def added_to(self, text: str) -> str:
        """`text`, which holds no CHOICE_MARKS, with a choice for each phrase."""
        if not phrases.NUMERIC.search(text):
            return text
        text = phrases.NUMERAL.sub(self._numeral, phrases.in_plain_forms(text))
        text = phrases.COMPARISON.sub(self._comparison, text)
        return self._phrase.sub(lambda found: self._choice(found[0], self._around(found)), text)

    def _comparison(self, found: re.Match[str]) -> str:
        sign = {"<=": "≤", ">=": "≥"}.get(found[0], found[0][0])
        said = either(self.read_measures[sign].replace("#", ""), self.idioms.get(sign))
        return f" {self.in_any_spelling(said)} "

    def _numeral(self, sign: re.Match[str]) -> str:
        return either(sign[0], self.cardinal(int(unicodedata.numeric(sign[0], 10))))  # 🔟 has none

    def _around(self, found: re.Match[str]) -> _Surroundings:
        text, start, end = found.string, found.start(), found.end("low" if found["low"] else 0)
        before, after = text[max(start - _LONGEST_WORD, 0) : start], text[end : end + _LONGEST_WORD]
        if found["clock"]:
            before, after = before.lower().rstrip(), after.lower().lstrip()
            parts = self.day_parts.items()
            named = (
                hours for name, hours in parts if before.endswith(name) or after.startswith(name)
            )
            return _Surroundings(next(named, None))
        is_code = self._code_words.search(f"{before}#{after}") is not None
        return _Surroundings(None, is_code, before[-2:-1].isdecimal() and before[-1].isspace())

    def _paraphrased(self, phrase: str, around: _Surroundings) -> str:
        found = self._phrase.fullmatch(phrase.lower())
        if not found:
            return phrase
        kind = next(kind for kind in phrases.KINDS if found[kind])
        ways = [*getattr(self, f"_{kind}")(found, around), self.idioms.get(found[kind])]
        operator = (
            self.read_measures[found["operator"]].replace("#", " ") if found["operator"] else ""
        )
        ways = [self.in_any_spelling(way + operator) for way in ways if way]
        if kind in ("amount", "mixed") and _GAP.search(phrase):  # one number, or several
            apart = " ".join(map(self.added_to, _GAP.split(phrase)))
            return either(*ways, apart) if _SURE_THOUSANDS.search(phrase) else either(apart, *ways)
        return either(exact(phrase) if found["clock"] or found["high"] else phrase, *ways)

    def _clock(self, found: re.Match[str], around: _Surroundings) -> Iterator[str]:
        times = [self._time(time, around.hours) for time in found.group("from", "until") if time]
        yield either(self.to, " ").join(f" {time} " for time in times)

    def _time(self, written: str, part_of_day: range | None) -> str:
        digits, minute_digits, seconds, half_day = _CLOCK_PARTS.findall(written)[0]
        hours, minutes = int(digits), int(minute_digits or 0)
        if half_day and hours <= 12:
            hours = hours % 12 + 12 * (half_day == "p")
        in_full = f"{hours:02}:{minutes:02}{seconds}"
        on_the_dial = self.twelve_hour(hours % 12 or 12, minutes) + seconds
        if minutes >= 35 and not seconds:
            left = either(self.cardinal(60 - minutes), self.idioms.get(f"{60 - minutes}'"))
            in_full, on_the_dial = (
                either(reading, _filled(self.to_the_hour, self.cardinal(hour + 1), left))
                for reading, hour in ((in_full, hours), (on_the_dial, hours % 12))
            )
        is_plain = 0 < hours <= 12
        if part_of_day is not None:
            fits = is_plain or hours in part_of_day or hours + 24 in part_of_day
            return either(exact(in_full), on_the_dial if fits else None)
        names = [
            name for name, part in self.day_parts.items() if hours in part or hours + 24 in part
        ]
        parts = [either(*names), on_the_dial]
        named = " ".join(parts if self.day_part_first else parts[::-1])
        short = None if on_the_dial == in_full else loose(on_the_dial)
        return either(
            exact(in_full), named if names and (half_day or not is_plain) else None, short
        )

    def _groups(self, found: re.Match[str], _: _Surroundings) -> Iterator[str]:
        """A date, a fraction, a telephone number or a version."""
        marks, groups = re.findall(r"[-./]", found["groups"]), re.findall(r"\d+", found["groups"])
        if len(set(marks)) == 1:
            yield from self._dates(groups)
        if marks == ["/"]:
            yield _filled(self.fraction, *(self.cardinal(int(group)) for group in groups))
            if self.slash:  # a house number
                yield f" {self.slash} ".join(map(self.one_by_one, groups))
        elif "/" not in marks:
            link = f" {either(' ', self.point)} " if "." in marks else " "
            yield link.join(either(group, self.one_by_one(group)) for group in groups)

    def _dates(self, groups: list[str]) -> Iterator[str]:
        years = [group for group in groups if len(group) == 4 and group[0] in "12"]
        small = [int(group) for group in groups if len(group) <= 2]
        if len(years) + len(small) != len(groups) or len(years) > 1:
            return
        if years and len(small) == 1 and 1 <= small[0] <= 12:
            yield _filled(self.month_and_year, self.month(small[0]), years[0])
        elif len(small) == 2:
            month_first = self.month_first or len(groups[0]) == 4 or small[1] > 12
            day, month = small[::-1] if month_first and small[0] <= 12 else small
            if 1 <= day <= 31 and 1 <= month <= 12:
                short = _filled(self.day_and_month, self.cardinal(day), self.month(month))
                yield f"{day}/{month}/{years[0]}" if years else exact(short)

    def _mixed(self, found: re.Match[str], _: _Surroundings) -> Iterator[str]:
        whole, above, below = re.findall(r"\d+", found[0])[:3]
        unit = found["mixed_unit"] or ""
        part = _filled(self.fraction, self.cardinal(int(above)), self.cardinal(int(below)))
        yield self.measured(_filled(self.mixed_fraction, whole, part), unit)
        if (above, below) == ("1", "2"):
            yield from self.split_amount(whole, "5", unit)

    def _power(self, found: re.Match[str], _: _Surroundings) -> Iterator[str]:
        exponent = unicodedata.normalize("NFKC", found["exponent"].lstrip("^"))
        digits = exponent.lstrip("-−")
        sign = self.minus if digits != exponent else ""
        yield _filled(self.power, found["base"], f"{sign} {self.cardinal(int(digits))}")
        if idiom := self.idioms.get(f"^{exponent}"):
            yield f"{found['base']} {idiom}"

    def _product(self, found: re.Match[str], _: _Surroundings) -> Iterator[str]:
        factors = re.split(r"(?<=\d)\s?[x*]\s?", found["product"])
        yield f" {self.times} ".join(map(self.added_to, factors))

    def _amount(self, found: re.Match[str], around: _Surroundings) -> Iterator[str]:
        unit = found["unit"] or found["currency"] or ""
        ways = list(
            self._ranges(found, unit) if found["high"] else self._single(found, unit, around)
        )
        if not ways:
            return
        said = either(*ways)
        if found["sign"] or found["late_sign"]:
            said = f"{either(self.minus, self.to if around.follows_number else None)} {said}"
        if per := found["per"]:
            said = _filled(
                self.per, said, self.measured("", per[1:]) if per[1:] in self._units else per[1:]
            )
        yield said
        if found["sign"] and not (
            found["high"] or found["scale"] or per or self.measured("#", unit)[0] == "#"
        ):
            yield self.measured(f"{self.minus} {found['low']}", unit)

    def _single(self, found: re.Match[str], unit: str, around: _Surroundings) -> Iterator[str]:
        number, scale, tail = (
            "".join(found["low"].split()),
            found["scale"] or "",
            found["tail"] or "",
        )
        # Otherwise the phrase as it stands already has the plain reading.
        is_new = (
            unit in self.measures
            or number != found["low"]
            or (found["currency"] and (scale or found["gap"] or found["late_sign"]))
            or (found["sign"] and (around.follows_number or unit))
            or found["per"]
        )
        amounts = [f"{number} {scale} {tail}"] if is_new else []
        amounts += self._values(number, scale, tail)
        if around.is_code and len(number) == 2:
            amounts.append(self.one_by_one(number))
        if amounts:
            yield self.measured(either(*amounts), unit)
        if scale in self._units and not (unit or tail):  # w is watts too
            yield self.measured(number, scale)
        if unit and not scale and unit not in "%‰":
            for value in phrases.values(number, self.decimal_comma):
                whole, _, decimals = f"{value:f}".partition(".")
                yield from self.split_amount(whole, decimals, unit) if decimals.strip("0") else ()

    def _ranges(self, found: re.Match[str], unit: str) -> Iterator[str]:
        low, high = ("".join(end.split()) for end in found.group("low", "high"))
        scale, first_unit = found["scale"] or "", found["low_unit"] or unit
        starts = [exact(low), *self._values(low, ""), *(self._values(low, scale) if scale else ())]
        if (low + high).isdigit() and len(low) == len(high) > 2 and not int(low[1:]):
            starts.append(loose(self.cardinal(int(low[0]))))  # three to five hundred
        start = either(*starts)
        end = either(
            f"{high} {scale} {found['tail'] or ''}", *self._values(high, scale, found["tail"] or "")
        )
        sign = self.minus if found["high_sign"] else ""
        link = either(self.to, " ", self.less if found["operator"] == "=" else None)
        if first_unit == unit:
            yield self.measured(f"{start} {link} {sign} {end}", unit)
        if first_unit:
            yield f"{self.measured(start, first_unit)} {link} {sign} {self.measured(end, unit)}"
        if found["amount"] == f"{low}-{high}" and (low + high).isdigit():
            yield from self._dates([low, high])

    def _values(self, number: str, scale: str, tail: str = "") -> Iterator[str]:
        """Readings that go by the value, and not by how it is written."""
        factor = prod(self.scales[name] for name in self._scale.findall(scale))
        for value in phrases.values(number, self.decimal_comma):
            total = value * factor + (self.tail_value(tail, factor) if tail else 0)
            if total == int(total) and total < _LARGEST:
                yield from [exact(self.cardinal(int(total)))] if scale else []
                yield from self._round_forms(int(total))
            if re.search(r"[.,][1-9]0$", number):
                yield f"{number[:-1]} {scale}"

    def tail_value(self, digits: str, scale: int) -> int:
        """Of the digits straight after a scale: 1万5 is 15,000, and 1万500 is 10,500."""
        return int(digits) * (scale // 10 if len(digits) == 1 else 1)

    def _round_forms(self, number: int) -> Iterator[str]:
        yield from map(loose, self.short_forms(number))
        for size, name in self.decimal_scales.items():
            whole, rest = divmod(number, size)
            if rest * 2 == size and whole < 100:
                # The half is of the last place that is named.
                count = either(self.cardinal(whole), "" if whole == 1 and self.drops_one else None)
                yield f"{count} {name} {self.and_a_half}" if whole else f"{self.half} {name}"
            if 0 < whole < 1000 and rest and rest * 100 % size == 0:
                decimals = f"{rest * 100 // size:02}".rstrip("0")
                yield f"{whole}.{decimals} {name}"

    @cached_property
    def _units(self) -> dict[str, str]:
        words = (word.replace("_", " ") for word in self.unit_words.split())
        measures = {**self.read_measures, **self.measures}
        signs = {name: said for name, said in measures.items() if name not in OPERATORS}
        return {word: f"# {word}" for word in words} | signs

    @cached_property
    def _code_words(self) -> re.Pattern[str]:
        return re.compile(rf"\d[ )]#|# \d|{self.code_words}")

    @cached_property
    def _scale(self) -> re.Pattern[str]:
        return re.compile(phrases.any_of(self.scales))

    @cached_property
    def _phrase(self) -> re.Pattern[str]:
        return phrases.pattern(self._units, self.scales, self.clock_words.split())


class UnspacedParaphrases(Paraphrases):
    """With the words that `figures` has already."""

    def __init__(self, figures: Figures) -> None:
        super().__init__()
        self.figures = figures
        self.minus, self.to, self.point = figures.minus, figures.to, figures.point
        self.read_measures, self.decimal_comma = figures.measures, figures.decimal_comma
        self.fraction, self.times = figures.fraction("#", "@"), figures.measures["×"][1:]
        self.power, self.slash = figures.measures["^"] + "@", figures.marks["/"]

    def cardinal(self, number: int) -> str:
        return self.figures.cardinal(number)

    def one_by_one(self, digits: str) -> str:
        return self.figures.one_by_one(digits)

    def month(self, number: int) -> str:
        return self.figures.month(number)

    def in_any_spelling(self, reading: str) -> str:
        return self.figures.in_any_spelling(reading)


def table(entries: str) -> dict[str, str]:
    """From `kw: # kilowatts; h hr: # hours`."""
    pairs = (entry.split(": ") for entry in entries.split(";"))
    return {name: " ".join(said.split()) for names, said in pairs for name in names.split()}


def _filled(template: str, first: str, second: str) -> str:
    return template.replace("#", f" {first} ").replace("@", f" {second} ")
