"""The target language's n-gram model, as the search reads it."""

import math
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from lmbuild.arpa.read import read_arpa
from lmbuild.unit_scorer.layout import _rows
from lmbuild.unit_scorer.lookup import after_word
from lmbuild.unit_scorer.tables import Records
from segmul.runtime.jit import inline, kernel
from segmul.runtime.workers import Workers
from translation.corpus import Ints
from translation.features import NO_WORD

_NO_HISTORY = 0
_LEAST_PROBABILITY = 1e-8


class Ngrams(NamedTuple):
    ngrams: Records
    histories: Records
    start: int
    """The history with which a sentence begins."""


class LanguageModel(NamedTuple):
    tables: Ngrams
    ids: dict[str, int]

    @classmethod
    def read(cls, path: Path, workers: Workers) -> Self:
        tree = read_arpa(path, workers)
        histories, ngrams = map(np.concatenate, zip(*_rows(iter(tree.levels), 0, 0), strict=True))
        ids = {word: number for number, word in enumerate(tree.vocabulary)}
        start = after_word(ngrams, histories, _NO_HISTORY, ids["<s>"])[1]
        return cls(Ngrams(ngrams, histories, start), ids)


@inline
def after_phrase(model: Ngrams, history: int, words: Ints) -> tuple[float, int]:
    """log P(words | history), and the history after them."""
    total = 1.0
    for word in words:
        if word != NO_WORD:
            probability, history = after_word(model.ngrams, model.histories, history, word)
            total *= max(probability, _LEAST_PROBABILITY)
    return math.log(total), history


@kernel
def score_alone(model: Ngrams, options: Records) -> None:
    for option in options:
        option["alone"] = after_phrase(model, np.int64(_NO_HISTORY), option["words"])[0]  # type: ignore[arg-type]
