"""Where a word list lets the source be cut: a few ways for training, and every way to translate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lmbuild.discover.text import is_native
from lmbuild.segment.lattice import COST_PER_NAT, Lattice, build_lattice
from lmbuild.segment.lexicon import UNKNOWN, Lexicon
from lmbuild.segment.paths import best_arcs, costs_from_start, ways_to_end
from lmbuild.segment.unigram import longest_match_counts, unigram_costs
from lmbuild.text.encode import LINE_END, Shard
from lmbuild.text.languages.unspaced import UnspacedLanguage
from segmul.runtime.workers import Workers
from translation.corpus import Mask, Side

_COMMON = 20
"""A word that is seen less often is cut into shorter ones in the second segmentation."""


@dataclass(frozen=True)
class Cutter:
    lexicon: Lexicon
    counts: NDArray[np.int64]
    """Of each word in the training text, by longest match."""

    @classmethod
    def estimate(cls, lexicon: Lexicon, text: Side) -> Self:
        shard = cls(lexicon, np.zeros(0, np.int64))._shard(text)
        return cls(lexicon, longest_match_counts(lexicon, [shard], Workers(jobs=1)))

    def segmentations(self, text: Side) -> list[Mask]:
        """Where words start: in the likeliest cut, in one into common words, and at every unit."""
        shard = self._shard(text)
        rare = np.where(
            self.counts < _COMMON, 8 * COST_PER_NAT * self.lexicon.lengths.astype(int), 0
        )
        lattices = (build_lattice(self.lexicon, shard, self._costs + more) for more in (0, rare))
        cuts = [self._best(lattice, text)[0][shard != LINE_END] for lattice in lattices]
        return [*cuts, np.ones(len(text.ids), np.bool_)]

    def losses(self, text: Side) -> NDArray[np.float64]:
        """Before each unit and at each line's end: how many nats less likely than the best
        segmentation is the best one that cuts there. It is infinite inside an unknown string."""
        lattice = build_lattice(self.lexicon, self._shard(text), self._costs)
        starts, inside_unknown = self._best(lattice, text)
        through = (costs_from_start(lattice) + ways_to_end(lattice)[0]) / COST_PER_NAT
        best = through[lattice.first_node[:-1]].repeat(np.diff(lattice.first_node))
        losses = np.where(starts, 0, np.maximum(through - best, 1e-6))
        return np.where(inside_unknown, np.inf, losses)

    @cached_property
    def _costs(self) -> NDArray[np.int64]:
        return unigram_costs(self.counts)

    @cached_property
    def _unit_ids(self) -> dict[str, int]:
        return {unit: number for number, unit in enumerate(self.lexicon.units)}

    def _shard(self, text: Side) -> Shard:
        known = self._unit_ids
        ids = np.array([known.get(unit, len(known)) for unit in text.vocabulary], np.int32)
        return np.insert(ids[text.ids], text.first[1:], LINE_END)

    def _best(self, lattice: Lattice, text: Side) -> tuple[Mask, Mask]:
        """The nodes where the best path's words start, and those inside its unknown strings."""
        arcs = best_arcs(lattice)
        nodes = np.append(0, lattice.end[arcs[:-1]])
        starts, unknown = np.zeros((2, len(lattice.unit)), np.bool_)
        starts[nodes], unknown[nodes] = True, lattice.word[arcs] == UNKNOWN
        language = self.lexicon.language
        joins = isinstance(language, UnspacedLanguage) and language.joins_unknown
        native = np.array([joins and is_native(language, u) for u in text.vocabulary], np.bool_)
        unknown &= np.insert(native[text.ids], text.first[1:], False)
        inside = unknown & np.roll(unknown, 1)
        return starts & ~inside, inside
