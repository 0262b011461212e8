"""The closed vocabulary."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Self

import numpy as np

from lmbuild.segment.entries import Sequences, distinct_words
from lmbuild.segment.trie import grow_trie
from lmbuild.text.encode import MARKS
from lmbuild.text.languages import get_language
from lmbuild.text.languages.base import Language

SPECIAL_WORDS = ("<unk>", "<s>", "</s>")
UNKNOWN, SENTENCE_START, SENTENCE_END = range(3)
"""UNKNOWN is also the trie's NO_WORD."""


class Lexicon:
    """Words as sequences of units. Word ids follow SPECIAL_WORDS in the order of spelling."""

    def __init__(
        self, language: Language, spellings: list[str], units: list[str], sequences: Sequences
    ) -> None:
        self.language = language
        self.words = [*SPECIAL_WORDS, *spellings]
        self.units = units
        self.lengths = np.concatenate([[1, 0, 0], sequences.lengths]).astype(np.int32)
        """Each word's length in units."""
        self._unit_ids = np.concatenate([[0], sequences.ids]).astype(np.int32)
        self.trie = grow_trie(*sequences, len(SPECIAL_WORDS), len(units))

    @classmethod
    def of(
        cls, language: Language, entries: Mapping[str, Sequence[str]], units: Sequence[str] = MARKS
    ) -> Self:
        """`units` fixes the ids of those units, so that shards already encoded stay valid."""
        spellings = sorted(entries)
        flat = [unit for spelling in spellings for unit in entries[spelling]]
        ids = {unit: number for number, unit in enumerate(dict.fromkeys(chain(units, flat)))}
        lengths = np.array([len(entries[spelling]) for spelling in spellings], np.int32)
        sequences = Sequences(np.array([ids[unit] for unit in flat], np.int32), lengths)
        return cls(language, spellings, list(ids), sequences)

    @classmethod
    def from_words(
        cls, words: Iterable[str], lang: str | Language, with_parts: bool = False
    ) -> Self:
        """Words however they are written; each gets its one spelling.

        `with_parts` also lists what stands between a word's own pauses and punctuation.
        """
        language = get_language(lang)
        return cls(language, *distinct_words(words, language, SPECIAL_WORDS, with_parts))

    @classmethod
    def from_vocabulary(cls, words: Iterable[str], lang: str | Language) -> Self:
        """A model's words, spelt as they are. Of two that normalise alike, one is kept."""
        language = get_language(lang)
        chosen: dict[tuple[str, ...], str] = {}
        for word in sorted(words):
            units = () if word.lower() in SPECIAL_WORDS else tuple(language.units(word))
            if units and (units not in chosen or word == language.word(units)):
                chosen[units] = word
        return cls.of(language, {word: units for units, word in chosen.items()})

    @classmethod
    def load(cls, language: Language, path: Path) -> Self:
        with np.load(path) as saved:
            words, units = (
                saved[name].tobytes().decode().split("\0") for name in ("words", "units")
            )
            return cls(language, words, units, Sequences(saved["ids"], saved["lengths"]))

    def save(self, path: Path) -> None:
        """For the cache alone, whose keys change with the code."""
        own = len(SPECIAL_WORDS)
        words, units = (
            np.frombuffer("\0".join(names).encode(), np.uint8)
            for names in (self.words[own:], self.units)
        )
        np.savez(path, words=words, units=units, ids=self._unit_ids[1:], lengths=self.lengths[own:])

    def __len__(self) -> int:
        return len(self.words) - len(SPECIAL_WORDS)

    def entries(self) -> dict[str, list[str]]:
        """Each word's units, in the order of word ids."""
        flat = [self.units[unit] for unit in self._unit_ids.tolist()]
        ends = np.cumsum(self.lengths).tolist()
        words = range(len(SPECIAL_WORDS), len(self.words))
        return {self.words[word]: flat[ends[word - 1] : ends[word]] for word in words}
