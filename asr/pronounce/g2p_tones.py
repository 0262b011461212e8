"""Tones that an IPA lexicon writes as phones of their own, moved onto their vowels."""

import re
import unicodedata

from asr.pronounce.dictionary import Dictionary, Phones

_TONE = re.compile("[˩˨˧˦˥¹²³⁴⁵][˩˨˧˦˥¹²³⁴⁵ˀ⁻]*")
_LEVELS = str.maketrans("˩˨˧˦˥¹²³⁴⁵ˀ", "12345123450", "⁻")
_VOWELS = "aeiouyæøœɐɑɒɔəɘɛɜɞɤɨɪɯɵɶʉʊʌʏ"
_NON_SYLLABIC = "\u032f"


def attach_tones(dictionary: Dictionary) -> Dictionary:
    """`n aː ˥˩` becomes `n aː51`, since a tone takes no time of its own. Other phones stay."""
    return {word: list(dict.fromkeys(map(_attached, found))) for word, found in dictionary.items()}


def _attached(phones: Phones) -> Phones:
    done: list[str] = []
    syllable: list[str] = []
    for phone in phones:
        if not (syllable and _TONE.fullmatch(phone)):
            syllable.append(phone)
            continue
        vowels = [at for at, sound in enumerate(syllable) if _is_nucleus(sound)]
        syllable[vowels[-1] if vowels else -1] += phone.translate(_LEVELS)
        done += syllable
        syllable = []
    return (*done, *syllable)


def _is_nucleus(phone: str) -> bool:
    letters = unicodedata.normalize("NFD", phone)
    return letters[0] in _VOWELS and letters[1:2] != _NON_SYLLABIC
