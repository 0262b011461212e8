"""Numbers, dates and times as they are read aloud in Mandarin."""

import re
from collections.abc import Iterator

from lmbuild.text.languages.choices import either
from lmbuild.text.languages.figures import Figures, by_places, operators
from lmbuild.text.languages.paraphrases import UnspacedParaphrases, table

_PLACES = ((10**8, "亿"), (10**4, "万"), (1000, "千"), (100, "百"), (10, "十"), (1, ""))
_COUNTED = (
    "个位名人次天种条只本件张岁家场座辆倍周万亿千点元块米分小公部支枚项份颗台所艘架"
    "個種條張歲場輛週萬億點塊項顆"
)
"""Before these measure words, 2 is 两."""
_CELSIUS = "{#摄氏度|#度|摄氏#度}"
_FORMAL = str.maketrans(
    "壹贰貳叁參肆伍陆陸柒捌玖拾佰仟圆圓", "一二二三三四五六六七八九十百千元元"
) | {
    ord("廿"): "二十",
    ord("卅"): "三十",
}
_FORMAL_NUMBER = re.compile(
    "[壹贰貳叁肆伍陆陸柒捌玖拾參][壹贰貳叁參肆伍陆陸柒捌玖拾佰仟万萬亿億零圆圓元]+|[廿卅]"
)
_LETTER_FOR_ZERO = re.compile("(?<=[一二三四五六七八九])[OoΟО]{1,3}(?=[一二三四五六七八九年])")
_IN_BOTH_SCRIPTS = {
    ord(simplified): either(simplified, traditional)
    for simplified, traditional in zip(
        "两万亿点负号时钟块钱摄欧镑铢尔个于减吨币华顷韩卢里间",
        "兩萬億點負號時鐘塊錢攝歐鎊銖爾個於減噸幣華頃韓盧裡間",
        strict=True,
    )
}


