"""Formats with an utterance on each line, and at most an id beside it."""

import re
from collections.abc import Iterator
from dataclasses import replace

from segmul.errors import InputError
from segmul.transcripts.entry import Entry, Source

SPHINX_SCORE = re.compile(r"\s-?\d+$")
_LAST_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))+)\)$")  # Windows names a copy `clip (1)`


def split_trn(line: str) -> tuple[str, str] | None:
    """The words and the id of `words (id)`, or None if no id ends the line."""
    match = _LAST_BRACKETS.search(line) if line.endswith(")") else None
    return (line[: match.start()].strip(), match[1].strip()) if match and match[1].strip() else None


def parse_trn(source: Source) -> Iterator[Entry]:
    for number, line in source.filled():
        if not (parts := split_trn(line)):
            raise InputError(
                f"{source.name}:{number}: no (id) ends the line, as trn requires. Add it."
            )
        yield Entry(number, parts[1], parts[0])


def parse_sphinx(source: Source) -> Iterator[Entry]:
    """`words (id score)`."""
    for entry in parse_trn(source):
        yield replace(entry, id=SPHINX_SCORE.sub("", str(entry.id)).strip())


def parse_kaldi(source: Source) -> Iterator[Entry]:
    for number, line in source.filled():
        utterance, *text = line.split(maxsplit=1)
        yield Entry(number, utterance, "".join(text))


def parse_plain(source: Source) -> Iterator[Entry]:
    for number, line in source.numbered():
        yield Entry(number, None, line)
