"""Numbers, dates and times as they are read aloud in Khmer."""

from lmbuild.text.languages.choices import either
from lmbuild.text.languages.figures import Figures, by_places

_MILLION = (10**6, "លាន")
_SMALL_PLACES = ((1000, "ពាន់"), (100, "រយ"))
_PLACES = (_MILLION, (10**5, "សែន"), (10**4, "ម៉ឺន"), *_SMALL_PLACES)
_TENS = ("", "ដប់", "ម្ភៃ", "សាមសិប", "សែសិប", "ហាសិប", "ហុកសិប", "ចិតសិប", "ប៉ែតសិប", "កៅសិប")
_MONTHS = "មករា កុម្ភៈ មីនា មេសា ឧសភា មិថុនា កក្កដា សីហា កញ្ញា តុលា វិច្ឆិកា ធ្នូ"
_CELSIUS = "#អង្សា{សេ|}"


class KhmerFigures(Figures):
    digits = ("សូន្យ", "មួយ", "ពីរ", "បី", "បួន", "ប្រាំ", "ប្រាំមួយ", "ប្រាំពីរ", "ប្រាំបី", "ប្រាំបួន")
    point, minus, plus, to = "{ចុច|ក្បៀស}", "{ដក|អវិជ្ជមាន}", "បូក", "{ដល់|ទៅ}"
    marks = {"/": "លើ", ":": "ទល់{នឹង|}"}  # noqa: RUF012
    measures = {  # noqa: RUF012
        "%": "#ភាគរយ",
        "‰": "#ភាគពាន់",
        "°": "#{អង្សា|ដឺក្រេ}",
        "°c": _CELSIUS,
        "℃": _CELSIUS,
        "៛": "#រៀល",
        "$": "#ដុល្លារ",
        "€": "#អឺរ៉ូ",
        "£": "#ផោន",
        "¥": "#{យ៉េន|យន់}",
        "฿": "#បាត",
        "km/h": "#គីឡូម៉ែត្រក្នុងមួយម៉ោង",
        "m": "#ម៉ែត្រ",
        "km": "#គីឡូ{ម៉ែត្រ|}",
        "kg": "#គីឡូ{ក្រាម|}",
        "cm": "#សង់ទីម៉ែត្រ",
        "mm": "#មីលីម៉ែត្រ",
        "ml": "#មីលីលីត្រ",
    }
    decimal_comma = True

    def cardinal(self, number: int) -> str:
        if number < 10:
            return self.digits[number]
        millions, rest = divmod(number, _MILLION[0])
        words = self.cardinal(millions) + _MILLION[1] if millions else ""
        # 250,000 is two sen and five meun, 25 meun, or 250 thousand.
        ways = (_PLACES[1:], _PLACES[2:], _SMALL_PLACES)
        words += either(
            *("".join(self.cardinal(n) + name for n, _, name in by_places(rest, w)) for w in ways)
        )
        tens, ones = rest // 10 % 10, rest % 10
        if not ones:
            return words + _TENS[tens]
        short = _TENS[tens].removesuffix("សិប")
        return words + either(_TENS[tens], short) + self.digits[ones]

    def time(self, hours: int, minutes: int) -> str:
        hour = either(self.cardinal(hours), self.cardinal(hours - 12) if hours > 12 else None)
        past = either(f"{{|និង}}{self.cardinal(minutes)}{{នាទី|}}", "កន្លះ" if minutes == 30 else None)
        return f"{{|ម៉ោង}}{hour}{past if minutes else ''}"

    def seconds(self, number: int) -> str:
        return f"{self.cardinal(number)}វិនាទី"

    def date(self, day: int, month: int, year: str) -> str:
        named = either(_MONTHS.split()[month - 1], self.cardinal(month))
        return f"{{|ថ្ងៃទី|ទី}}{self.cardinal(day)}{{ខែ|}}{named}{{ឆ្នាំ|}}{self.integer(year)}"

    def fraction(self, above: str, below: str) -> str:
        return f"{above}ភាគ{below}"
