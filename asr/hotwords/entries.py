"""The user's list: a name or phrase on each line, and after it a weight, as in sherpa-onnx."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lmbuild.text.detect import language_of
from lmbuild.text.languages.base import Language, fold, is_word_character
from lmbuild.text.languages.zh_scripts import either_script
from segmul.errors import InputError, examples, setting, warn
from segmul.files.reading import read_lines

USUAL_WEIGHT, _MOST_WEIGHT = 1.5, 10
_MOST_ENTRIES, _LONGEST = 100_000, 200
_WEIGHT = re.compile(r"(?:\s[:：]\s*|\t\s*|(?<=[^\d\s])[:：])([-+]?(?:\d+\.?\d*|\.\d+))$")


class Entry(NamedTuple):
    spelling: str
    strength: float
    """Its weight, as a multiple of the usual one."""


def read_entries(source: Path | Sequence[str]) -> list[Entry]:
    """From a file or its lines. Of entries with the same letters, the first is kept."""
    name = source if isinstance(source, Path) else setting("hotwords")
    lines = read_lines(source) if isinstance(source, Path) else source
    entries: dict[str, Entry] = {}
    unusable = []
    for number, line in enumerate(map(str.strip, lines), 1):
        if len(line) > _LONGEST or len(entries) > _MOST_ENTRIES:
            raise InputError(
                f"{name}:{number}: hotwords are at most {_MOST_ENTRIES:,} lines of {_LONGEST} "
                f"characters. Give a name on each line, and running text as an {setting('lm')}."
            )
        given = _WEIGHT.search(line)
        weight = float(given[1]) if given else USUAL_WEIGHT
        if not 0 < weight <= _MOST_WEIGHT:
            raise InputError(
                f"{name}:{number}: the weight is {weight:g}. Give one above 0 and up to "
                f"{_MOST_WEIGHT}; the default is {USUAL_WEIGHT}."
            )
        parts = unicodedata.normalize("NFC", line[: given.start()] if given else line).split()
        is_spelt_out = all(len(part) == 1 and is_han(part) for part in parts)
        spelling = ("" if is_spelt_out else " ").join(parts)
        if letters(spelling):
            entries.setdefault(letters(spelling), Entry(spelling, weight / USUAL_WEIGHT))
        elif line:
            unusable.append(line)
    if not entries:
        raise InputError(f"{name}: holds no hotword. Give a name or a phrase on each line.")
    warn_unused(unusable, "have no letters")
    return list(entries.values())


def language_of_entries(entries: Sequence[Entry]) -> Language:
    spellings = [entry.spelling for entry in entries]
    return language_of(spellings, "generic" if all(map(str.isascii, spellings)) else None)


def warn_unused(spellings: Iterable[str], reason: str) -> None:
    if unused := list(spellings):
        warn(f"{len(unused)} hotwords {reason}, and are not used: {examples(unused, 10)}.")


def letters(text: str) -> str:
    """What is matched: no case, spaces or punctuation, and either Chinese script."""
    return "".join(map(letter, unicodedata.normalize("NFC", text)))


@cache
def letter(character: str) -> str:
    """Empty for what is no letter."""
    character = fold(character).lower()[:1]
    if not (character and is_word_character(character)):
        return ""
    return either_script(character) if is_han(character) else character


def is_han(character: str) -> bool:
    return "\u3400" <= character <= "\u9fff" or "\U00020000" <= character <= "\U000323af"
