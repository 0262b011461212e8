"""Chinese, in characters. Simplified and traditional forms stay apart."""

import re
import unicodedata

from lmbuild.text.languages.unspaced import UnspacedLanguage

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
    starters = _CHARACTERS

    def respell(self, text: str) -> str:
        if "○" not in text:
            return text
        return _CIRCLES_FOR_ZEROS.sub(lambda circles: "〇" * len(circles[0]), text)


LANGUAGE = Chinese()
