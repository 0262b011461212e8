"""Burmese, in written syllables. Text must be Unicode, and not Zawgyi."""

import re

from lmbuild.text.languages.unspaced import UnspacedLanguage

_LETTER = "[\u1000-\u102a\u103f\u104c-\u104f]"
_STACKER, _ASAT, _DOT = "\u1039", "\u103a", "\u1037"
_SIGNS = (  # in the order in which they are stored after a consonant
    f"\u103b\u103c\u103d\u103e\u1031\u102d\u102e\u1032\u102f\u1030\u102b\u102c\u1036{_DOT}"
)
_SEVERAL_SIGNS = re.compile(f"[{_SIGNS}]{{2,}}")
_ZERO_FOR_WA = re.compile(f"(?<![၀-၉])၀(?=[{_SIGNS}]|{_LETTER}{_DOT}?{_ASAT})")


class Burmese(UnspacedLanguage):
    code = "my"
    unit = "syllable"
    script = "\u1000-\u103f\u104c-\u104f"
    # A consonant that is killed, or is part of a stack, belongs to the syllable before it.
    cluster = (
        f"{_LETTER}(?:{_STACKER}{_LETTER}|{_LETTER}(?={_DOT}?[{_ASAT}{_STACKER}])"
        f"|[\u102b-\u1038\u103a-\u103e])*|[{script}]"
    )

    def respell(self, text: str) -> str:
        text = _ZERO_FOR_WA.sub("ဝ", text)
        return _SEVERAL_SIGNS.sub(lambda s: "".join(sorted(set(s[0]), key=_SIGNS.index)), text)


LANGUAGE = Burmese()
