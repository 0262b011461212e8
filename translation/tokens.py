"""Lines to tokens and back, on both sides, with the escapes of Moses' tables."""

import html
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from lmbuild.segment.pieces import unit_of
from lmbuild.text.languages.base import Language, fold

_ESCAPES = str.maketrans(
    {"&": "&amp;", "|": "&#124;", "<": "&lt;", ">": "&gt;", "[": "&#91;", "]": "&#93;"}
)
_MARKS = "".join(c for c in map(chr, range(0x300, 0x3100)) if unicodedata.category(c)[0] == "M")
_LETTER = rf"[\w{_MARKS}]"
_TARGET_TOKEN = re.compile(rf"{_LETTER}+(?:(?:['-]|(?<=\d)[.,:/](?=\d)){_LETTER}+)*|\S")
_NEEDLESS_SPACE = re.compile(r" (?=[.,!?;:%)\]”…](?!\w))|(?<=[(\[“$]) ")
_QUOTATION = re.compile('" ([^"]*) "')
_CONTROL = re.compile("[\0-\x1f\x7f]")


class Source(NamedTuple):
    """A line as its units, of which punctuation marks are some."""

    text: str
    units: list[str]
    spans: list[tuple[int, int]]

    def typed(self, start: int, end: int) -> str:
        return self.text[self.spans[start][0] : self.spans[end - 1][1]].translate(_ESCAPES)


@dataclass(frozen=True)
class SourceReader:
    language: Language
    segmented: bool
    """If so, whatever stands between spaces is one unit."""

    def __call__(self, line: str) -> Source:
        text = _plain(line)
        if self.segmented:
            spans = [word.span() for word in re.finditer(r"\S+", text)]
        else:
            text = text.replace("_", " ")
            spans = self.language.spans(text)
        return Source(text, [_unit(text[a:b], self.language) for a, b in spans], spans)


@lru_cache(maxsize=1 << 17)
def _unit(piece: str, language: Language) -> str:
    return (unit_of(piece, language) or piece).translate(_ESCAPES)


def _plain(line: str) -> str:
    return unicodedata.normalize("NFC", _CONTROL.sub(" ", fold(line))).replace("’", "'")


def target_tokens(line: str) -> list[str]:
    return [token.translate(_ESCAPES) for token in _TARGET_TOKEN.findall(_plain(line))]


def usual_case(lines: Sequence[list[str]]) -> list[list[str]]:
    """Each word as it is most often written, other than at the start of a line."""
    forms: dict[str, Counter[str]] = defaultdict(Counter)
    for line in lines:
        for at, token in enumerate(line):
            forms[token.lower()][token] += at > 0
    usual = {word: max(sorted(c, reverse=True), key=c.__getitem__) for word, c in forms.items()}
    return [[usual[token.lower()] for token in line] for line in lines]


def target_text(tokens: Iterable[str], capital: bool) -> str:
    text = _NEEDLESS_SPACE.sub("", _QUOTATION.sub(r'"\1"', html.unescape(" ".join(tokens))))
    return text[:1].upper() + text[1:] if capital else text
