"""Chinese, in characters. Simplified and traditional forms stay apart."""

import re
import unicodedata
from collections.abc import Sequence

from lmbuild.text.languages.unspaced import UnspacedLanguage
from lmbuild.text.languages.zh_figures import ChineseFigures, ChineseParaphrases

_CHARACTERS = "々〇\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U000323af"
_NUMERALS = "〇一二三四五六七八九"
_CIRCLES_FOR_ZEROS = re.compile(f"(?<=[{_NUMERALS}])○+|(?<!○)○++(?=[{_NUMERALS}])")
# Text copied from PDF files has radicals in place of the characters that look the same.
_RADICALS = {code: ord(unicodedata.normalize("NFKC", chr(code))) for code in range(0x2F00, 0x2FD6)}
_LOOK_ALIKES = str.maketrans(  # radicals that Unicode does not map, and bopomofo's i
    "⺟⺠⻁⻄⻅⻆⻉⻋⻓⻔⻘⻙⻚⻛⻜⻝⻢⻣⻤⻥⻦⻧⻨⻩⻬⻮⻰⻳ㄧ◯",
    "母民虎西见角贝车长门青韦页风飞食马骨鬼鱼鸟卤麦黄齐齿龙龟一○",
)
_GLYPH_SELECTORS = dict.fromkeys([*range(0xFE00, 0xFE10), *range(0xE0100, 0xE01F0)])


class Chinese(UnspacedLanguage):
    code = "zh"
    unit = "character"
    script = _CHARACTERS
    cluster = f"[{_CHARACTERS}]"
    variants = _RADICALS | _LOOK_ALIKES | _GLYPH_SELECTORS
    joins_unknown = False
    repeater = "々"
    figures = ChineseFigures()
    paraphrases = ChineseParaphrases(figures)
    # Aircraft and rockets, isotopes, a sign that is already said, and the start of a span of time.
    numbered_names = (
        "[歼殲轰轟运運直苏蘇图圖]|米格|伊[尔爾]|波音|空客|[东東][风風]|[红紅]旗|新冠"
        "|[碳铀鈾钚鈽碘铯銫钴鈷氦锶鍶]|零下|[\\d〇一二三四五六七八九十][年月日号號点點时時分]|[周週期][一二三四五六]"
    )
    starters = _CHARACTERS
    holders = figures.leaders

    def respell(self, text: str) -> str:
        if "○" not in text:
            return text
        return _CIRCLES_FOR_ZEROS.sub(lambda circles: "〇" * len(circles[0]), text)

    def look_alike(self, unit: str) -> str:
        return "零" if unit == "〇" else unit

    def may_be_a_word(self, units: Sequence[str]) -> bool:
        return len(units) == 1


LANGUAGE = Chinese()
