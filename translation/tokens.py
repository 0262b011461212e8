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
from translation.verbatim import TAG, verbatim_spans

_ESCAPES = str.maketrans(
    {"&": "&amp;", "|": "&#124;", "<": "&lt;", ">": "&gt;", "[": "&#91;", "]": "&#93;"}
)
_MARKS = "".join(c for c in map(chr, range(0x300, 0x3100)) if unicodedata.category(c)[0] == "M")
_LETTER = rf"[\w{_MARKS}]"
_TARGET_TOKEN = re.compile(rf"{_LETTER}+(?:(?:['-]|(?<=\d)[.,:/](?=\d)){_LETTER}+)*|\S")
_NEEDLESS_SPACE = re.compile(r" (?=[.,!?;:%)\]”…](?!\w|(?<=%)[(.]\w))|(?<=[(\[“$]) ")
_QUOTATION = re.compile('" ([^"]*) "')
_SPACE_INSIDE_TAGS = re.compile(rf"((?!</){TAG.pattern}) | (?=</[A-Za-z])")
_LEADING_TAGS = re.compile(rf"^(?:{TAG.pattern} ?)+")
_CONTROL = re.compile("[\0-\x1f\x7f]")


class Source(NamedTuple):
    """A line as its units, of which punctuation marks are some."""

    text: str
    units: list[str]
    spans: list[tuple[int, int]]
    verbatim: frozenset[tuple[int, int]] = frozenset()
    """The spans of the units that must be copied."""

    def typed(self, start: int, end: int) -> str:
        text = self.text[self.spans[start][0] : self.spans[end - 1][1]]
        return _one_token(text) if end == start + 1 else text.translate(_ESCAPES)

    def is_tag(self, at: int) -> bool:
        return self.spans[at] in self.verbatim and bool(TAG.fullmatch(self.text, *self.spans[at]))


@dataclass(frozen=True)
class SourceReader:
    language: Language
    segmented: bool
    """If so, whatever stands between spaces is one unit."""

    def __call__(self, line: str) -> Source:
        text = _plain(line)
        whole = list(verbatim_spans(text, self.language))
        units: list[str] = []
        spans: list[tuple[int, int]] = []
        shown = ""
        for start, end in [*whole, (len(text), len(text))]:
            at, words = len(shown), text[len(shown) : start]
            words = words if self.segmented else words.replace("_", " ")
            for a, b in self._spans(words):
                units.append(_unit(words[a:b], self.language))
                spans.append((at + a, at + b))
            if start < end:
                units.append(_one_token(text[start:end].lower()))
                spans.append((start, end))
            shown += words + text[start:end]
        return Source(shown, units, spans, frozenset(whole))

    def _spans(self, text: str) -> list[tuple[int, int]]:
        if self.segmented:
            return [word.span() for word in re.finditer(r"\S+", text)]
        return self.language.spans(text)


def _one_token(text: str) -> str:
    return "&#32;".join(text.translate(_ESCAPES).split())


@lru_cache(maxsize=1 << 17)
def _unit(piece: str, language: Language) -> str:
    return (unit_of(piece, language) or piece).translate(_ESCAPES)


def _plain(line: str) -> str:
    return unicodedata.normalize("NFC", _CONTROL.sub(" ", fold(line))).replace("’", "'")


def target_tokens(line: str) -> list[str]:
    text, tokens, at = _plain(line), [], 0
    for start, end in verbatim_spans(text):
        tokens += [*_TARGET_TOKEN.findall(text, at, start), text[start:end]]
        at = end
    return list(map(_one_token, tokens + _TARGET_TOKEN.findall(text, at)))


def usual_case(lines: Sequence[list[str]]) -> list[list[str]]:
    """Each word as it is most often written, other than at the start of a line."""
    forms: dict[str, Counter[str]] = defaultdict(Counter)
    for line in lines:
        for at, token in enumerate(line):
            forms[token.lower()][token] += at > 0
    usual = {word: max(sorted(c, reverse=True), key=c.__getitem__) for word, c in forms.items()}
    return [[usual[token.lower()] for token in line] for line in lines]


def target_text(tokens: Iterable[str], capital: bool) -> str:
    # NUL keeps the spaces inside a token from the rules for those between tokens.
    text = html.unescape(" ".join(tokens).replace("&#32;", "\0"))
    text = _NEEDLESS_SPACE.sub("", _QUOTATION.sub(r'"\1"', text)).replace("\0", " ")
    text = _SPACE_INSIDE_TAGS.sub(r"\1", text)
    if not capital:
        return text
    at = len(text) - len(_LEADING_TAGS.sub("", text))
    if any(start == at for start, _ in verbatim_spans(text)):
        return text
    return text[:at] + text[at : at + 1].upper() + text[at + 1 :]
