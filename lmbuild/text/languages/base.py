"""What a language must say about its text. Used as it stands, this is `--lang generic`."""

import html
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, pairwise, starmap
from typing import NamedTuple

from segmul.transcripts.marks import without_marks

BREAK = ""
"""Stands among units where there was punctuation, which no word may cross."""

CURRENCIES = "$€£¥฿៛₭₫₩₹₽¢"
LATIN = "a-zA-ZÀ-ÖØ-öø-ɏḀ-ỿ"
COMBINING = "".join(c for c in map(chr, range(0x300, 0x3100)) if unicodedata.category(c)[0] == "M")
INVISIBLE = "\xad\u200c\u200d\u200e\u200f\u2060\u20e3\ufe0e\ufe0f\ufeff"
"""With the frame that makes a digit a keycap."""

_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z][A-Za-z0-9]{1,10});")
_APOSTROPHES = "'’"
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_INVISIBLE = dict.fromkeys(map(ord, INVISIBLE))
_FOLDS = {**_FULL_WIDTH, **_INVISIBLE, 0x200B: 0x20, 0xFFE0: 0xA2, 0xFFE1: 0xA3, 0xFFE5: 0xA5}
_TO_FOLD = re.compile(f"[{''.join(map(chr, _FOLDS))}\U0001d400-\U0001d7ff]")
_BOLD_OR_ITALIC = re.compile("[\U0001d400-\U0001d7ff]")
_SIGNS = f"%‰°{CURRENCIES}"
_BARE_POINT = re.compile(rf"\.(?=[0-9])(?<![^\s(=\-−{CURRENCIES}].)")
_SIGN_FIRST = re.compile(rf"([{CURRENCIES}])([-−–]?\d+(?:[.,]\d+)*)(?![\w{CURRENCIES}])")


class ShapeRules(NamedTuple):
    """Which words and numbers the rules treat alike, so that a large text needs few calls to them.

    If one replaces another in a token, only its own units change, and no context does.
    """

    letter: str
    """The pattern of a word's letters. Their case must not matter."""
    keywords: frozenset[str] = frozenset()
    """The words that some rule names, in lower case. All others are alike."""
    numbers: tuple[tuple[str, str], ...] = ()
    """The ends of each range of like numbers. A rule may still ask if one exceeds the last."""


class Language:
    """Turns a line into units: the smallest pieces that a segmenter may not cut.

    Normalisation works on one whitespace-separated token at a time, knowing only the `context`
    that its neighbours give it. That is what lets large texts normalise each distinct token once.
    """

    code = "generic"
    unit = "word"
    """What error rates count, in the singular."""
    joiner = "_"
    """Stands between the units of a word. Empty for scripts that are written without spaces."""
    repeater = ""
    """The unit that says the word before it again. It belongs to that word, even after a space."""
    shape_rules = ShapeRules("[^Σ]")  # its lower case depends on what follows
    """These hold only for the class that states them: a subclass may read tokens another way."""

    def __init__(self) -> None:
        self._remembered_units = lru_cache(maxsize=1 << 17)(self.token_units)

    def __reduce__(self) -> tuple[type[Language], tuple[bool, ...]]:
        return type(self), ()

    def token_units(self, token: str, context: int = 0) -> tuple[str, ...]:
        """The normalised units of one token, with BREAK for each run of punctuation."""
        text = unicodedata.normalize("NFC", fold(token).lower())
        text = _SIGN_FIRST.sub(r"\2\1", with_leading_zeros(text))
        units: list[str] = []
        for start, end in self.spans(text):
            piece = text[start:end].replace("’", "'")
            if piece[0].isdecimal() and _is_minus(text, start - 1):
                units[-1] = f"-{piece}"
            else:
                units.append(piece if is_word_character(piece[0]) or piece in _SIGNS else BREAK)
        return tuple(units)

    def context(self, token: str) -> int:
        """What the next token needs to know of this one, as a number from 0 to 7."""
        return 0

    def context_before(self, token: str) -> int:
        """The context of the token before this one, if that has none."""
        return 0

    def in_context(self, tokens: Sequence[str], context: int = 0) -> Iterator[tuple[str, int]]:
        for token, following in pairwise([*tokens, ""]):
            yield token, context or self.context_before(following)
            context = self.context(token)

    def spans(self, text: str) -> list[tuple[int, int]]:
        """Where each unit and each punctuation mark stands in `text`, which is left as it is."""
        found: list[tuple[int, int]] = []
        for at, character in enumerate(text):
            if character.isspace() or character in "_\u200b":
                continue
            if found and found[-1][1] == at and _continues_word(text, found[-1][0], at):
                found[-1] = (found[-1][0], at + 1)
            else:
                found.append((at, at + 1))
        return found

    def marked_units(self, line: str) -> list[str]:
        """The line's normalised units, with BREAK where there was punctuation."""
        tokens = self.in_context(without_marks(line).split())
        return list(chain.from_iterable(starmap(self._remembered_units, tokens)))

    def units(self, line: str) -> list[str]:
        """The line's normalised units, whether it is raw or already cut into words."""
        return [unit for unit in self.marked_units(line) if unit != BREAK]

    def choices(self, transcript: str) -> list[str]:
        """As `units`, but with every usual reading of each number, between CHOICE_MARKS."""
        return self.units(transcript)

    def plain_choices(self, text: str) -> list[str]:
        """As `choices`, but word for word. `text` may hold choices already."""
        return self.units(text)

    def look_alike(self, unit: str) -> str:
        """What a unit is compared as, where models keep two spellings of one sound apart."""
        return unit

    def for_vocabulary(self, words: Iterable[str]) -> Language:
        """The language as it must read text for a model of these words."""
        return self

    def normalize(self, line: str) -> str:
        """The line in its one spelling, without punctuation."""
        return " ".join(self.units(line))

    def word(self, units: Sequence[str]) -> str:
        """How a word of these units is spelt in models and dictionaries."""
        return self.joiner.join(units)

    def joins_plainly(self, unit: str) -> bool:
        """Whether a word of such units is just those units with the joiner between them."""
        return True


def fold(text: str) -> str:
    """Undo what editors and web pages add: entities, invisible marks, styled ASCII."""
    if "&" in text:
        text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    if not _TO_FOLD.search(text):
        return text
    return _BOLD_OR_ITALIC.sub(
        lambda s: unicodedata.normalize("NFKC", s[0]), text.translate(_FOLDS)
    )


def with_leading_zeros(text: str) -> str:
    """The point of `.5` must not be lost as punctuation."""
    return _BARE_POINT.sub("0.", text)


def is_word_character(character: str) -> bool:
    return character.isalnum() or unicodedata.category(character)[0] == "M"


def _is_minus(text: str, at: int) -> bool:
    """The dashes of `COVID-19` and `5%-10%` are not."""
    before = text[at - 1] if at > 0 else " "
    return (
        at >= 0 and text[at] in "-−–" and not (is_word_character(before) or before in f"{_SIGNS})-")
    )


def _continues_word(text: str, start: int, at: int) -> bool:
    if not is_word_character(text[start]):
        return False
    if text[at] in ".,/:-":
        return text[at - 1].isdecimal() and text[at + 1 : at + 2].isdecimal()
    if text[at] in _APOSTROPHES:
        return text[at + 1 : at + 2].isalpha()
    return is_word_character(text[at]) or ord(text[at]) in _INVISIBLE
