"""Sphinx dictionary files."""

import re
import unicodedata
from collections.abc import Iterator

from segmul.errors import InputError
from segmul.paths import PathLike
from segmul.reading import read_lines
from segmul.writing import write_lines

Phones = tuple[str, ...]
Dictionary = dict[str, list[Phones]]
"""Each word's pronunciations, the usual one first."""

_VARIANT = re.compile(r"(?<=.)\([^()]*\)$")


def read_dictionary(path: PathLike) -> Dictionary:
    """Lines of a word and its phones. A variant is `word(2)`, or the same word again."""
    dictionary: Dictionary = {}
    for number, line in enumerate(read_lines(path), 1):
        line = unicodedata.normalize("NFC", line).strip()
        if not line or line.startswith(("##", ";;")):
            continue
        word, *phones = line.split(" #")[0].split()
        first, tab, rest = line.partition("\t")
        if tab and " " in first.strip() and "\t" not in rest:  # a spreadsheet's first column
            word, phones = "_".join(first.split()), rest.split()
        if not phones:
            raise InputError(
                f"{path}:{number}: '{word[:40]}' has no phones. Write the word, then its phones, "
                "separated by spaces."
            )
        variants = dictionary.setdefault(_VARIANT.sub("", word), [])
        if tuple(phones) not in variants:
            variants.append(tuple(phones))
    if not dictionary:
        raise InputError(f"{path}: the dictionary is empty. Give lines of a word and its phones.")
    return dictionary


def write_dictionary(path: PathLike | None, dictionary: Dictionary) -> None:
    write_lines(path, _lines(dictionary))


def _lines(dictionary: Dictionary) -> Iterator[str]:
    for word, variants in dictionary.items():
        for number, phones in enumerate(variants, 1):
            yield " ".join([word if number == 1 else f"{word}({number})", *phones])
