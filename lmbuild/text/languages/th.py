"""Thai, in character clusters (after Theeramunkong and others, 2000)."""

import re
from functools import lru_cache

from lmbuild.text.languages.choices import either
from lmbuild.text.languages.figures import CLOCK
from lmbuild.text.languages.th_figures import ABBREVIATIONS, ThaiFigures, ThaiParaphrases
from lmbuild.text.languages.unspaced import UnspacedLanguage

_CONSONANT = "[ก-ฮ]"
_LEADING_VOWELS = "เแโใไ"
_TONES = "\u0e48\u0e49\u0e4a\u0e4b"
_AA, _AM, _NIKHAHIT, _SILENCER = "\u0e32", "\u0e33", "\u0e4d", "\u0e4c"
_SHORTENER = "\u0e47"
_NEED_A_FINAL = "\u0e31\u0e37"
_SIGNS = (  # in the order in which they are written after a consonant
    f"\u0e3a\u0e38\u0e39\u0e31\u0e34\u0e35\u0e36\u0e37{_SHORTENER}{_TONES}"
    f"{_SILENCER}{_NIKHAHIT}\u0e4e{_AA}{_AM}\u0e45\u0e30"
)
# Only what can never be cut is joined, so that word spaces do not change the clusters.
_CONTINUATION = "|".join(
    [
        f"(?:(?<=[{_NEED_A_FINAL}])|(?<=[{_NEED_A_FINAL}][{_TONES}])){_CONSONANT}",
        f"(?:(?<=[^ก]{_SHORTENER})|(?<=[เแ]ก{_SHORTENER})){_CONSONANT}",
        f"(?:(?<=เ{_CONSONANT}\u0e35)|(?<=เ{_CONSONANT}\u0e35[{_TONES}]))ย",
        f"{_CONSONANT}[\u0e34\u0e38]?{_SILENCER}",
    ]
)
_SEVERAL_SIGNS = re.compile(f"[{_SIGNS}]{{2,}}")
_AFTER_A_TIME = re.compile(r"(?<=\d[.:]\d\d)[\s\0-\x1f]*+น\.")
_ABBREVIATION_DOT = re.compile(r"\.(?<=[ก-\u0e3a\u0e40-\u0e4e]\.)(?!\.)")
_ABBREVIATION = re.compile(
    f"(?<![{_LEADING_VOWELS}{_NEED_A_FINAL}{_SHORTENER}{_TONES}])"
    f"(?:{'|'.join(map(re.escape, ABBREVIATIONS))})"
)
# The long stroke of ฤๅ typed for sara aa, and Lao signs on a Thai consonant.
_LOOK_ALIKE = re.compile(
    "[\u0e45\u0eb0-\u0ecd](?:(?<=[^ฤฦ]\u0e45)|(?<=[ก-\u0e4e][^\u0e45ເ-ໆ])|(?<=[ເ-ໄ])(?=[ก-ฮ]))"
)
_AS_MEANT = {code: code - 0x80 for code in range(0xEB0, 0xECE)} | {0xE45: ord(_AA)}
# Old fonts kept shifted copies of these letters from U+F700 on, and PDF files still give them.
_SHIFTED = (
    f"ฐ\u0e34\u0e35\u0e36\u0e37{_TONES}{_SILENCER}{_TONES}{_SILENCER}"
    f"ญ\u0e31{_NIKHAHIT}{_SHORTENER}{_TONES}{_SILENCER}\u0e38\u0e39\u0e3a"
)


class Thai(UnspacedLanguage):
    code = "th"
    unit = "cluster"
    script = "\u0e01-\u0e3a\u0e40-\u0e4e"
    cluster = (
        f"[{_LEADING_VOWELS}]*{_CONSONANT}[{_SIGNS}]*(?:(?:{_CONTINUATION})[{_SIGNS}]*)*"
        f"|[{_LEADING_VOWELS}]+|[{_SIGNS}]+|[ๆฯ]"
    )
    repeater = "ๆ"
    figures = ThaiFigures()
    paraphrases = ThaiParaphrases(figures)
    numbered_names = "โควิ[ดทค]|โคโรนา|คาร์บอน|ยูเรเนียม|โอเมก้า|เอ(?:ฟ|ช|ส|็ม|็น|็กซ์)|[ซดจบพว]ี"
    variants = dict(enumerate(map(ord, _SHIFTED), 0xF700))
    starters = f"ก-มร-ฮ{_LEADING_VOWELS}ๆฯ"
    holders = f"{_LEADING_VOWELS}{_NEED_A_FINAL}{_SHORTENER}"
    signs = f"{_SIGNS}ย."
    retractors = f"{_SILENCER}\uf709\uf70e\uf717"

    def with_abbreviations(self, transcript: str) -> str:
        return _ABBREVIATION.sub(lambda s: either(s[0], ABBREVIATIONS[s[0]]), transcript)

    def respell(self, text: str) -> str:
        text = text.replace("เเ", "แ").replace(f"ฤ{_AA}", "ฤ\u0e45")
        text = _LOOK_ALIKE.sub(lambda typed: typed[0].translate(_AS_MEANT), text)
        if "." in text:
            text = _AFTER_A_TIME.sub(CLOCK, text) if self._figures else text
            text = _ABBREVIATION_DOT.sub("", text)
        return _SEVERAL_SIGNS.sub(lambda typed: _in_order(typed[0]), text)


@lru_cache(maxsize=1 << 10)
def _in_order(typed: str) -> str:
    """Each sign once and in its place; of several tone marks, the last."""
    signs = {sign for sign in typed if sign not in _TONES}
    signs.update([sign for sign in typed if sign in _TONES][-1:])
    if _AM in signs or {_NIKHAHIT, _AA} <= signs:
        signs = signs - {_NIKHAHIT, _AA} | {_AM}
    return "".join(sorted(signs, key=_SIGNS.index))


LANGUAGE = Thai()
