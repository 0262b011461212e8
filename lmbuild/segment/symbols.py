"""How the trained segmenter sees a unit or a piece."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.pieces import unit_of
from lmbuild.text.encode import MARKS
from lmbuild.text.languages.base import BREAK, Language, fold
from lmbuild.text.languages.unspaced import UnspacedLanguage

IDENTITY, SHAPE, HEAD, TAIL = range(4)

_ANY_MARK, _ANY_FOREIGN_WORD = "<mark>", "<foreign>"


class Symbols(NamedTuple):
    names: list[str]
    """What stands for each in the model's words. All numbers of one form have the same name."""
    traits: NDArray[np.uint32]
    """Hashes of each one's identity, shape, first character and last character."""


def describe(texts: Sequence[str], language: Language, as_typed: bool) -> Symbols:
    """Unless `as_typed`, only what is left after normalisation: no case, and all marks alike."""
    described = [_describe(text, language, as_typed) for text in texts]
    traits = np.array([traits for _, traits in described], np.uint32).reshape(-1, 4)
    return Symbols([name for name, _ in described], traits)


def is_mark(name: str) -> bool:
    return name == _ANY_MARK


@lru_cache(maxsize=1 << 12)
def _describe(text: str, language: Language, as_typed: bool) -> tuple[str, list[int]]:
    if text == MARKS[0]:
        return text, [0, 0, 0, 0]
    name = identity = unit_of(text, language) if text else BREAK
    if name == BREAK:
        name = shape = _ANY_MARK
        identity = fold(text) if as_typed else name
    elif any(map(str.isdecimal, name)):
        name = identity = re.sub("0{5,}", "00000", re.sub(r"\d", "0", name))
        shape = "number"
    elif not isinstance(language, UnspacedLanguage):
        shape = f"{text[0].isupper()}{text[1:].isupper()}" if as_typed else "lower"
    elif language.in_script(name):
        shape = "".join(map(_outline, name))
    else:
        name = identity = shape = _ANY_FOREIGN_WORD
    return name, [crc32(trait.encode()) for trait in (identity, shape, identity[:1], identity[-1:])]


def _outline(character: str) -> str:
    """Vowels and signs as they are; letters and numerals by their kind."""
    name = unicodedata.name(character, "")
    if unicodedata.category(character)[0] == "M" or " SARA " in name:
        return character
    return "n" if unicodedata.numeric(character, None) is not None else "c"
