"""Foreign names and abbreviations, respelt as the syllables a Vietnamese reader would say."""

import re
import unicodedata

from lmbuild.text.languages.vi_syllable import Syllable, parse_syllable


def _table(text: str) -> dict[str, str]:
    return dict(entry.split(":") for entry in text.split())


_LETTER_NAMES = _table("""
    a:a b:bê c:xê d:đê đ:đê e:e f:ép g:gờ h:hát i:i j:gi k:ca l:lờ m:mờ n:nờ o:ô p:pê q:quy
    r:rờ s:ét t:tê u:u v:vê w:vê-kép x:ích y:i z:dét
""")
_ONSETS = _table("""
    c:k ck:k d:đ dj:gi f:ph j:gi q:k qu:k sch:s sh:s s:x tch:ch w:v wh:v z:d zh:gi gh:g
""")
_VOWELS = _table("""
    a:a e:ê i:i o:ô u:u y:i ai:ai ay:ây ei:ây ey:ây au:ao aw:o ou:u ow:âu oa:ô oi:oi oy:oi
    ee:i ea:i ie:i oo:u eu:iu ew:iu er:ơ ir:ơ ur:ơ or:o ar:a
""")
_CODAS = _table("b:p p:p f:p d:t t:t s:t c:c k:c ck:c g:c m:m n:n l:n ng:ng")
_SOUNDS = re.compile(
    r"(?P<vowel>(?:[aeiou]r|[aeo][wy])(?![aeiouy])|a[iu]|e[aeiu]|ie|o[aiou]|[aeiouy])"
    r"|(?P<consonant>sch|tch|ch|ck|dj|gh|kh|ng(?![aeiouy])|ph|qu|sh|th|tr|wh|zh|[a-zđ])"
)


def respell(word: str) -> list[Syllable] | None:
    """None if the word is not written in Latin letters."""
    decomposed = unicodedata.normalize("NFD", word.replace("'", ""))
    letters = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    if not letters or any(letter not in _LETTER_NAMES for letter in letters):
        return None
    if len(letters) > 2 and (syllables := _read_aloud(letters)):
        return syllables
    names = (name for letter in letters for name in _LETTER_NAMES[letter].split("-"))
    return [syllable for name in names if (syllable := parse_syllable(name))]


def _read_aloud(letters: str) -> list[Syllable]:
    letters = re.sub(r"([^aeiou])\1", r"\1", letters.replace("x", "ks"))
    letters = re.sub(r"c(?=[eiy])", "s", letters)
    letters = re.sub(r"(?<=[aeiou][^aeiou])e$", "", letters)
    sounds = [(found[0], found.lastgroup == "vowel") for found in _SOUNDS.finditer(letters)]
    syllables: list[Syllable] = []
    onset = ""
    for at, (sound, is_vowel) in enumerate(sounds):
        if is_vowel:
            syllables.append(_syllable(onset, _VOWELS.get(sound, "ô")))
            onset = ""
        elif at + 1 < len(sounds) and sounds[at + 1][1]:
            onset = _ONSETS.get(sound, sound)
        elif at and sounds[at - 1][1]:
            syllables[-1] = _closed(syllables[-1], _CODAS.get(sound, ""))
        elif any(vowel for _, vowel in sounds[at:]):  # a cluster is broken up: Xờ-ta-lin
            syllables.append(_syllable(_ONSETS.get(sound, sound), "ơ", tone=2))
    return syllables


def _syllable(onset: str, vowels: str, tone: int = 1) -> Syllable:
    return Syllable(onset, "", vowels[0], vowels[1:], tone)


def _closed(syllable: Syllable, coda: str) -> Syllable:
    if syllable.coda or not coda:
        return syllable
    # A syllable that ends in a stop cannot have the level tone.
    return Syllable(syllable.onset, "", syllable.nucleus, coda, 3 if coda in "ptc" else 1)
