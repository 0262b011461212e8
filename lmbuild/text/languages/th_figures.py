"""Numbers, dates and times as they are read aloud in Thai."""

from collections.abc import Iterator

from lmbuild.text.languages.choices import either, loose
from lmbuild.text.languages.figures import Figures, by_places, operators
from lmbuild.text.languages.paraphrases import UnspacedParaphrases, table

_PLACES = ((10**6, "ล้าน"), (10**5, "แสน"), (10**4, "หมื่น"), (1000, "พัน"), (100, "ร้อย"))
_MONTHS = """มกรา{คม|} กุมภา{พันธ์|} มีนา{คม|} เมษา{ยน|} พฤษภา{คม|} มิถุนา{ยน|} กรกฎา{คม|} สิงหา{คม|}
    กันยา{ยน|} ตุลา{คม|} พฤศจิกา{ยน|} ธันวา{คม|}"""
_SHORT_MONTHS = "ม.ค. ก.พ. มี.ค. เม.ย. พ.ค. มิ.ย. ก.ค. ส.ค. ก.ย. ต.ค. พ.ย. ธ.ค."
_KILOMETRE, _KILOGRAM = "{≡กิโลเมตร|≀กิโล}", "{≡กิโลกรัม|≀กิโล}"
ABBREVIATIONS = {
    **dict(zip(_SHORT_MONTHS.split(), _MONTHS.split(), strict=True)),
    "พ.ศ.": "พอศอ|พุทธศักราช",
    "ค.ศ.": "คอศอ|คริสต์ศักราช",
    "กม.": _KILOMETRE,
    "กก.": _KILOGRAM,
    "ซม.": "เซน{ติเมตร|}",
    "มม.": "มิลลิเมตร",
    "ชม.": "ชั่วโมง",
    "ตร.ม.": "ตารางเมตร",
}
"""Those that go with figures, and how they are said."""
_CELSIUS = "#องศา{เซลเซียส|}"


class ThaiFigures(Figures):
    digits = ("ศูนย์", "หนึ่ง", "สอง", "สาม", "สี่", "ห้า", "หก", "เจ็ด", "แปด", "เก้า")
    point, minus, plus, to = "จุด", "{ลบ|ติดลบ}", "บวก", "ถึง"
    plus_or_minus = "บวก{|หรือ}ลบ"
    marks = {"/": "ทับ", ":": "ต่อ"}
    measures = {
        "%": "{#เปอร์เซ็นต์|ร้อยละ#|#เปอร์เซนต์}",
        "‰": "#ในพัน",
        "°": "#องศา",
        "°c": _CELSIUS,
        "℃": _CELSIUS,
        "฿": "#บาท",
        "$": "#{ดอลลาร์|เหรียญ}",
        "€": "#ยูโร",
        "£": "#ปอนด์",
        "¥": "#{เยน|หยวน}",
        **table("៛: #เรียล; ₭: #กีบ; ₫: #ดอง; ₩: #วอน; ₹: #รูปี; ₽: #รูเบิล; ¢: #เซนต์"),
        "km/h": "#กิโล{เมตร|}ต่อชั่วโมง",
        "km": f"#{_KILOMETRE}",
        "kg": f"#{_KILOGRAM}",
        "cm": "#เซน{ติเมตร|}",
        "mm": "#มิลลิเมตร",
        "m": "#เมตร",
        "ml": "#มิลลิลิตร",
        "m²": "#ตารางเมตร",
        "m³": "#{ลูกบาศก์เมตร|คิว}",
        "km²": "#ตารางกิโลเมตร",
        **operators(
            "บวก เท่ากับ น้อยกว่า มากกว่า น้อยกว่าหรือเท่ากับ มากกว่าหรือเท่ากับ คูณ หาร{|ด้วย} ยกกำลัง "
            "{ยก|}กำลังสอง {ยก|}กำลังสาม"
        ),
    }
    followers = "น"  # น. follows a time of day

    def cardinal(self, number: int) -> str:
        if number < 10:
            return self.digits[number]
        words = ""
        for count, place, name in by_places(number, _PLACES):
            is_short = count == 1 and not words and not (place > 100 and 1 < number - place < 10)
            words += ("{หนึ่ง|}" if is_short else self.cardinal(count)) + name  # พันห้า is 1,500
        tens, ones = number // 10 % 10, number % 10
        if tens:
            twenty = "{ยี่สิบ|ยี่บ}" if ones else "ยี่สิบ"
            words += {1: "สิบ", 2: twenty}.get(tens, f"{self.digits[tens]}สิบ")
        if ones == 1:
            return words + ("เอ็ด" if tens else "{เอ็ด|หนึ่ง}")
        return words + (self.digits[ones] if ones else "")

    def one_by_one(self, digits: str) -> str:
        reading = super().one_by_one(digits)
        return reading.replace("สอง", "{สอง|โท}") if len(digits) > 2 else reading

    def time(self, hours: int, minutes: int) -> str:
        count = self.cardinal(hours)
        hour = either(f"{count}นาฬิกา", self._everyday_hour(hours % 24))
        return hour + self.minutes(minutes)

    def minutes(self, number: int) -> str:
        if not number:
            return "{|ตรง}"
        return either(self.cardinal(number) + "{นาที|}", "ครึ่ง" if number == 30 else None)

    def month(self, number: int) -> str:
        return either(f"{{|เดือน}}{_MONTHS.split()[number - 1]}", f"เดือน{self.cardinal(number)}")

    def seconds(self, number: int) -> str:
        return f"{self.cardinal(number)}วินาที"

    def date(self, day: int, month: int, year: str) -> str:
        day_name, number, year_name = self.cardinal(day), self.cardinal(month), self.integer(year)
        spoken = f"{{|วันที่}}{day_name}{self.month(month)}{{|ปี|พศ|พุทธศักราช}}{year_name}"
        return either(spoken, "{ทับ| }".join([day_name, number, year_name]))

    def fraction(self, above: str, below: str) -> str:
        return f"{{|เศษ}}{above}{{ส่วน|ใน}}{below}"

    def _everyday_hour(self, hour: int) -> str:
        """By the six-hour clock."""
        if hour % 12 == 0:
            return "เที่ยง{|วัน}" if hour else "เที่ยงคืน"
        count = self.cardinal(hour % 12)
        if hour < 12:
            return f"ตี{count}" if hour < 6 else f"{count}โมง{{|เช้า}}"
        if hour < 19:
            ways = f"บ่าย{count}{{โมง|}}", f"{count}โมงเย็น", loose(f"{count}โมง")
            return "บ่ายโมง" if hour == 13 else either(*ways)
        return "{หนึ่งทุ่ม|ทุ่ม{|นึง|หนึ่ง}}" if hour == 19 else f"{self.cardinal(hour - 18)}ทุ่ม"


