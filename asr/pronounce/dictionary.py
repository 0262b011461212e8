"""Pronouncing dictionaries: Sphinx's are written, and Kaldi's, HTK's and tables are read too."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress

from segmul.errors import InputError
from segmul.files.paths import PathLike
from segmul.files.reading import read_lines
from segmul.files.table import find_header, parse_rows
from segmul.files.writing import write_lines
from segmul.transcripts.kinds import TOP_LINES, require_plain

Phones = tuple[str, ...]
Dictionary = dict[str, list[Phones]]
"""Each word's pronunciations, the usual one first."""

_VARIANT = re.compile(r"(?<=.)\([^()]*\)$")
_FRACTION = re.compile(r"[0-9]*[.,][0-9]+|[0-9](?:\.[0-9]+)?[eE]-[0-9]+")
_OUTPUT_SYMBOL = re.compile(r"\[[^\[\]]*\]")  # HTK's, for what to print in place of the word
_COMMENT = re.compile(r"##|;;|# .*[a-z]{4}")  # `#` may also be a word, followed by its phones
_WORD_COLUMNS = ("word", "words", "headword", "grapheme", "graphemes", "spelling", "từ")
_PHONE_COLUMNS = ("phones", "phonemes", "phoneme", "pronunciation", "pron", "ipa", "phiên_âm")

Line = tuple[int, str, list[str]]
"""A line's number, its word, and the fields that follow."""


def read_dictionary(path: PathLike) -> Dictionary:
    """Lines of a word and its phones. A variant is `word(2)`, or the same word again."""
    lines = [unicodedata.normalize("NFC", line) for line in read_lines(path)]
    require_plain(path, lines, "a dictionary")
    entries = list(_entries(lines, str(path)))
    weights = [fields[0] for _, _, fields in entries if fields]
    are_weighted = all(weight == "1" or _FRACTION.fullmatch(weight) for weight in weights)
    found: dict[str, dict[Phones, float]] = {}
    for number, word, fields in entries:
        if len(fields) > 1 and _OUTPUT_SYMBOL.fullmatch(fields[0]):
            del fields[0]
        numbers = []  # a probability, then perhaps three for the silence around the word
        while fields and (_FRACTION.fullmatch(fields[0]) or (are_weighted and fields[0] == "1")):
            numbers.append(fields.pop(0))
        if not fields or not word:
            raise InputError(
                f"{path}:{number}: '{word[:40]}' has no phones. Write the word, then its phones, "
                "separated by spaces."
            )
        weight = float(numbers[0].replace(",", ".")) if numbers else 1.0
        found.setdefault(_VARIANT.sub("", word), {}).setdefault(tuple(fields), weight)
    if not found:
        raise InputError(f"{path}: the dictionary is empty. Give lines of a word and its phones.")
    return {word: sorted(ways, key=lambda way: -ways[way]) for word, ways in found.items()}


def _entries(lines: list[str], name: str) -> Iterator[Line]:
    if header := find_header(lines, _WORD_COLUMNS + _PHONE_COLUMNS):
        word, phones = (
            next((column for column in known if column in header.names), "")
            for known in (_WORD_COLUMNS, _PHONE_COLUMNS)
        )
        if word and phones:
            for row in parse_rows(lines, header, name):
                yield row.line, "_".join(row.cells[word].split()), row.cells[phones].split()
            return
    filled = [
        (number, line.strip())
        for number, line in enumerate(lines, 1)
        if line.strip(" \t,;") and not _COMMENT.match(line.lstrip())
    ]
    sample = [line for _, line in filled[:: len(filled) // TOP_LINES + 1]]
    mark = next((m for m in "\t,;|" if 2 * sum(m in line for line in sample) > len(sample)), "\t")
    # The mark may also stand between phones alone, after a space that ends the word.
    may_part_phones = mark == "\t" or all(" " in line.partition(mark)[0] for line in sample)
    for number, line in filled:
        first, *rest = _cells(line.split(" #")[0], mark)
        if not rest or (may_part_phones and " " in first and rest[1:] and " " not in "".join(rest)):
            first, *rest = " ".join([first, *rest]).split() or [""]
        if len(rest) > 1 and rest[-1].isdecimal() and " " in rest[-2]:
            rest.pop()  # a column of counts
        yield number, "_".join(first.split()), " ".join(rest).split()


def _cells(line: str, mark: str) -> list[str]:
    cells = line.split(mark)
    if '"' in line:
        with suppress(csv.Error):  # the quotes are part of a word or a phone
            quoted = next(csv.reader([line], delimiter=mark, strict=True, skipinitialspace=True))
            cells = quoted if len(quoted) > 1 else cells
    return [cells[0].strip(), *filter(None, map(str.strip, cells[1:]))]


def write_dictionary(path: PathLike | None, dictionary: Dictionary) -> None:
    write_lines(path, _lines(dictionary))


def _lines(dictionary: Dictionary) -> Iterator[str]:
    for word, variants in dictionary.items():
        for number, phones in enumerate(variants, 1):
            yield " ".join([word if number == 1 else f"{word}({number})", *phones])
