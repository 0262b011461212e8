"""Text as earlier versions of the normaliser read it, so that their baselines can be held to.

Version 1 read numbers out in Vietnamese only, in one way and without their sign, and knew few
marks. Version 2 read them word for word, and not in Lao or Burmese. Each is today's code with the
text changed to undo what came later. A few readings and look-alike letters are not undone, so an
error rate can come out a little lower than it did.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import chain, starmap

import jiwer

from eval.error_rate import score
from lmbuild.text.languages import get_language
from lmbuild.text.languages.base import CURRENCIES, Language, fold
from lmbuild.text.languages.choices import CHOICE_MARK, EXACT, LOOSE
from lmbuild.text.languages.unspaced import UnspacedLanguage
from segmul.transcripts.marks import without_marks

NORMALISER = 3
"""The version of today's rules. It goes up whenever a correction changes results."""

_FIRST_MARKS = re.compile(
    r"</?s>|<sil>|<eps>|\+\+\w+\+\+|[<\[](?:(?:spoken_|vocalized-)?noise|speech|laughter)[>\]]"
    r"|(?<=\w)\([2-9]\)(?!\S)",
    re.IGNORECASE,
)
_SIGN = re.compile(r"(?<![\w%])[-−–](?=\d)")
_GRAMS = re.compile(r"(?<=\d)[gG]\b")
_NOTICEABLE_SHARE = 0.01

_OPERATORS = (r"[=<>≤≥×÷^±]|\+(?!\d)", ",")
_AS_IN_VERSION_2 = {
    "generic": [(rf"[%‰°{CURRENCIES}]|(?<!\d)[-−–.](?=\d)", ",")],
    "vi": [
        _OPERATORS,
        (r"(?<=\d)\+|[¥฿៛₭₩₹₽¢]", ","),
        ("(?<=[0-9])²", "2"),
        ("(?<=[0-9])³", "3"),
        (r"(?<=[\d%] )[-−–](?=\d)", "'-"),
        (rf"(?<!\w)[-−–](?=[{CURRENCIES}]|\d+/)|(?<=[{CURRENCIES}\[~])-", "'-"),
    ],
    "lo": [("ຫລ", "ຫ,ລ")],
    "my": [],
}
_AS_IN_VERSION_2_UNSPACED = [
    _OPERATORS,
    (r"(?<=\d)\+", ",+"),
    ("−", "-"),
    ("[₭₫₩₹₽¢]", ","),
    (r"(?<=\d) [-–](?=\d)", "-"),
    ("(?<=[0-9m])(?=[²³])", ","),
]
_SPACED_THOUSANDS = re.compile(
    r"(?<![\d.,/:])[1-9]\d{0,2}(?=[\xa0\u202f\u2009]| (?:\d{3} )?0)(?:\s\d{3}){1,4}(?!\d)"
)
_SPACED_DASH = re.compile(r"(?<=[\d%]) [-–—] (?=\d)")
_ONE_SIGN_FRACTION = re.compile("[¼-¾⅓-⅞]")
_AFTERNOON = re.compile(r"(?<![\d:.,/])(1[3-9]|2[0-4])([:hg][0-5]\d)(?![\d:])")
_THAI_WITH_A_GAP = re.compile(r"(?<![\d.,])1,?(0{2,5})([2-9])(?![.,]?\d)")
_THAI_PLACES = {2: "พัน", 3: "หมื่น", 4: "แสน", 5: "ล้าน"}


def earlier_error_rate(
    references: Mapping[str, str],
    hypotheses: Mapping[str, str],
    lang: str,
    version: int,
    fold_scripts: bool = False,
) -> float | None:
    if version == 2:
        return score(references, hypotheses, _Version2(lang), fold_scripts=fold_scripts).error_rate
    said, heard = (
        [" ".join(_units(_FIRST_MARKS.sub(" ", side[name]), lang, 1)) for name in references]
        for side in (references, hypotheses)
    )
    return 100 * jiwer.wer(said, heard)


def is_read_otherwise(lines: Sequence[str], lang: str, version: int = 1) -> bool:
    """Whether today's rules change enough of the lines to move a language model's results."""
    language = get_language(lang)
    changed = sum(
        _units(line if version == 1 else without_marks(line), lang, version) != language.units(line)
        or bool(version == 1 and language.repeater and f" {language.repeater}" in line)
        for line in lines
    )
    return changed > _NOTICEABLE_SHARE * len(lines)


class _Version2(Language):
    def __init__(self, lang: str) -> None:
        super().__init__()
        self.code, self._language = lang, _reader(lang, 2)

    def look_alike(self, unit: str) -> str:
        return unit if self.code == "my" else self._language.look_alike(unit)

    def choices(self, transcript: str) -> list[str]:
        text = CHOICE_MARK.sub(",", fold(without_marks(transcript).replace("\u200b", self._gap)))
        if self.code != Language.code:
            text = _SPACED_THOUSANDS.sub(lambda number: "".join(number[0].split()), text)
            text = _ONE_SIGN_FRACTION.sub(_with_a_slash, _SPACED_DASH.sub(" -", text))
        text = _as_in_version_2(text, self.code)
        if self.code in ("vi", "km", "zh"):
            text = _AFTERNOON.sub(lambda t: f"{{{t[0]}|{int(t[1]) - 12:02}{t[2]}}}", text)
        if self.code == "th":
            text = _THAI_WITH_A_GAP.sub(
                lambda n: f"{{{n[0]}|{_THAI_PLACES[len(n[1])]}{n[2]}}}", text
            )
        return [unit for unit in self._language.plain_choices(text) if unit not in (LOOSE, EXACT)]

    @property
    def _gap(self) -> str:
        return " " if self._language.joiner else ""


def _with_a_slash(fraction: re.Match[str]) -> str:
    return " " + unicodedata.normalize("NFKC", fraction[0]).replace("\u2044", "/")


def _reader(lang: str, version: int) -> Language:
    language = get_language(lang)
    if isinstance(language, UnspacedLanguage) and (version == 1 or lang in ("lo", "my")):
        return language.with_figures_unread
    return language


def _as_in_version_2(text: str, lang: str) -> str:
    for pattern, replacement in _AS_IN_VERSION_2.get(lang, _AS_IN_VERSION_2_UNSPACED):
        text = re.sub(pattern, replacement, text)
    return text


def _units(text: str, lang: str, version: int) -> list[str]:
    language = _reader(lang, version)
    text = _as_in_version_2(text, lang)
    if isinstance(language, UnspacedLanguage):
        return list(filter(None, language.token_units(text)))
    if lang == "vi" and version == 1:
        text = _GRAMS.sub(" gam", _SIGN.sub(",", text))
    tokens = starmap(language.token_units, language.in_context(text.split()))
    return list(filter(None, chain.from_iterable(tokens)))
