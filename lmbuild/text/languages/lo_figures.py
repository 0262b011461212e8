"""Numbers, dates and times as they are read aloud in Lao."""

from lmbuild.text.languages.choices import either
from lmbuild.text.languages.figures import Figures, by_places, operators
from lmbuild.text.languages.paraphrases import UnspacedParaphrases, table

_ONE, _HUNDRED = "{ໜຶ່ງ|ນຶ່ງ}", "{ຮ້ອຍ|ລ້ອຍ}"
_BILLION, _MILLION, _SEN, _MEUN = (10**9, "ຕື້"), (10**6, "ລ້ານ"), (10**5, "ແສນ"), (10**4, "ໝື່ນ")
_SMALL_PLACES = ((1000, "ພັນ"), (100, _HUNDRED))
_MONTHS = "ມັງກອນ ກຸມພາ ມີນາ ເມສາ ພຶດສະພາ ມິຖຸນາ ກໍລະກົດ ສິງຫາ ກັນຍາ ຕຸລາ ພະຈິກ ທັນວາ"
_CELSIUS = "#ອົງສາ{ເຊ|ເຊລຊຽສ|}"


class LaoFigures(Figures):
    digits = ("ສູນ", _ONE, "ສອງ", "ສາມ", "ສີ່", "ຫ້າ", "ຫົກ", "ເຈັດ", "ແປດ", "ເກົ້າ")
    point, minus, plus, to = "{ຈຸດ|ຈ້ຳ}", "{ລົບ|ຕິດລົບ}", "ບວກ", "{ຫາ|ເຖິງ}"
    plus_or_minus = "ບວກ{|ຫຼື}ລົບ"
    marks = {"/": "ທັບ", ":": "ຕໍ່"}
    measures = table(
        f"""%: {{#ເປີເຊັນ|#ສ່ວນຮ້ອຍ|ຮ້ອຍລະ#}}; ‰: #ສ່ວນພັນ; °: #ອົງສາ; °c ℃: {_CELSIUS}; ₭: #ກີບ;
        $: #{{ໂດລາ|ດອນລາ}}; €: #{{ເອີໂຣ|ຢູໂຣ}}; £: #ປອນ; ¥: #{{ເຢນ|ຢວນ}}; ฿: #ບາດ;
        ៛: #ຣຽນ; ₫: #ດົ່ງ; ₩: #ວອນ; ₹: #ຣູປີ; ₽: #ຣູເບີນ; ¢: #ເຊັນ;
        km/h: #ກິໂລ{{ແມັດ|}}ຕໍ່ຊົ່ວໂມງ; km: #{{≡ກິໂລແມັດ|≀ກິໂລ|ຫຼັກ}}; kg: #{{≡ກິໂລ{{ກຣາມ|ກຼາມ}}|≀ກິໂລ}};
        m: #ແມັດ; cm: #{{ຊັງຕີແມັດ|ເຊັນຕິແມັດ}}; mm: #ມິນລີແມັດ; ml: #ມິນລີລິດ; m²: #ຕາ{{|ລາງ}}ແມັດ;
        m³: #ແມັດກ້ອນ; km²: #{{ກິໂລຕາແມັດ|ຕາລາງກິໂລແມັດ}}"""
    ) | operators(
        "ບວກ ເທົ່າກັບ ນ້ອຍກວ່າ ຫຼາຍກວ່າ ນ້ອຍກວ່າຫຼືເທົ່າກັບ ຫຼາຍກວ່າຫຼືເທົ່າກັບ ຄູນ ຫານ {ຂຶ້ນ|}ກຳລັງ ກຳລັງສອງ ກຳລັງສາມ"
    )
    decimal_comma = True

    def cardinal(self, number: int) -> str:
        if number < 10:
            return self.digits[number]
        # 250,000 is two sen and fifty thousand, two sen and five meun, or 250 thousand.
        large = [_BILLION, _MILLION], [_MILLION]
        small = [[*places, *_SMALL_PLACES] for places in ([_SEN], [_SEN, _MEUN], [])]
        rest = number % _MILLION[0]
        words = either(*(self._counted(number - rest, places, number) for places in large))
        words += either(*(self._counted(rest, places, number) for places in small))
        tens, ones = number // 10 % 10, number % 10
        if tens:
            words += {1: "ສິບ", 2: "ຊາວ"}.get(tens, f"{self.digits[tens]}ສິບ")
        if ones == 1:
            return words + ("ເອັດ" if tens else either("ເອັດ", _ONE))
        return words + (self.digits[ones] if ones else "")

    def time(self, hours: int, minutes: int) -> str:
        past = either(self.cardinal(minutes) + "{ນາທີ|}", "ເຄິ່ງ" if minutes == 30 else None)
        hour = either(f"{self.cardinal(hours)}ໂມງ", {0: "ທ່ຽງຄືນ", 12: "ທ່ຽງ"}.get(hours % 24))
        return hour + (past if minutes else "{|ກົງ}")

    def seconds(self, number: int) -> str:
        return f"{self.cardinal(number)}ວິນາທີ"

    def month(self, number: int) -> str:
        return either(f"{{|ເດືອນ}}{_MONTHS.split()[number - 1]}", f"ເດືອນ{self.cardinal(number)}")

    def date(self, day: int, month: int, year: str) -> str:
        return f"{{|ວັນທີ}}{self.cardinal(day)}{self.month(month)}{{|ປີ}}{self.integer(year)}"

    def fraction(self, above: str, below: str) -> str:
        return f"{above}{{ສ່ວນ|ໃນ}}{below}"

    def _counted(self, part: int, places: list[tuple[int, str]], number: int) -> str:
        words = ""
        for count, place, name in by_places(part, places):
            # The first word may go if it is one, but ພັນຫ້າ is 1,500.
            is_short = number // place == 1 and not (place > 100 and 1 < number - place < 10)
            words += (either(_ONE, "") if is_short else self.cardinal(count)) + name
        return words


