"""Numbers, dates and times as they are read aloud in Burmese."""

from collections.abc import Iterator, Sequence

from lmbuild.text.languages.choices import either
from lmbuild.text.languages.figures import Figures, by_places, operators
from lmbuild.text.languages.paraphrases import UnspacedParaphrases, table

_BILLION, _CRORE, _MILLION, _LAKH = (10**9, "ဘီလီယံ"), (10**7, "ကုဋေ"), (10**6, "သန်း"), (10**5, "သိန်း")
_SMALL_PLACES = ((10**4, "သောင်း"), (1000, "ထောင်"), (100, "ရာ"), (10, "ဆယ်"))
_CREAKY = {"ထောင်": "ထောင့်", "ရာ": "ရာ့", "ဆယ်": "ဆယ့်"}
"""The tone that a place takes when more follows."""
_MONTHS = """ဇန်နဝါရီ ဖေဖော်ဝါရီ မတ် ဧပြီ မေ ဇွန် ဇူလိုင် ဩဂုတ် စက်တင်ဘာ အောက်တိုဘာ နိုဝင်ဘာ
    ဒီဇင်ဘာ"""
_CELSIUS = "#ဒီဂရီ{စင်တီဂရိတ်|ဆဲလ်စီးယပ်|}"


class BurmeseFigures(Figures):
    digits = ("သုည", "တစ်", "နှစ်", "သုံး", "လေး", "ငါး", "ခြောက်", "{ခုနစ်|ခုနှစ်|ခွန်}", "ရှစ်", "ကိုး")
    point, minus, plus, to = "{ဒသမ|ဒဿမ}", "{အနုတ်|အနှုတ်}", "အပေါင်း", "{မှ|ကနေ}"
    plus_or_minus = "အပေါင်းအနုတ်"
    marks = {"/": "မျဉ်းစောင်း", ":": "အချိုး"}
    measures = table(
        f"""%: {{#ရာခိုင်နှုန်း|ရာခိုင်နှုန်း#}}; ‰: ထောင်ပုံ#ပုံ;
        ៛: #ရီရယ်; ₭: #ကစ်; ₫: #ဒေါင်; ₩: #ဝမ်; ₹: #ရူပီး; ₽: #ရူဘယ်; ¢: #ဆင့်;
        °: #ဒီဂရီ; °c ℃: {_CELSIUS}; $: {{#ဒေါ်လာ|ဒေါ်လာ#}}; €: {{#ယူရို|ယူရို#}};
        £: {{#ပေါင်|ပေါင်#}}; ¥: {{#{{ယန်း|ယွမ်}}|{{ယန်း|ယွမ်}}#}}; ฿: {{#ဘတ်|ဘတ်#}};
        km/h: တစ်နာရီ{{|လျှင်}}{{#ကီလိုမီတာ|ကီလိုမီတာ#}}; km: {{≡#ကီလိုမီတာ|ကီလိုမီတာ#|#{{≀ကီလို}}}};
        kg: {{≡#ကီလိုဂရမ်|ကီလိုဂရမ်#|#{{≀ကီလို}}}}; m: {{#မီတာ|မီတာ#}}; cm: #စင်တီမီတာ; mm: #မီလီမီတာ;
        ml: #မီလီလီတာ; m²: #စတုရန်းမီတာ; m³: #ကုဗမီတာ; km²: #စတုရန်းကီလိုမီတာ"""
    ) | operators(
        "အပေါင်း ညီမျှခြင်း ငယ်သည် ကြီးသည် ငယ်သို့မဟုတ်ညီ ကြီးသို့မဟုတ်ညီ {အမြှောက်|မြှောက်} {အစား|စား} "
        "ထပ်ကိန်း နှစ်ထပ်{|ကိန်း} သုံးထပ်{|ကိန်း}"
    )

    def in_any_spelling(self, reading: str) -> str:
        return reading.replace("တစ်", "{တစ်|တ}")  # as it is said before another syllable

    def cardinal(self, number: int) -> str:
        if number < 10:
            return self.digits[number]
        large, rest = number - number % _LAKH[0], number % _LAKH[0]
        ways = [_MILLION, _LAKH], [_LAKH], [_CRORE, _MILLION, _LAKH], [_BILLION, _MILLION, _LAKH]
        words = either(*(self._large(large, way) for way in ways if number < way[0][0] * 10**6))
        for count, place, name in by_places(rest, _SMALL_PLACES):
            said = either(_CREAKY.get(name), name) if number % place else name
            if count == 1 and number < 2 * place:  # ဆယ့်ငါး, ထောင့်ငါးရာ
                words += ("{|တစ်}" if place == 10 else "{တစ်|}" if number % place else "တစ်") + said
            else:
                words += ("{တစ်|}" if (count, place) == (1, 10) else self.digits[count]) + said
        return words + (self.digits[number % 10] if number % 10 else "")

    def time(self, hours: int, minutes: int) -> str:
        past = either(self.cardinal(minutes) + "{မိနစ်|}", "ခွဲ" if minutes == 30 else None)
        return f"{self.cardinal(hours)}နာရီ{past if minutes else '{|တိတိ}'}"

    def seconds(self, number: int) -> str:
        return f"{self.cardinal(number)}စက္ကန့်"

    def month(self, number: int) -> str:
        return either(f"{_MONTHS.split()[number - 1]}{{လ|}}", f"{self.cardinal(number)}လ{{|ပိုင်း}}")

    def date(self, day: int, month: int, year: str) -> str:
        days, years = f"{self.cardinal(day)}ရက်{{|နေ့}}", f"{self.integer(year)}{{ခုနှစ်|ခု|}}"
        return either(years + self.month(month) + days, days + self.month(month) + years)

    def fraction(self, above: str, below: str) -> str:
        return f"{below}ပုံ{{|ပုံ}}{above}ပုံ"

    def _large(self, number: int, places: Sequence[tuple[int, str]]) -> str:
        """A round count follows its place: သိန်းနှစ်ဆယ် is twenty lakh."""
        words = ""
        for count, _, name in by_places(number, places):
            said = self.cardinal(count)
            words += either(said + name, name + said if count % 10 == 0 else None)
        return words


