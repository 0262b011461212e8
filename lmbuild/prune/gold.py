"""Gold-segmented text as sentences of units, with one class for numbers and one for foreign
strings. A word such as 1998年 is then `<number>年`, and stands for every year."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

from lmbuild.text.languages.base import Language, fold

_SENTENCE_ENDS = frozenset("。！？!?។")


@dataclass(frozen=True)
class GoldSentence:
    words: list[str]
    """As written."""
    word_units: list[tuple[str, ...]]
    """Each word's units, with classes."""
    pieces: list[str]
    """The units of the text without its word boundaries, as written."""
    units: list[str]
    """The same, with classes."""
    starts: list[bool]
    """Whether a word starts at each of those."""

    @property
    def cuts_a_unit(self) -> bool:
        """As between two numbers. No segmentation of such a sentence is right."""
        return sum(self.starts) < len(self.words)


def gold_sentences(lines: Iterable[str], language: Language) -> list[GoldSentence]:
    """Punctuation marks are words here, since they say much about their neighbours."""

    @cache
    def classed(piece: str) -> str:
        unit = fold(piece)
        if unit[:1].isdigit():
            return "<number>"
        return "<foreign>" if not language.joiner and unit.isascii() and unit.isalpha() else unit

    @cache
    def units_of(word: str) -> tuple[str, ...]:
        return tuple(classed(word[start:end]) for start, end in language.spans(word))

    gap = " " if language.joiner else ""
    sentences = []
    for words in _sentences([word for word in line.split() if units_of(word)] for line in lines):
        text = gap.join(words)
        spans = language.spans(text)
        pieces = [text[start:end] for start, end in spans]
        word_starts = set(accumulate((len(word + gap) for word in words), initial=0))
        starts = [start in word_starts for start, _ in spans]
        units = [*map(classed, pieces)]
        sentences.append(GoldSentence(words, [*map(units_of, words)], pieces, units, starts))
    return sentences


def _sentences(lines: Iterable[list[str]]) -> Iterator[list[str]]:
    for words in lines:
        start = 0
        for end, word in enumerate(words, 1):
            if word in _SENTENCE_ENDS or end == len(words):
                yield words[start:end]
                start = end
