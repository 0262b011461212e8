"""Hotwords for Sphinx: each is one more word of the dictionary, and a unigram of the model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from asr.hotwords.entries import Entry, warn_unused
from asr.pronounce.dictionary import Dictionary
from asr.sphinx.vocabulary import pronunciations
from asr.sphinx_files import AcousticModel
from lmbuild.text.languages.base import Language

if TYPE_CHECKING:
    from asr.lattice.graph import Lattice

MARK = "\u2060"
"""Ends such a word, since the model may have it already. Normalisation drops this character."""
_SHARE, _FEWEST_ENTRIES = 0.1, 100
"""Of all unigram probability, which the entries divide as if they were at least so many."""
_BACKOFF = 0.3
"""About what a unigram is multiplied by in the decoder, after a history that never led to it."""


def hotword_unigrams(
    entries: Sequence[Entry], language: Language, model: AcousticModel, dictionary: Path | None
) -> tuple[dict[str, float], Dictionary]:
    """The probability and the pronunciations of each word to add."""
    words = {language.word(language.units(entry.spelling)): entry for entry in entries}
    found = pronunciations(list(words), model, dictionary)
    warn_unused(
        (entry.spelling for word, entry in words.items() if word not in found),
        "have no pronunciation in the model's phones",
    )
    usual = _SHARE / max(len(entries), _FEWEST_ENTRIES)
    chances = {w + MARK: min(_SHARE, usual * 100 ** (words[w].strength - 1)) for w in found}
    return chances, {word + MARK: phones for word, phones in found.items()}


def with_bonuses(lattice: Lattice, unigrams: Mapping[str, float]) -> Lattice:
    """Gives hotwords their probability again, after rescoring with a model that lacks them."""
    least = [
        math.log(_BACKOFF * unigrams[word]) if word in unigrams else -math.inf
        for word in lattice.vocabulary
    ]
    return replace(lattice, language=np.maximum(lattice.language, np.array(least)[lattice.word]))
