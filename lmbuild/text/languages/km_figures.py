"""Numbers, dates and times as they are read aloud in Khmer."""

from lmbuild.text.languages.choices import either, loose
from lmbuild.text.languages.figures import Figures, by_places, operators
from lmbuild.text.languages.paraphrases import UnspacedParaphrases, table

_MILLION = (10**6, "លាន")
_SMALL_PLACES = ((1000, "ពាន់"), (100, "រយ"))
_PLACES = (_MILLION, (10**5, "សែន"), (10**4, "ម៉ឺន"), *_SMALL_PLACES)
_TENS = ("", "ដប់", "ម្ភៃ", "សាមសិប", "សែសិប", "ហាសិប", "ហុកសិប", "ចិតសិប", "ប៉ែតសិប", "កៅសិប")
_MONTHS = "មករា កុម្ភៈ មីនា មេសា ឧសភា មិថុនា កក្កដា សីហា កញ្ញា តុលា វិច្ឆិកា ធ្នូ"
_CELSIUS = "#អង្សា{សេ|}"


class KhmerFigures(Figures):
    digits = ("សូន្យ", "មួយ", "ពីរ", "បី", "បួន", "ប្រាំ", "ប្រាំមួយ", "ប្រាំ{ពីរ|ពិល}", "ប្រាំបី", "ប្រាំបួន")
    point, minus, plus, to = "{ចុច|ក្បៀស}", "{ដក|អវិជ្ជមាន}", "បូក", "{ដល់|ទៅ}"
    plus_or_minus = "បូក{|ឬ}ដក"
    marks = {"/": "លើ", ":": "ទល់{នឹង|}"}
    measures = {
        "%": "#ភាគរយ",
        "‰": "#ភាគពាន់",
        "°": "#{អង្សា|ដឺក្រេ}",
        "°c": _CELSIUS,
        "℃": _CELSIUS,
        "៛": "#រៀល",
        "$": "#{ដុល្លារ|ដុល្លា}",
        "€": "#អឺរ៉ូ",
        "£": "#ផោន",
        "¥": "#{យ៉េន|យន់}",
        **table("฿: #បាត; ₭: #គីប; ₫: #ដុង; ₩: #វ៉ុន; ₹: #រូពី; ₽: #រូបល; ¢: #សេន"),
        "km/h": "#គីឡូម៉ែត្រក្នុងមួយម៉ោង",
        "m": "#ម៉ែត្រ",
        "km": "#{≡គីឡូម៉ែត្រ|≀គីឡូ}",
        "kg": "#{≡គីឡូក្រាម|≀គីឡូ}",
        "cm": "#សង់ទីម៉ែត្រ",
        "mm": "#មីលីម៉ែត្រ",
        "ml": "#មីលីលីត្រ",
        "m²": "#ម៉ែត្រ{ការ៉េ|ក្រឡា}",
        "m³": "#ម៉ែត្រគូប",
        "km²": "#គីឡូម៉ែត្រ{ការ៉េ|ក្រឡា}",
        **operators(
            "បូក ស្មើ{|នឹង} តូចជាង ធំជាង តូចជាងឬស្មើ ធំជាងឬស្មើ គុណ{|នឹង} ចែក{|នឹង} "
            "ស្វ័យគុណ {ការ៉េ|ស្វ័យគុណពីរ} {គូប|ស្វ័យគុណបី}"
        ),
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
        reading = either(_TENS[tens], short) + self.digits[ones]
        return words + either(reading, f"{self.digits[ones]}ដណ្តប់" if number < 20 else None)

    def time(self, hours: int, minutes: int) -> str:
        count = self.cardinal(minutes)
        if minutes < 10:  # with nothing between them, 20 and 5 would be 25
            past = either(f"{{|និង}}{count}នាទី", f"និង{count}", loose(f"សូន្យ{count}"))
        else:
            past = either(f"{{|និង}}{count}{{នាទី|}}", "កន្លះ" if minutes == 30 else None)
        return f"{{|ម៉ោង}}{self.cardinal(hours)}{past if minutes else ''}"

    def seconds(self, number: int) -> str:
        return f"{self.cardinal(number)}វិនាទី"

    def month(self, number: int) -> str:
        return "{ខែ|}" + either(_MONTHS.split()[number - 1], self.cardinal(number))

    def date(self, day: int, month: int, year: str) -> str:
        return f"{{|ថ្ងៃទី|ទី}}{self.cardinal(day)}{self.month(month)}{{ឆ្នាំ|}}{self.integer(year)}"

    def fraction(self, above: str, below: str) -> str:
        return f"{above}ភាគ{below}"


class KhmerParaphrases(UnspacedParaphrases):
    less, per, half, and_a_half, mixed_fraction = "ដក", "#ក្នុង{មួយ|}@", "កន្លះ", "កន្លះ", "#{|និង}@"
    scales = {name: size for size, name in _PLACES} | {"ប៊ីលាន": 10**9, "k": 1000}
    short_places = (1000, 10**4, 10**5, 10**6)
    decimal_scales = {10**4: "ម៉ឺន", 10**6: "លាន", 10**9: "{ពាន់លាន|ប៊ីលាន}"}
    measures = table(
        """គ.ម: #គីឡូម៉ែត្រ; គ.ក: #គីឡូក្រាម; m2: #ម៉ែត្រ{ការ៉េ|ក្រឡា}; km2: #គីឡូម៉ែត្រ{ការ៉េ|ក្រឡា};
        m3: #ម៉ែត្រគូប; ha: #ហិកតា; g: #ក្រាម; mg: #មីលីក្រាម; l: #លីត្រ; t: #តោន; h: #ម៉ោង; min mn: #នាទី;
        s: #វិនាទី; w: #វ៉ាត់; kw: #គីឡូវ៉ាត់; kwh: #គីឡូវ៉ាត់ម៉ោង; v: #វ៉ុល; °f: #អង្សាហ្វារិនហៃ;
        usd us$: #ដុល្លារ{|អាមេរិក}; khr: #រៀល; eur: #អឺរ៉ូ; thb: #បាត"""
    )
    unit_words = """រៀល ដុល្លារ ម៉ែត្រ គីឡូ គីឡូម៉ែត្រ គីឡូក្រាម លីត្រ តោន ហិកតា អង្សា ភាគរយ ដង ឆ្នាំ ខែ
        សប្តាហ៍ អាទិត្យ ថ្ងៃ ម៉ោង នាទី វិនាទី កែវ"""
    cents = table("$ usd us$ ដុល្លារ € eur: សេន")
    divisible = ("m", "ម៉ែត្រ")
    idioms = table("1/2: {ពាក់កណ្តាល|កន្លះ}")
    code_words = "ឆ្នាំ ?#"
    clock_words = "នាទី"
    day_parts = {
        "ព្រឹក": range(1, 12),
        "ថ្ងៃត្រង់": range(11, 14),
        "រសៀល": range(12, 17),
        "ល្ងាច": range(16, 20),
        "យប់": range(18, 28),
    }
    to_the_hour = "{|ម៉ោង}#ខ្វះ@{នាទី|}"
    day_and_month, month_and_year = "{|ថ្ងៃទី|ទី}#@", "#{ឆ្នាំ|}@"