class ChineseFigures(Figures):
    digits = tuple("零一二三四五六七八九")
    point, minus, plus, to = "点", "{负|零下}", "{加|正}", "{到|至}"
    plus_or_minus = "{正负|加减}"
    marks = {"/": "{杠|比}", ":": "比"}
    measures = {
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
        **table("៛: #瑞尔; ₭: #基普; ₫: #越南盾; ₩: #韩元; ₹: #卢比; ₽: #卢布; ¢: #美分"),
        "km/h": "{#{公里|千米}每小时|每小时#{公里|千米}}",
        "km": "#{公里|千米}",
        "kg": "#{公斤|千克}",
        "cm": "#{厘米|公分}",
        "mm": "#毫米",
        "ml": "#毫升",
        "m": "#米",
        "m²": "#平{方米|米|方}",
        "m³": "#立方{米|}",
        "km²": "#平方{公里|千米}",
        **operators(
            "{加|加上|多} 等于 小于 大于 小于等于 大于等于 乘{|以} 除以 的 "
            "{的|}{平方|二次方} {的|}{立方|三次方}"
        ),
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
        hour = self.integer(str(hours), after="点")
        if not minutes:
            return hour + "{点{|钟|整}|时{|整}}"
        count = self.cardinal(minutes) + "{分|}"
        if minutes < 10:  # 三点五 is 3.5
            count = either(f"零{count}", f"{self.cardinal(minutes)}分")
        part = {15: "一刻", 30: "半", 45: "三刻"}.get(minutes)
        return hour + "{点|时}" + either(count, part)

    def seconds(self, number: int) -> str:
        return f"{self.cardinal(number)}秒"

    def month(self, number: int) -> str:
        return f"{self.cardinal(number)}月"

    def date(self, day: int, month: int, year: str) -> str:
        year_name = self.integer(year, after="年")
        return f"{year_name}年{self.month(month)}{self.cardinal(day)}{{日|号}}"

    def fraction(self, above: str, below: str) -> str:
        return f"{below}分之{above}"

    def _places(self, number: int, whole: bool = True, inner: bool = False) -> str:
        words, last = "", 0
        for count, value, name in by_places(number, _PLACES):
            follows = count * value * 10 >= last
            if last and not follows:
                words += "零"
            # 一百五 is 150, and 两万五 is 25,000.
            is_implied = whole and last and follows and count < 10 and not number % value
            place = either(name, "") if is_implied and number < last * 10 else name
            if count == 1 and value == 10:
                place = either(f"一{place}", name) if last or inner else name
            elif count == 2 and value >= 100:
                words += "{二|两}" if value == 100 else "{两|二}"
            else:
                words += (
                    self.digits[count]
                    if count < 10
                    else self._places(count, whole=False, inner=bool(last))
                )
            words += place
            last = value
        return words


class ChineseParaphrases(UnspacedParaphrases):
    less, per, half, and_a_half, mixed_fraction = "减", "{#{每|一}@|{每|一}@#}", "半", "半", "#又@"
    scales = (
        {"百": 100, "千": 1000, "k": 1000}
        | dict.fromkeys("万萬w", 10**4)
        | dict.fromkeys("亿億", 10**8)
    )
    short_places = (10**8,)
    decimal_scales = {10**4: "万", 10**8: "亿", 10**12: "万亿"}
    measures = table(
        """m2: #平{方米|米|方}; km2: #平方{公里|千米}; m3: #立方{米|}; cm2 cm²: #平方厘米;
        ha: #公顷; m/s: {#米每秒|每秒#米}; μm: #微米; nm: #纳米; g: #克; mg: #毫克; t: #吨;
        l: #升; h: #{|个}小时; min: #分钟; s: #秒; ms: #毫秒; w: #瓦; kw: #千瓦;
        kwh: #{千瓦时|度}; v: #伏{|特}; mah: #毫安{时|}; hz: #赫兹; db: #分贝; mb: #兆;
        °f: {#华氏度|华氏#度}; rmb cny: {#{元|块}|#{|元}人民币|人民币#元};
        usd us$: #{美元|美金}; eur: #欧元; hk$: #港{元|币};
        nt$: {#{|元}{|新}台币|新台币#元}"""
    )
    unit_words = """元 块 塊 块钱 塊錢 美元 欧元 米 公里 千米 公斤 千克 斤
        吨 升 寸 度 倍 折 年 天 周 岁 歲 杯 个 個
        个月 個月 小时 小時 个小时 個小時 分钟 分鐘 秒"""
    cents = table("$ usd us$ 美元: {美|}分; € eur 欧元: {欧|}分; £: 便士")
    divisible = ("m", "米", "度", "°", "℃", "°c", "斤")
    idioms = table("1/2: {一|}半; 100%: 百分{|之}百; 15': 一刻; <: {低于|不到}; >: {高于|超过}")
    code_words = "#[折级級届屆后後式]"
    clock_words = "分 点 點 时 時"
    day_parts = {
        "凌晨": range(7),
        **dict.fromkeys(["早上", "早晨", "清晨"], range(4, 11)),
        "上午": range(1, 12),
        "中午": range(11, 14),
        "下午": range(12, 19),
        "傍晚": range(17, 20),
        **dict.fromkeys(["晚上", "晚间", "晚"], range(18, 25)),
        **dict.fromkeys(["夜里", "半夜", "深夜"], range(21, 28)),
    }
    day_part_first = month_first = True
    to_the_hour = "{差@{分|}#点|#点差@{分|}}"
    day_and_month, month_and_year = "@#{日|号}", "@年#"

    def __init__(self, figures: Figures) -> None:
        super().__init__(figures)
        self.power = "#{的|}@次{方|幂}"

    def added_to(self, text: str) -> str:
        """Cheques have numerals of their own, and 〇 is often typed as a letter."""
        text = _LETTER_FOR_ZERO.sub(
            lambda s: either(s[0], "〇" * len(s[0])), super().added_to(text)
        )
        return _FORMAL_NUMBER.sub(lambda found: either(found[0], found[0].translate(_FORMAL)), text)

    def split_amount(self, whole: str, decimals: str, unit: str) -> Iterator[str]:
        yield from super().split_amount(whole, decimals, unit)
        count = self.cardinal(int(whole))
        if unit == "折":
            yield f"{self.one_by_one(whole + decimals)}折"
        elif decimals == "5" and unit.endswith(("月", "小时", "小時", "h")):
            yield f"{'半个' if whole == '0' else f'{count}个半'}{'月' if '月' in unit else '小时'}"
        elif unit.startswith(("元", "块", "塊", "¥", "rmb", "cny")):
            yield from [self._yuan(int(whole), *map(int, decimals))] if len(decimals) <= 2 else []

    def _yuan(self, yuan: int, jiao: int, fen: int = 0) -> str:
        """The last unit may go unnamed, if another came before it."""
        words = f"{self.cardinal(yuan)}{{元|块}}" if yuan else ""
        if jiao:
            words += self.cardinal(jiao) + either(
                "角", "毛{|钱}", "" if words and not fen else None
            )
        if fen:
            words += "零" if yuan and not jiao else ""
            words += self.cardinal(fen) + either("分{|钱}", "" if words else None)
        return words
