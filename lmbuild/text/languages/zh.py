"""Chinese, in characters. Simplified and traditional forms stay apart."""

import re
import unicodedata
from collections.abc import Sequence

from lmbuild.text.languages.unspaced import UnspacedLanguage
from lmbuild.text.languages.zh_figures import ChineseFigures

_CHARACTERS = "々〇\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U000323af"
_NUMERALS = "〇一二三四五六七八九"
_CIRCLES_FOR_ZEROS = re.compile(f"(?<=[{_NUMERALS}])○+|(?<!○)○++(?=[{_NUMERALS}])")
# Text copied from PDF files has radicals in place of the characters that look the same.
_RADICALS = {code: ord(unicodedata.normalize("NFKC", chr(code))) for code in range(0x2F00, 0x2FD6)}
_GLYPH_SELECTORS = dict.fromkeys([*range(0xFE00, 0xFE10), *range(0xE0100, 0xE01F0)])


class Chinese(UnspacedLanguage):
    code = "zh"
    unit = "character"
    script = _CHARACTERS
    cluster = f"[{_CHARACTERS}]"
    variants = _RADICALS | _GLYPH_SELECTORS
    joins_unknown = False
    repeater = "々"
    figures = ChineseFigures()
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
