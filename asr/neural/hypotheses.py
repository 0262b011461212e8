"""From a network's tokens to words with times, and to a lattice."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING

import numpy as np

from asr.neural.settings import FusionSettings
from lmbuild.text.languages.base import Language, is_word_character
from segmul.transcripts.timed_text import Word, text_of

if TYPE_CHECKING:
    from asr.lattice.graph import Lattice

Token = tuple[bytes, float, float]
"""What it writes, with its start and end in seconds."""


@dataclass(frozen=True)
class Hypothesis:
    words: Sequence[Word]
    acoustic: float
    language: float
    """Natural logarithms, unweighted."""
    doubts: Sequence[float] = ()
    """Minus the network's log probability of each word, if known."""

    def rated(self) -> Hypothesis:
        """With each word's probability as its confidence."""
        if not self.doubts:
            return self
        pairs = zip(self.words, self.doubts, strict=True)
        return replace(
            self, words=[word.with_confidence(math.exp(-doubt)) for word, doubt in pairs]
        )


def timed_words(tokens: Sequence[Token], language: Language) -> list[Word]:
    """As the network spelt them. In a script without spaces, each unit is a word."""
    spans = [
        (start + (end - start) * at / len(piece), start + (end - start) * (at + 1) / len(piece))
        for piece, start, end in tokens
        for at in range(len(piece))
    ]
    text, times, at = "", [], 0
    for character in b"".join(token[0] for token in tokens).decode(errors="surrogateescape"):
        size = len(character.encode(errors="surrogateescape"))
        if character.isprintable() or character.isspace():
            text += character
            times.append((spans[at][0], spans[at + size - 1][1]))
        at += size
    words = []
    for found in re.finditer(r"\S+", text):
        cuts = [found.start() + cut for cut in _cuts(found[0], language)]
        for first, stop in pairwise([*cuts, found.end()]):
            sounded = [at for at in range(first, stop) if is_word_character(text[at])] or [first]
            start, end = times[sounded[0]][0], times[sounded[-1]][1]
            words.append(Word(text[first:stop], start, end, first > cuts[0]))
    return words


def word_doubts(
    pieces: Sequence[bytes], log_probs: Sequence[float], language: Language
) -> list[float]:
    """Words share the tokens' log probabilities as they share their times."""
    sums = [0.0, *accumulate(log_probs)]
    words = timed_words(list(zip(pieces, sums, sums[1:], strict=False)), language)
    return [max(0.0, word.start - word.end) for word in words]


def lattice_of(
    hypotheses: Sequence[Hypothesis], seconds: float, language: Language, settings: FusionSettings
) -> Lattice:
    """Over normalised units, which is what other models and other recognisers can match."""
    from asr.lattice.alternatives import Alternative, from_n_best

    alternatives: dict[tuple[str, ...], Alternative] = {}
    for each in hypotheses:
        units = tuple(language.units(text_of(each.words)))
        times = _unit_times(each.words, len(units), language)
        alternatives.setdefault(units, Alternative(units, each.acoustic, each.language, times))
    return from_n_best(list(alternatives.values()), seconds, *settings.weights())


def _cuts(phrase: str, language: Language) -> list[int]:
    if language.joiner:
        return [0]
    starts = [start for start, _ in language.spans(phrase) if is_word_character(phrase[start])]
    return [0, *starts[1:]]


def _unit_times(words: Sequence[Word], count: int, language: Language) -> list[float]:
    """Each unit's start, and the last one's end. A number shares its time among its units."""
    starts = [
        start
        for word in words
        for start in np.linspace(word.start, word.end, len(language.units(word.text)), False)
    ]
    edges = [*starts, words[-1].end if words else 0.0]
    # In context, the words may give another number of units than they do one by one.
    times: list[float] = np.interp(
        np.linspace(0, len(starts), count + 1), range(len(edges)), edges
    ).tolist()
    return times
