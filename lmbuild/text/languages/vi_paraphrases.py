"""Other ways to say a Vietnamese phrase with a number in it."""

import re
import unicodedata
from collections.abc import Iterator

from lmbuild.text.languages import vi_numbers
from lmbuild.text.languages.choices import either
from lmbuild.text.languages.paraphrases import Paraphrases, table
from lmbuild.text.languages.vi_readings import ABBREVIATIONS, MEASURES, SYMBOLS

_PLACES = {100: "trăm", 1000: "{nghìn|ngàn}", 10**6: "triệu", 10**9: "tỷ"}
_AREAS = {
    unit + power: f"{MEASURES[unit]} {word}"
    for unit in ("m", "km", "cm")
    for powers, word in (("2²", "vuông"), ("3³", "khối"))
    for power in powers
}
_READ = {**SYMBOLS, **MEASURES, **_AREAS, **{n: ABBREVIATIONS[n] for n in ("usd", "vnd", "vnđ")}}

# Elsewhere, a short Roman numeral may be an initial or a syllable.
_RANKED = re.compile(
    r"\b(?=[qQtTkKpPcChHlLgG])"
    r"(?P<word>(?i:quý|quí|thứ|kỷ|kỉ|kỳ|kì|khóa|khoá|phần|chương|cấp|hạng|loại|lần|giải))"
    r" (?P<rank>(?=[IVX])X{0,2}(?:IX|IV|V?I{0,3})|(?:(?<=ạng )|(?<=iải ))[124])"
    r"(?:[/-](?P<year>\d{4}))?(?![\w%]|[-–.,:/]\d)"
)
_MAY_BE_RANKED = re.compile(" [IVX124]")


class VietnameseParaphrases(Paraphrases):
    minus, less, to, point, per = "{âm|trừ}", "trừ", "{đến|tới}", "chấm", "# {trên|một|mỗi} @"
    times, power, fraction, mixed_fraction = (
        "nhân",
        "# {mũ|lũy thừa} @",
        "# {phần|trên} @",
        "# {|và} @",
    )
    half, and_a_half = "nửa", "rưỡi"
    scales = {
        "trăm": 100,
        **dict.fromkeys(["nghìn", "ngàn", "k"], 1000),
        "vạn": 10**4,
        **dict.fromkeys(["triệu", "tr"], 10**6),
        **dict.fromkeys(["tỷ", "tỉ"], 10**9),
    }
    short_places = _PLACES
    decimal_scales = {10**6: "triệu", 10**9: "tỷ", 10**12: "{nghìn|ngàn} tỷ"}
    decimal_comma = True
    read_measures = {name: f"# {said}" for name, said in _READ.items() if name not in ("k", "tr")}
    measures = table(
        """°f: # độ {f|ép}; w: # {oát|watt}; v: # vôn; hz: # héc; cc: # {phân khối|xê xê};
        us$: # đô {la|}; thb: # bạt"""
    )
    unit_words = """đồng đô đô_la mét ký kí cân lạng tạ tấn lít độ phần_trăm điểm lần tuổi
        năm tháng tuần ngày giờ tiếng phút giây cây_số ki_lô_mét ki_lô_gam
        cốc ly chén thìa muỗng"""
    cents = table("$ usd us$ đô € eur: {xu|cent|xen}") | {"đô la": "{xu|cent|xen}"}
    drops_one = True
    divisible = ("m", "mét", "kg", "ký", "kí", "cân", "tạ", "tấn", "độ", "°", "°c", "℃")
    idioms = table(
        """1/2: {một|} nửa; 1/4: một phần tư; 1/100: một phần trăm; 1/1000: một phần {nghìn|ngàn};
        10: {một|} chục; ^2: bình phương; ^3: lập phương; <: dưới; >: {trên|hơn}"""
    )
    clock_words = "giờ phút h p '"
    day_parts = {
        "sáng": range(12),
        "trưa": range(10, 14),
        "chiều": range(12, 19),
        "tối": range(18, 24),
        "đêm": range(21, 28),
        "khuya": range(22, 28),
    }
    to_the_hour = "# {giờ|} kém @ {|phút}"
    day_and_month, month_and_year = "{|ngày} {|mùng|mồng} # @", "# {năm|} @"

    def cardinal(self, number: int) -> str:
        return vi_numbers.cardinal(number)

    def month(self, number: int) -> str:
        return f"{{tháng|}} {vi_numbers.month(number)}"

    def added_to(self, text: str) -> str:
        if not _MAY_BE_RANKED.search(text):
            return super().added_to(text)
        text, parts, at = unicodedata.normalize("NFC", text), [], 0
        for found in _RANKED.finditer(text):
            rank, year = found["rank"], found["year"]
            number = int(rank) if rank.isdecimal() else vi_numbers.roman(rank)
            said = either(self.cardinal(number), vi_numbers.ordinal(number))
            other = f"{found['word']} {said} {f'{{năm|}} {year}' if year else ''}"
            parts += [super().added_to(text[at : found.start()]), either(found[0], other)]
            at = found.end()
        return "".join([*parts, super().added_to(text[at:])])

    def short_forms(self, number: int) -> Iterator[str]:
        """1,200,000 is `một triệu hai`, `triệu hai` or `một triệu hai trăm`."""
        if 100 < number < 1000 and number // 10 % 10 == 0 < number % 10:  # a room or a year
            yield f"{self.cardinal(number // 100)} {{linh|lẻ}} {self.cardinal(number % 10)}"
        if number in (10**5, 10**8):
            yield self.cardinal(number).removeprefix("một")
        for size, name in _PLACES.items():
            count, rest = divmod(number, size)
            thousandths, left = divmod(rest * 1000, size)
            if not 0 < count < (10 if size == 100 else 1000) or left or thousandths < 100:
                continue
            ends = [self.cardinal(thousandths)] if size > 1000 else []
            if thousandths % 100 == 0:
                digit = thousandths // 100
                ends.append(
                    {1: "mốt", 4: "{tư|bốn}", 5: "{rưỡi|năm}"}.get(digit, self.cardinal(digit))
                )
            elif thousandths % 10 == 0 and size > 1000:
                ends.append(self.cardinal(thousandths // 10))
            if ends:
                yield f"{'{một|}' if count == 1 else self.cardinal(count)} {name} {either(*ends)}"

    def tail_value(self, digits: str, scale: int) -> int:
        """1tr250 is 1,250,000."""
        return int(digits) * scale // int(10 ** len(digits))
