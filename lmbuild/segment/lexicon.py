"""The closed vocabulary, and the trie that finds its words among units."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lmbuild.intrinsics import prefetch
from lmbuild.jit import inline, kernel
from lmbuild.segment.entries import Sequences, distinct_words
from lmbuild.text.encode import MARKS
from lmbuild.text.languages import get_language
from lmbuild.text.languages.base import Language

SPECIAL_WORDS = ("<unk>", "<s>", "</s>")
UNKNOWN, SENTENCE_START, SENTENCE_END = range(3)
NO_STATE = -1
LOOK_AHEAD = 12

_MIX = np.uint64(0x9E3779B97F4A7C15)


class Trie(NamedTuple):
    """A state is the place of a pair of numbers in `table`, so that a step reads memory once.

    The first pairs are the states after each unit; the rest is an open hash table. A pair holds
    the step that leads there, `state << 32 | unit`; and the word that ends there or UNKNOWN, with
    bit `32 + unit % 32` set for every unit that leads on, which saves most look-ups.
    """

    table: NDArray[np.int64]
    units: int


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
        self.trie = Trie(_grow_trie(self._unit_ids, self.lengths, len(units)), len(units))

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
    def from_words(cls, words: Iterable[str], lang: str | Language) -> Self:
        """Words however they are written; each gets its one spelling."""
        language = get_language(lang)
        return cls(language, *distinct_words(words, language, SPECIAL_WORDS))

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

    def __len__(self) -> int:
        return len(self.words) - len(SPECIAL_WORDS)

    def entries(self) -> dict[str, list[str]]:
        """Each word's units, in the order of word ids."""
        flat = [self.units[unit] for unit in self._unit_ids.tolist()]
        ends = np.cumsum(self.lengths).tolist()
        words = range(len(SPECIAL_WORDS), len(self.words))
        return {self.words[word]: flat[ends[word - 1] : ends[word]] for word in words}


@inline
def _home(table: NDArray[np.int64], units: int, step: int) -> int:
    mask = np.uint64(len(table) - 2 * units - 2)
    return 2 * units + np.int64(np.uint64(step) * _MIX >> np.uint64(32) & mask)  # type: ignore[return-value]


@inline
def _slot(table: NDArray[np.int64], units: int, step: int) -> int:
    slot = _home(table, units, step)
    while table[np.uint64(slot)] != step and table[np.uint64(slot)] != NO_STATE:
        slot = slot + 2 if slot + 2 < len(table) else 2 * units
    return slot


@inline
def first_state(units: int, unit: int) -> int:
    return 2 * unit if unit < units else NO_STATE


@inline
def next_state(table: NDArray[np.int64], units: int, state: int, unit: int) -> int:
    following = NO_STATE
    if table[np.uint64(state + 1)] >> 32 + (unit & 31) & 1:
        slot = _slot(table, units, state << 32 | unit)
        following = slot if table[np.uint64(slot)] != NO_STATE else NO_STATE
    return following


@inline
def word_at(table: NDArray[np.int64], state: int) -> int:
    return table[np.uint64(state + 1)] & 0xFFFFFFFF  # type: ignore[no-any-return]


@inline
def look_ahead(table: NDArray[np.int64], units: int, unit: int, following: int) -> None:
    """Start fetching the state after two units, which a large trie does not have in the cache."""
    prefetch(table, _home(table, units, 2 * unit << 32 | following))


@kernel
def _grow_trie(
    unit_ids: NDArray[np.int32], lengths: NDArray[np.int32], units: int
) -> NDArray[np.int64]:
    capacity = 16
    while capacity < 3 * (len(unit_ids) - len(lengths) + 2):
        capacity *= 2
    table = np.zeros(2 * units + capacity, np.int64)
    table[::2] = NO_STATE
    start = 1
    for word in range(len(SPECIAL_WORDS), len(lengths)):
        state = first_state(units, unit_ids[start])
        for place in range(start + 1, start + lengths[word]):
            step = state << 32 | unit_ids[place]
            table[state + 1] |= 1 << 32 + (unit_ids[place] & 31)
            state = _slot(table, units, step)
            table[state] = step
        table[state + 1] = table[state + 1] >> 32 << 32 | word
        start += lengths[word]
    return table
