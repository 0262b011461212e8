"""A whole text in memory, cut into words."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.lexicon import UNKNOWN, Lexicon
from lmbuild.segment.paths import best_arcs
from lmbuild.segment.segmenter import Segmenter
from lmbuild.text.encode import LINE_END, PUNCTUATION, Encoder, Shard
from lmbuild.text.languages.base import Language
from lmbuild.text.languages.unspaced import UnspacedLanguage
from segmul.files.paths import Sources
from segmul.runtime.workers import ALL_CORES, Workers
from segmul.transcripts.sentences import sentence_blocks

Mask = NDArray[np.bool_]

_SIGNS = {"ๆ", "ฯ", "ៗ"}
"""Marks of repetition and abbreviation, which follow any word and which no list holds."""


@dataclass(frozen=True)
class CutText:
    language: Language
    names: Sequence[str]
    """Of the units, by id."""
    units: Shard
    starts: Mask
    """Where a word or a mark begins."""
    unknown: Mask
    """The units that maximal matching found no word for."""

    @classmethod
    def read(
        cls,
        text: Sources,
        lexicon: Lexicon,
        workers: Workers = ALL_CORES,
    ) -> Self:
        """By maximal matching, with each unknown string as one word."""
        encoder = Encoder(lexicon.language, lexicon.units)
        shards = encoder.shards(sentence_blocks(text), workers, "Reading")
        return cls._match(list(shards) or [encoder.encode([])], encoder.units, lexicon)

    @classmethod
    def of(cls, lines: Sequence[str], lexicon: Lexicon) -> Self:
        encoder = Encoder(lexicon.language, lexicon.units)
        return cls._match([encoder.encode(lines)], encoder.units, lexicon)

    @classmethod
    def _match(cls, shards: list[Shard], names: Sequence[str], lexicon: Lexicon) -> Self:
        units = np.concatenate(shards)
        starts, unknown = np.concatenate([_maximal(lexicon, shard) for shard in shards], axis=1)
        unknown &= _native_units(lexicon.language, names)[units]
        starts[1:] &= ~(unknown[1:] & unknown[:-1])
        return cls(lexicon.language, names, units, starts, unknown)

    @property
    def native(self) -> Mask:
        """The units of the language's own script: not marks, numbers or foreign strings."""
        return _native_units(self.language, self.names)[self.units]

    def words(self) -> Counter[str]:
        """How often each word of the language's own script occurs."""
        counts = Counter(self._keys(self.native[self.starts]))
        return Counter({self._spelling(key): count for key, count in counts.items()})

    def lines(self) -> Iterator[list[str]]:
        """Each line's words."""
        spellings = {np.int32(LINE_END).tobytes(): ""}
        line: list[str] = []
        for key in self._keys(self.units[self.starts] != PUNCTUATION):
            if key not in spellings:
                spellings[key] = self._spelling(key)
            if spellings[key]:
                line.append(spellings[key])
            else:
                yield line
                line = []

    def _keys(self, chosen: Mask) -> Iterator[bytes]:
        data = self.units.tobytes()
        edges = self.units.itemsize * np.flatnonzero(np.append(self.starts, True))
        spans = map(slice, edges[:-1][chosen].tolist(), edges[1:][chosen].tolist(), strict=True)
        return map(data.__getitem__, spans)

    def _spelling(self, key: bytes) -> str:
        return self.language.word([self.names[unit] for unit in memoryview(key).cast("i")])


def is_native(language: Language, text: str) -> bool:
    if isinstance(language, UnspacedLanguage):
        return language.in_script(text) and text not in _SIGNS
    return bool(text.strip()) and not any(character.isdigit() for character in text)


def _native_units(language: Language, names: Sequence[str]) -> Mask:
    return np.array([is_native(language, name) for name in names])


def _maximal(lexicon: Lexicon, shard: Shard) -> Mask:
    """Two rows: where words begin, and where unknown units stand."""
    lattice = Segmenter.for_fewest_words(lexicon).lattice(shard)
    arcs = best_arcs(lattice)
    places = np.flatnonzero(shard != PUNCTUATION)[np.append(0, lattice.end[arcs])[:-1]]
    rows = np.stack([shard == PUNCTUATION, np.zeros(len(shard), bool)])
    rows[0, places] = True
    rows[1, places] = lattice.word[arcs] == UNKNOWN
    return rows
