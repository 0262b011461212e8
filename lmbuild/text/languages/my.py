"""Burmese, in written syllables."""

import re

from lmbuild.text.languages.my_figures import BurmeseFigures, BurmeseParaphrases
from lmbuild.text.languages.my_zawgyi import as_unicode
from lmbuild.text.languages.unspaced import UnspacedLanguage

_LETTER = "[\u1000-\u102a\u103f\u104c-\u104f]"
_STACKER, _ASAT, _DOT = "\u1039", "\u103a", "\u1037"
_SIGNS = (  # in the order in which they are stored after a consonant
    f"\u103b\u103c\u103d\u103e\u1031\u102d\u102e\u1032\u102f\u1030\u102b\u102c\u1036{_DOT}"
)
_SEVERAL_SIGNS = re.compile(f"[{_SIGNS}]{{2,}}")
_SCRIPT = "\u1000-\u103f\u104c-\u104f"
_IN_A_SYLLABLE = f"[{_SIGNS}\u1038{_ASAT}{_STACKER}]|{_LETTER}{_DOT}?[{_ASAT}{_STACKER}]"
# Zero and wa have one shape, and three more digits are close to letters.
_DIGIT_FOR_LETTER = re.compile(
    f"[၀၇၈](?<![၀-၉].)(?={_IN_A_SYLLABLE})"
    f"|၀(?<![\\d.,:/].)(?![.,:/]?\\d|ဒသမ)(?:(?<=[{_SCRIPT}].)|(?=[{_SCRIPT}]))"
    "|၄(?=င်း)"
)
_AS_LETTERS = str.maketrans("၀၄၇၈", "ဝ၎ရဂ")
_WA_FOR_ZERO = re.compile(
    f"ဝ(?:(?<=[၀-၉].)|(?<=[၀-၉][.,].)|(?<![{_SCRIPT}].)(?=ဝ*+[.,]?[၀-၉]))ဝ*(?:[.,]ဝ+)*(?!{_IN_A_SYLLABLE})"
)
_VISARGA_FOR_COLON = re.compile("\u1038(?<=[၀-၉].)(?=[၀-၅][၀-၉])")
_LOOK_ALIKES = {
    f"ဥ{_ASAT}": f"ဉ{_ASAT}",
    f"ဥ{_DOT}{_ASAT}": f"ဉ{_DOT}{_ASAT}",
    f"ဥ{_STACKER}": f"ဉ{_STACKER}",
    "ဥာ": "ဉာ",
    "ဉီ": "ဦ",
    "စျ": "ဈ",
    "သြ": "ဩ",
    "ဩော်": "ဪ",
}


class Burmese(UnspacedLanguage):
    code = "my"
    unit = "syllable"
    script = _SCRIPT
    # A consonant that is killed, or is part of a stack, belongs to the syllable before it.
    cluster = (
        f"{_LETTER}(?:{_STACKER}{_LETTER}|{_LETTER}(?={_DOT}?[{_ASAT}{_STACKER}])"
        f"|[\u102b-\u1038\u103a-\u103e])*|[{script}]"
    )
    figures = BurmeseFigures()
    paraphrases = BurmeseParaphrases(figures)
    numbered_names = "ကို[ဗဘ]စ်(?:ဒ်)?|ပုံ|အမှတ်|ဇယား"

    def prepared(self, lines: str) -> str:
        lines = _WA_FOR_ZERO.sub(lambda typed: typed[0].replace("ဝ", "၀"), as_unicode(lines))
        lines = _VISARGA_FOR_COLON.sub(":", lines)
        return super().prepared(_with_letters(lines))

    def look_alike(self, unit: str) -> str:
        return unit.replace("\u102b", "\u102c")  # one vowel, tall after some letters

    def respell(self, text: str) -> str:
        text = _with_letters(text)
        for typed, meant in _LOOK_ALIKES.items():
            text = text.replace(typed, meant)
        return _SEVERAL_SIGNS.sub(lambda s: "".join(sorted(set(s[0]), key=_SIGNS.index)), text)


def _with_letters(text: str) -> str:
    return _DIGIT_FOR_LETTER.sub(lambda typed: typed[0].translate(_AS_LETTERS), text)


LANGUAGE = Burmese()