class LaoParaphrases(UnspacedParaphrases):
    less, per, half, and_a_half, mixed_fraction = "ລົບ", "{#ຕໍ່@|@ລະ#}", "ເຄິ່ງ", "ເຄິ່ງ", "#{|ກັບ}@"
    scales = {name: size for size, name in (_BILLION, _MILLION, _SEN, _MEUN)} | {
        "ຫມື່ນ": 10**4,
        "ພັນ": 1000,
        "k": 1000,
    }
    short_places = (1000, 10**4, 10**5, 10**6, 10**9)
    decimal_scales = dict([_MILLION, _BILLION])
    measures = table(
        """ກມ: #ກິໂລແມັດ; m2: #ຕາ{|ລາງ}ແມັດ; m3: #ແມັດກ້ອນ; ha: #ເຮັກຕາ; g: #{ກຣາມ|ກຼາມ}; l: #ລິດ;
        h: #ຊົ່ວໂມງ; min: #ນາທີ; w: #ວັດ; kw: #ກິໂລວັດ; mw: #ເມກາວັດ; v: #ໂວນ; °f: #ອົງສາຟາເຣນຮາຍ;
        usd us$: #ໂດລາ{|ສະຫະລັດ}; lak: #ກີບ; thb: #ບາດ; eur: #{ເອີໂຣ|ຢູໂຣ}"""
    )
    unit_words = """ກີບ ບາດ ໂດລາ ແມັດ ກິໂລ ກິໂລແມັດ ລິດ ໂຕນ ເຮັກຕາ ອົງສາ ເປີເຊັນ ເທົ່າ ປີ ເດືອນ ອາທິດ ມື້ ວັນ
        ຊົ່ວໂມງ ນາທີ ວິນາທີ ຈອກ"""
    cents = table("$ usd us$ ໂດລາ € eur: ເຊັນ; ฿ ບາດ: ສະຕາງ")
    drops_one = True
    divisible = ("m", "ແມັດ")
    idioms = table(f"1/2: ເຄິ່ງ{{|{_ONE}}}")
    code_words = "ປີ ?#"
    clock_words = "ໂມງ ນາທີ"
    day_parts = {
        **dict.fromkeys(["ເຊົ້າ", "ຕອນເຊົ້າ"], range(1, 12)),
        **dict.fromkeys(["ບ່າຍ", "ຕອນບ່າຍ"], range(12, 17)),
        **dict.fromkeys(["ແລງ", "ຕອນແລງ"], range(15, 22)),
        "ກາງຄືນ": range(19, 28),
    }
    to_the_hour = "#ໂມງຍັງ@{ນາທີ|}"
    day_and_month, month_and_year = "{|ວັນທີ}#@", "#{|ປີ}@"
