"""Numbers, dates and times as they are read aloud in Mandarin."""

from lmbuild.text.languages.choices import either
from lmbuild.text.languages.figures import Figures, by_places

_PLACES = ((10**8, "亿"), (10**4, "万"), (1000, "千"), (100, "百"), (10, "十"), (1, ""))
_COUNTED = (
    "个位名人次天种条只本件张岁家场座辆倍周万亿千点元块米分小公部支枚项份颗台所艘架"
    "個種條張歲場輛週萬億點塊項顆"
)
"""Before these measure words, 2 is 两."""
_CELSIUS = "{#摄氏度|#度|摄氏#度}"
_IN_BOTH_SCRIPTS = {
    ord(simplified): either(simplified, traditional)
    for simplified, traditional in zip(
        "两万亿点负号时钟块钱摄欧镑铢尔", "兩萬億點負號時鐘塊錢攝歐鎊銖爾", strict=True
    )
}


class ChineseFigures(Figures):
    digits = tuple("零一二三四五六七八九")
    point, minus, plus, to = "点", "{负|零下}", "{加|正}", "{到|至}"
    marks = {"/": "{杠|比}", ":": "比"}  # noqa: RUF012
    measures = {  # noqa: RUF012
        "%": "百分之#",
        "‰": "千分之#",
        "°": "#度",
        "°c": _CELSIUS,
        "℃": _CELSIUS,
        "¥": "#{元|块|块钱|日元}",
        "$": "#{美元|美金}",
        "€": "#欧元",
        "£": "#英镑",
        "฿": "#泰铢",
        "៛": "#瑞尔",
        "km/h": "{#{公里|千米}每小时|每小时#{公里|千米}}",
        "km": "#{公里|千米}",
        "kg": "#{公斤|千克}",
        "cm": "#{厘米|公分}",
        "mm": "#毫米",
        "ml": "#毫升",
        "m": "#米",
    }
    leaders = "第"
    followers = f"年度{_COUNTED}"

    def in_any_spelling(self, reading: str) -> str:
        return reading.translate(_IN_BOTH_SCRIPTS)

    def cardinal(self, number: int) -> str:
        if number < 10:
            return "{二|两}" if number == 2 else self.digits[number]
        return self._places(number)

    def integer(self, digits: str, before: str = "", after: str = "") -> str:
        if digits == "2":
            is_counted = after and after in f"年{_COUNTED}" and before != "第"
            return "二" if before == "第" else "{两|二}" if is_counted else "{二|两}"
        reading = super().integer(digits)
        if after == "年" and len(digits) == 2:  # 98年
            return either(reading, self.one_by_one(digits))
        is_year = len(digits) == 4 and (after == "年" or (not after and "19" <= digits < "21"))
        is_mobile = len(digits) == 11 and "13" <= digits < "2" and not digits.endswith("00000")
        return either(self.one_by_one(digits), reading) if is_year or is_mobile else reading

    def one_by_one(self, digits: str) -> str:
        return super().one_by_one(digits).replace("一", "{一|幺}")

    def time(self, hours: int, minutes: int) -> str:
        hour = either(*(self.integer(str(n), after="点") for n in (hours, hours % 12 or hours)))
        if not minutes:
            return hour + "{点{|钟|整}|时{|整}}"
        count = ("{零|}" if minutes < 10 else "") + self.cardinal(minutes) + "{分|}"
        part = {15: "一刻", 30: "半", 45: "三刻"}.get(minutes)
        return hour + "{点|时}" + either(count, part)

    def seconds(self, number: int) -> str:
        return f"{self.cardinal(number)}秒"

    def date(self, day: int, month: int, year: str) -> str:
        year_name = self.integer(year, after="年")
        return f"{year_name}年{self.cardinal(month)}月{self.cardinal(day)}{{日|号}}"

    def fraction(self, above: str, below: str) -> str:
        return f"{below}分之{above}"

    def _places(self, number: int, whole: bool = True, inner: bool = False) -> str:
        words, last = "", 0
        for count, value, name in by_places(number, _PLACES):
            follows = count * value * 10 >= last
            if last and not follows:
                words += "零"
            if count == 1 and value == 10:
                words += "{一|}" if last or inner else ""
            elif count == 2 and value >= 100:
                words += "{二|两}" if value == 100 else "{两|二}"
            else:
                words += (
                    self.digits[count]
                    if count < 10
                    else self._places(count, whole=False, inner=bool(last))
                )
            # 一百五 is 150, and 两万五 is 25,000.
            is_implied = whole and last and follows and count < 10 and not number % value
            words += either(name, "") if is_implied and number < last * 10 else name
            last = value
        return words