class BurmeseParaphrases(UnspacedParaphrases):
    less, per, half, and_a_half, mixed_fraction = (
        "အနုတ်",
        "{#တစ်@|တစ်@{|ကို|လျှင်}#}",
        "ဝက်",
        "ခွဲ",
        "#{|နှင့်|နဲ့}@",
    )
    scales = {name: size for size, name in (_BILLION, _CRORE, _MILLION, _LAKH, *_SMALL_PLACES[:2])}
    short_places = (10**4, 10**5)
    decimal_scales = dict([*_SMALL_PLACES[:2], _LAKH, _MILLION, _BILLION])
    measures = table(
        """ks mmk: {#ကျပ်|ကျပ်#}; usd us$: {#ဒေါ်လာ|{|အမေရိကန်}ဒေါ်လာ#}; eur: {#ယူရို|ယူရို#};
        g: #ဂရမ်; mg: #မီလီဂရမ်; l: #လီတာ; ft: {#ပေ|ပေ#}; h: #နာရီ; min: #မိနစ်; w: #ဝပ်; kw: #ကီလိုဝပ်;
        mw: #မဂ္ဂါဝပ်; v: #ဗို့; °f: #ဒီဂရီဖာရင်ဟိုက်"""
    )
    unit_words = """ကျပ် ဒေါ်လာ မီတာ ကီလို ကီလိုမီတာ မိုင် ပေ လက်မ ပိဿာ ဧက လီတာ ဒီဂရီ ရာခိုင်နှုန်း ဆ နှစ် လ
        ပတ် ရက် နာရီ မိနစ် ခွက်"""
    cents = table("$ usd us$ ဒေါ်လာ: ဆင့်; ကျပ် ks mmk: ပြား")
    idioms = table("1/2: {တစ်|ထက်}ဝက်")
    clock_words = "နာရီ မိနစ်"
    day_parts = {
        **dict.fromkeys(["မနက်", "နံနက်"], range(1, 12)),
        **dict.fromkeys(["နေ့လယ်", "မွန်းလွဲ"], range(11, 16)),
        "ညနေ": range(15, 19),
        "ည": range(18, 28),
    }
    day_part_first = True
    to_the_hour = "#နာရီ{ထိုးဖို့|မထိုးခင်}@မိနစ်"
    day_and_month, month_and_year = "{@#ရက်{|နေ့}|#ရက်@}", "@{ခုနှစ်|ခု|}#"

    def split_amount(self, whole: str, decimals: str, unit: str) -> Iterator[str]:
        if (whole, decimals) == ("0", "5"):  # half follows its unit
            yield f"{self.measured('', unit)}{self.half}"
        yield from super().split_amount(whole, decimals, unit)