class ThaiParaphrases(UnspacedParaphrases):
    figures: ThaiFigures
    less, per, half, and_a_half, mixed_fraction = "ลบ", "{#ต่อ@|@ละ#}", "ครึ่ง", "ครึ่ง", "#{|กับ|และ}@"
    scales = {name: size for size, name in _PLACES} | {"k": 1000}
    short_places = (1000, 10**4, 10**5, 10**6)
    decimal_scales = dict(_PLACES[:3]) | {10**9: "พันล้าน"}
    measures = table(
        f"""km/hr กม./ชม.: #กิโล{{เมตร|}}ต่อชั่วโมง; กม.: #{_KILOMETRE}; กก.: #{_KILOGRAM};
        ซม.: #เซน{{ติเมตร|}}; มม.: #มิล{{ลิเมตร|}}; ชม. h hr: #ชั่วโมง; ม.: #เมตร; บ. thb: #บาท;
        น.: #{{นาฬิกา|นาที}};
        ตร.ม. m2: #ตารางเมตร; ตร.กม. km2: #ตารางกิโลเมตร; ตร.ว.: #ตารางวา; ลบ.ม. m3: #ลูกบาศก์เมตร;
        g: #กรัม; mg มก.: #มิลลิกรัม; l ล.: #ลิตร; มล.: #มิลลิลิตร; cc: #ซีซี; min: #นาที; s: #วินาที;
        w: #วัตต์; kw: #กิโลวัตต์; kwh: #กิโลวัตต์ชั่วโมง; v: #โวลต์; mb: #เมกะไบต์; gb: #กิกะไบต์;
        °f: #องศาฟาเรนไฮต์; usd us$: #{{ดอลลาร์{{|สหรัฐ}}|เหรียญ}}; eur: #ยูโร"""
    )
    unit_words = """บาท ดอลลาร์ ยูโร เมตร กิโล กิโลเมตร กิโลกรัม เซนติเมตร ลิตร ตัน นิ้ว ไร่ องศา เท่า
        เปอร์เซ็นต์ ปี เดือน สัปดาห์ อาทิตย์ วัน ชั่วโมง นาที วินาที ขวบ แก้ว ถ้วย ช้อน ช้อนโต๊ะ ช้อนชา
        คน ชิ้น คืน ครั้ง"""
    cents = table("บาท บ. ฿ thb: สตางค์; $ usd us$ ดอลลาร์ € eur ยูโร: เซนต์; £: เพนนี")
    drops_one = True
    divisible = ("m", "ม.", "เมตร")
    idioms = table("1/2: ครึ่ง{|หนึ่ง|นึง}; <: {ต่ำกว่า|ไม่ถึง}; >: {สูงกว่า|เกิน}")
    code_words = r"(?:ปี|[ศคพย]\.|คม|ยน|พันธ์) ?#"  # a year, also after a month
    clock_words = "น. นาฬิกา โมง"
    day_parts = {"ตี": range(1, 6), "เช้า": range(5, 12), "บ่าย": range(13, 17), "เย็น": range(16, 19)}
    day_part_first = True
    to_the_hour = "อีก@นาที{|จะ}#{โมง|นาฬิกา}"
    day_and_month, month_and_year = "{|วันที่}#@", "#{|ปี|พศ}@"

    def short_forms(self, number: int) -> Iterator[str]:
        yield from super().short_forms(number)
        yield from (f"{name}{{นึง|หนึ่ง}}" for size, name in _PLACES if size == number)

    def twelve_hour(self, hour: int, minutes: int) -> str:
        oclock = either("โมง", "" if minutes > 9 else None)
        return self.cardinal(hour) + oclock + self.figures.minutes(minutes)
