"""A recording's text as units, each of which knows its place in what the user wrote."""

import re
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from lmbuild.text.languages.base import Language, is_word_character
from segmul.files.reading import read_lines
from segmul.transcripts.entry import Source
from segmul.transcripts.kinds import PARSERS, TOP_LINES, text_format
from segmul.transcripts.marks import spoken_tokens

INSIDE, JOINED, SPACE, CLAUSE, SENTENCE = range(5)
"""What stands before a unit. INSIDE is within a piece, such as a number, which is never cut."""

_SENTENCE_END = re.compile(r"[\n。！？។៕။]|[.!?…][\"'”’»)\]]*\s")
_PIECES_AT_ONCE = 200

Lines = Sequence[tuple[int, str]]
"""Each with its number in the file."""


@dataclass(frozen=True)
class Script:
    text: str
    units: list[str]
    breaks: NDArray[np.int8]
    """Before each unit, and after the last."""
    spans: NDArray[np.int32]
    """In `text`, of each unit's piece with its punctuation. A piece is a word or a cluster."""
    lines: NDArray[np.int32]
    """Of each unit, in the file."""

    def written(self, first: int, stop: int) -> str:
        """These units as the user wrote them, on one line."""
        return " ".join(self.text[self.spans[first, 0] : self.spans[stop - 1, 1]].split())

    def parts(self, first: int, stop: int, least: int) -> Iterator[tuple[int, int]]:
        """The range, cut at each break that is at least so strong."""
        inside = first + 1 + np.flatnonzero(self.breaks[first + 1 : stop] >= least)
        return pairwise([first, *inside.tolist(), stop] if first < stop else [])


def read_script_lines(path: Path) -> Lines:
    """Of plain text, or of subtitles or transcripts, whose times and ids are left out."""
    lines = list(read_lines(path))
    if not any(map(str.strip, lines)):
        return []
    format = text_format(lines[:TOP_LINES], str(path))
    if format == "plain":
        return list(enumerate(lines, 1))
    return [(entry.line, entry.text or "") for entry in PARSERS[format](Source(lines, str(path)))]


def script_of(lines: Lines, language: Language) -> Script:
    text = "\n".join(line.replace("\n", " ") for _, line in lines)
    units: list[str] = []
    rows, offset = [np.zeros((0, 3), np.int32)], 0
    for (number, _), line in zip(lines, text.split("\n"), strict=False):
        for spans in _batches(_pieces(line, language), line):
            found, owners = units_of(line, spans, language)
            units += found
            own = [(offset + spans[at][0], offset + spans[at][1], number) for at in owners]
            rows.append(np.array(own, np.int32).reshape(-1, 3))
        offset += len(line) + 1
    table = np.concatenate(rows)
    breaks = np.full(len(units) + 1, INSIDE, np.int8)
    firsts = np.flatnonzero(np.diff(table[:, 0], prepend=-1)).tolist()
    for first, stop in pairwise([*firsts, len(units)]):
        following = int(table[stop, 0]) if stop < len(units) else len(text)
        start, end = _widened(text, int(table[first, 0]), int(table[first, 1]), following)
        breaks[stop] = _break(text, int(table[first, 1]), following, language)
        table[first:stop, :2] = max(start, table[first - 1, 1] if first else 0), end
    breaks[[0, -1]] = SENTENCE
    return Script(text, units, breaks, table[:, :2], table[:, 2])


def units_of(
    text: str, spans: Sequence[tuple[int, int]], language: Language
) -> tuple[list[str], list[int]]:
    """The units of some pieces as they are read in context, and the piece that each is from."""
    alone = [language.units(text[start:end]) for start, end in spans]
    owners = [at for at, own in enumerate(alone) for _ in own]
    if not owners:
        return [], []
    # A mark such as [music] begins before its first piece.
    start, end = spans[0][0], spans[-1][1]
    start, end = start - (text[start - 1 : start] in "[<("), end + (text[end : end + 1] in "]>)")
    units = language.units(" ".join(spoken_tokens(text[max(start, 0) : end])))
    placed: list[int] = []
    for _, first, stop, begin, finish in Levenshtein.opcodes([*chain(*alone)], units).as_list():
        places = (first + (stop - first) * at // (finish - begin) for at in range(finish - begin))
        placed += [owners[min(place, len(owners) - 1)] for place in places]
    return list(map(sys.intern, units)), placed


def _pieces(line: str, language: Language) -> Iterator[tuple[int, int]]:
    """Without the punctuation around them."""
    for token in re.finditer(r"\S+", line):
        spans = [span for span in language.spans(token[0]) if is_word_character(token[0][span[0]])]
        if language.joiner and spans:
            spans = [(spans[0][0], spans[-1][1])]
        yield from ((token.start() + start, token.start() + end) for start, end in spans)


def _batches(spans: Iterator[tuple[int, int]], line: str) -> Iterator[list[tuple[int, int]]]:
    """A whole text may be one line. It is not cut beside a number, whose reading may change."""
    batch: list[tuple[int, int]] = []
    for span in spans:
        if len(batch) > _PIECES_AT_ONCE and not re.search(r"\d", line[batch[-3][0] : span[1]]):
            yield batch
            batch = []
        batch.append(span)
    if batch:
        yield batch


def _widened(text: str, start: int, end: int, following: int) -> tuple[int, int]:
    """Opening marks go with the piece after them, and all others with the one before."""
    while start and not text[start - 1].isspace() and not is_word_character(text[start - 1]):
        start -= 1
    gap = text[end:following]
    if "\n" in gap or following == len(text):
        return start, end + len(gap.partition("\n")[0])
    if spaced := re.match(r".*\s", gap):
        return start, end + spaced.end()
    opening = (at for at, mark in enumerate(gap) if unicodedata.category(mark) in ("Ps", "Pi"))
    return start, end + next(opening, len(gap))


def _break(text: str, end: int, following: int, language: Language) -> int:
    gap = text[end:following].replace("\u200b", "")
    if _SENTENCE_END.search(gap):
        return SENTENCE
    if gap.strip() or (gap and not language.joiner):
        return CLAUSE
    return SPACE if gap else JOINED
