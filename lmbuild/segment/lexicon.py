"""The closed vocabulary, and the trie that finds its words among units."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lmbuild.jit import inline, kernel
from lmbuild.text.encode import MARKS
from lmbuild.text.languages import get_language
from lmbuild.text.languages.base import Language

SPECIAL_WORDS = ("<unk>", "<s>", "</s>")
UNKNOWN, SENTENCE_START, SENTENCE_END = range(3)
NO_STATE = -1

_MIX = np.uint64(0x9E3779B97F4A7C15)


class Trie(NamedTuple):
    """A word's first unit is its first state; further steps are in an open hash table."""

    word: NDArray[np.int32]
    """The word that ends at each state, or UNKNOWN."""
    followers: NDArray[np.uint64]
    """For each state, bit `unit % 64` of every unit that leads on, which saves most look-ups."""
    steps: NDArray[np.int64]
    """Pairs of `state << 32 | unit` and the next state."""
    units: int


class Lexicon:
    """Words as sequences of units. Word ids follow SPECIAL_WORDS in the order of spelling.

    `units` fixes the ids of those units, so that shards already encoded stay valid.
    """

    def __init__(
        self, language: Language, entries: Mapping[str, Sequence[str]], units: Sequence[str] = MARKS
    ) -> None:
        self.language = language
        spellings = sorted(entries)
        self.words = [*SPECIAL_WORDS, *spellings]
        sequences = [entries[spelling] for spelling in spellings]
        flat = list(chain.from_iterable(sequences))
        self.units = list(dict.fromkeys(chain(units, flat)))
        ids = {unit: number for number, unit in enumerate(self.units)}
        self.lengths = np.array([1, 0, 0, *map(len, sequences)], np.int32)
        """Each word's length in units."""
        self._unit_ids = np.array([0, *map(ids.__getitem__, flat)], np.int32)
        self.trie = Trie(*_grow_trie(self._unit_ids, self.lengths, len(ids)), len(ids))

    @classmethod
    def from_words(cls, words: Iterable[str], lang: str | Language) -> Self:
        """Words however they are written; each gets its one spelling."""
        language = get_language(lang)
        sequences = (language.units(word) for word in words if word.lower() not in SPECIAL_WORDS)
        return cls(language, {language.word(units): units for units in sequences if units})

    @classmethod
    def from_vocabulary(cls, words: Iterable[str], lang: str | Language) -> Self:
        """A model's words, spelt as they are. Of two that normalise alike, one is kept."""
        language = get_language(lang)
        chosen: dict[tuple[str, ...], str] = {}
        for word in sorted(words):
            units = () if word.lower() in SPECIAL_WORDS else tuple(language.units(word))
            if units and (units not in chosen or word == language.word(units)):
                chosen[units] = word
        return cls(language, {word: units for units, word in chosen.items()})

    def __len__(self) -> int:
        return len(self.words) - len(SPECIAL_WORDS)

    def entries(self) -> dict[str, list[str]]:
        """Each word's units, in the order of word ids."""
        flat = [self.units[unit] for unit in self._unit_ids.tolist()]
        ends = np.cumsum(self.lengths).tolist()
        words = range(len(SPECIAL_WORDS), len(self.words))
        return {self.words[word]: flat[ends[word - 1] : ends[word]] for word in words}


@inline
def _slot(steps: NDArray[np.int64], key: int) -> np.uint64:
    mask = np.uint64(len(steps) - 2)
    slot = np.uint64(key) * _MIX >> np.uint64(32) & mask
    while steps[slot] != key and steps[slot] != NO_STATE:
        slot = slot + np.uint64(2) & mask
    return slot


@inline
def next_state(
    followers: NDArray[np.uint64], steps: NDArray[np.int64], state: int, unit: int
) -> int:
    following = NO_STATE
    if followers[np.uint64(state)] >> np.uint64(unit & 63) & np.uint64(1):
        following = steps[_slot(steps, np.int64(state) << 32 | unit) + np.uint64(1)]  # type: ignore[arg-type]
    return following


@kernel
def _grow_trie(
    unit_ids: NDArray[np.int32], lengths: NDArray[np.int32], units: int
) -> tuple[NDArray[np.int32], NDArray[np.uint64], NDArray[np.int64]]:
    capacity = 16
    while capacity < 3 * (len(unit_ids) - len(lengths) + 2):
        capacity *= 2
    steps = np.full(capacity, NO_STATE, np.int64)
    words = np.zeros(units + len(unit_ids), np.int32)
    followers = np.zeros(len(words), np.uint64)
    states, start = units, 1
    for word in range(len(SPECIAL_WORDS), len(lengths)):
        state = np.int64(unit_ids[start])
        for place in range(start + 1, start + lengths[word]):
            key = state << 32 | unit_ids[place]
            followers[state] |= np.uint64(1) << np.uint64(unit_ids[place] & 63)
            slot = np.int64(_slot(steps, key))
            if steps[slot] == NO_STATE:
                steps[slot], steps[slot + 1] = key, states
                states += 1
            state = steps[slot + 1]
        words[state] = word
        start += lengths[word]
    return words[:states], followers[:states], steps
