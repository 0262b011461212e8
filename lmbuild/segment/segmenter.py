"""A lexicon with the scores that rank its segmentations."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.lattice import COST_PER_NAT, Lattice, build_lattice
from lmbuild.segment.lexicon import UNKNOWN, Lexicon
from lmbuild.segment.unigram import longest_match_counts, unigram_costs
from lmbuild.text.encode import Shard
from segmul.runtime.workers import ALL_CORES, Workers


@dataclass(frozen=True)
class Segmenter:
    lexicon: Lexicon
    word_costs: NDArray[np.int64]

    @classmethod
    def estimate(
        cls, lexicon: Lexicon, shards: Iterable[Shard], workers: Workers = ALL_CORES
    ) -> Self:
        """With a unigram model of the shards' longest-match segmentation."""
        return cls(lexicon, unigram_costs(longest_match_counts(lexicon, shards, workers)))

    @classmethod
    def for_fewest_words(cls, lexicon: Lexicon) -> Self:
        """Maximal match: the fewest unknown units, and then the fewest words."""
        costs = np.full(len(lexicon.words), COST_PER_NAT // 32, np.int64)
        costs[UNKNOWN] = 16 * COST_PER_NAT
        return cls(lexicon, costs)

    def lattice(self, shard: Shard) -> Lattice:
        return build_lattice(self.lexicon, shard, self.word_costs)

    def lattice_of_matches(self, matches: NDArray[np.int32]) -> Lattice:
        """From `counted_matches` alone, which saves a search. Its `unit` ids mean nothing."""
        return build_lattice(self.lexicon, ~matches, self.word_costs, matches)
