"""Numbers, dates and times as they are read aloud in Thai."""

from lmbuild.text.languages.choices import either
from lmbuild.text.languages.figures import Figures, by_places

_PLACES = ((10**6, "ล้าน"), (10**5, "แสน"), (10**4, "หมื่น"), (1000, "พัน"), (100, "ร้อย"))
_MONTHS = """มกราคม กุมภาพันธ์ มีนาคม เมษายน พฤษภาคม มิถุนายน กรกฎาคม สิงหาคม กันยายน ตุลาคม
    พฤศจิกายน ธันวาคม"""
_SHORT_MONTHS = "ม.ค. ก.พ. มี.ค. เม.ย. พ.ค. มิ.ย. ก.ค. ส.ค. ก.ย. ต.ค. พ.ย. ธ.ค."
ABBREVIATIONS = {
    **dict(zip(_SHORT_MONTHS.split(), _MONTHS.split(), strict=True)),
    "พ.ศ.": "พอศอ|พุทธศักราช",
    "ค.ศ.": "คอศอ|คริสต์ศักราช",
    "กม.": "กิโล{เมตร|}",
    "กก.": "กิโล{กรัม|}",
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
    marks = {"/": "ทับ", ":": "ต่อ"}  # noqa: RUF012
    measures = {  # noqa: RUF012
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
        "៛": "#เรียล",
        "km/h": "#กิโล{เมตร|}ต่อชั่วโมง",
        "km": "#กิโล{เมตร|}",
        "kg": "#กิโล{กรัม|}",
        "cm": "#เซน{ติเมตร|}",
        "mm": "#มิลลิเมตร",
        "m": "#เมตร",
        "ml": "#มิลลิลิตร",
    }
    followers = "น"  # น. follows a time of day

    def cardinal(self, number: int) -> str:
        if number < 10:
            return self.digits[number]
        words = ""
        for count, _, name in by_places(number, _PLACES):
            words += ("{หนึ่ง|}" if count == 1 and not words else self.cardinal(count)) + name
        tens, ones = number // 10 % 10, number % 10
        if tens:
            words += {1: "", 2: "ยี่"}.get(tens, self.digits[tens]) + "สิบ"
        if ones == 1:
            return words + ("เอ็ด" if tens else "{เอ็ด|หนึ่ง}")
        return words + (self.digits[ones] if ones else "")

    def time(self, hours: int, minutes: int) -> str:
        count = self.cardinal(hours)
        hour = either(f"{count}นาฬิกา", self._everyday_hour(hours % 24))
        if not minutes:
            return hour + "{|ตรง}"
        return hour + either(self.cardinal(minutes) + "{นาที|}", "ครึ่ง" if minutes == 30 else None)

    def seconds(self, number: int) -> str:
        return f"{self.cardinal(number)}วินาที"

    def date(self, day: int, month: int, year: str) -> str:
        day_name, number, year_name = self.cardinal(day), self.cardinal(month), self.integer(year)
        named = either(f"{{|เดือน}}{_MONTHS.split()[month - 1]}", f"เดือน{number}")
        spoken = f"{{|วันที่}}{day_name}{named}{{|ปี|พศ|พุทธศักราช}}{year_name}"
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
            return "บ่ายโมง" if hour == 13 else f"{{บ่าย{count}{{โมง|}}|{count}โมง{{เย็น|}}}}"
        return "{หนึ่ง|}ทุ่ม" if hour == 19 else f"{self.cardinal(hour - 18)}ทุ่ม"
