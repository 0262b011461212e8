"""Lao, in character clusters."""

import re

from lmbuild.text.languages.lo_figures import LaoFigures, LaoParaphrases
from lmbuild.text.languages.unspaced import UnspacedLanguage

_CONSONANTS = "\u0e81-\u0eae\u0edc-\u0edf"
_LEADING_VOWELS = "\u0ec0-\u0ec4"
_TONES = "\u0ec8\u0ec9\u0eca\u0ecb"
_AA, _AM, _NIGGAHITA = "\u0eb2", "\u0eb3", "\u0ecd"
_SIGNS = (  # in the order in which they are written after a consonant
    f"\u0eba\u0ebc\u0eb8\u0eb9\u0eb1\u0eb4\u0eb5\u0eb6\u0eb7\u0ebb{_NIGGAHITA}{_TONES}"
    f"\u0ecc\u0ece\u0ebd{_AA}{_AM}\u0eb0"
)
_SEVERAL_SIGNS = re.compile(f"[{_SIGNS}]{{2,}}")
# Each Thai sign looks like the Lao one that is 0x80 after it.
_THAI_SIGN = re.compile("[ะ-\u0e39\u0e48-\u0e4d](?<=[ກ-\u0ecd].)|[เ-ไ](?=[ກ-ຮ])")


class Lao(UnspacedLanguage):
    code = "lo"
    unit = "cluster"
    script = "\u0e81-\u0ece\u0edc-\u0edf"
    cluster = f"[{_LEADING_VOWELS}]*(?:ຫລ|[{_CONSONANTS}])[{_SIGNS}]*|[{script}]"
    repeater = "ໆ"
    figures = LaoFigures()
    paraphrases = LaoParaphrases(figures)
    numbered_names = "ໂຄວ[ິີ]ດ"

    def respell(self, text: str) -> str:
        text = text.replace("ເເ", "ແ").replace("ໜ", "ຫນ").replace("ໝ", "ຫມ").replace("ຫລ", "ຫຼ")
        text = _THAI_SIGN.sub(lambda typed: chr(ord(typed[0]) + 0x80), text)
        return _SEVERAL_SIGNS.sub(_in_order, text)


def _in_order(typed: re.Match[str]) -> str:
    signs = set(typed[0])
    if _AM in signs or {_NIGGAHITA, _AA} <= signs:
        signs = signs - {_NIGGAHITA, _AA} | {_AM}
    return "".join(sorted(signs, key=_SIGNS.index))


LANGUAGE = Lao()
