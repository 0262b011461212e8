"""How far apart two sounds are, by their places in the IPA's charts."""

import unicodedata
from dataclasses import dataclass

# Columns: lips, lip and teeth, teeth, ridge, behind the ridge, curled, palate, velum, uvula,
# glottis. A cell gives the voiceless sound before the slash and the voiced ones after it.
_CONSONANTS = {
    "stop": "p/bɓ / / t/dɗ / ʈ/ɖ c/ɟʄ k/gɡɠ q/ɢ ʔ/",
    "affricate": "/ / / ʦ/ʣ ʧ/ʤ / ʨ/ʥ / / /",
    "fricative": "ɸ/β f/v θ/ð sɬ/zɮ ʃ/ʒ ʂ/ʐ çɕ/ʝʑ x/ɣ χ/ʁ hħ/ɦʕ",
    "approximant": "ʍ/w /ʋ / /ɹ / /ɻ /jɥ /ɰ / /",
    "trill": "/ʙ / / /rɾ / /ɽ / / /ʀ /",
    "lateral": "/ / / /lɫ / /ɭ /ʎ /ʟ / /",
    "nasal": "/m /ɱ / /n / /ɳ /ɲ /ŋ /ɴ /",
}
# Rows from close to open. Columns: front, central, back. Unrounded before the slash.
_VOWELS = (
    "i/y ɨ/ʉ ɯ/u",
    "ɪ/ʏ / /ʊ",
    "e/ø ɘ/ɵ ɤ/o",
    "/ əɚ/ /",
    "ɛ/œ ɜɝ/ɞ ʌ/ɔ",
    "æ/ ɐ/ /",
    "/ɶ a/ ɑ/ɒ",
)
_LIGATURES = {"ts": "ʦ", "dz": "ʣ", "tʃ": "ʧ", "dʒ": "ʤ", "tɕ": "ʨ", "dʑ": "ʥ"}
_NEAR_MANNERS = [
    {"stop", "affricate"},
    {"affricate", "fricative"},
    {"approximant", "trill", "lateral"},
]
_VOWEL = "vowel"


@dataclass(frozen=True)
class _Segment:
    manner: str
    place: float
    """From 0 at the front of the mouth to 1."""
    height: float
    marked: bool
    """Voiced, of a consonant; rounded, of a vowel."""


def _chart() -> dict[str, _Segment]:
    rows = [(manner, 0.0, row) for manner, row in _CONSONANTS.items()]
    rows += [(_VOWEL, at / (len(_VOWELS) - 1), row) for at, row in enumerate(_VOWELS)]
    return {
        symbol: _Segment(manner, column / row.count(" "), height, bool(side))
        for manner, height, row in rows
        for column, cell in enumerate(row.split())
        for side, symbols in enumerate(cell.split("/"))
        for symbol in symbols
    }


_CHART = _chart()


def is_ipa(sound: str) -> bool:
    return bool(_segments(sound))


def sound_distance(one: str, other: str) -> float:
    """From 0 to about 1. Diphthongs are compared at both ends, and mostly at the first."""
    first, second = _segments(one), _segments(other)
    ends = 0.7 * _distance(first[0], second[0]) + 0.3 * _distance(first[-1], second[-1])
    return ends + 0.02 * sum((mark in one) != (mark in other) for mark in "ːʰ")


def _segments(sound: str) -> list[_Segment]:
    sound = sound.replace("\u0361", "")
    for pair, ligature in _LIGATURES.items():
        sound = sound.replace(pair, ligature)
    bases = (s if s in _CHART else unicodedata.normalize("NFD", s)[0] for s in sound)
    return [_CHART[symbol] for symbol in bases if symbol in _CHART]


def _distance(one: _Segment, other: _Segment) -> float:
    manners, marks = {one.manner, other.manner}, one.marked != other.marked
    if manners == {_VOWEL}:
        return (
            0.4 * abs(one.height - other.height) + 0.25 * abs(one.place - other.place) + marks / 10
        )
    if _VOWEL in manners:
        return 0.7 if "approximant" in manners else 1.0
    near = any(manners <= group for group in _NEAR_MANNERS)
    manner = 0.0 if len(manners) == 1 else 0.15 if near else 0.35
    return manner + 0.5 * abs(one.place - other.place) + 0.15 * marks
