"""Longest match, and the smoothed unigram model that is estimated from it."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from lmbuild.jit import kernel
from lmbuild.segment.lattice import COST_PER_NAT
from lmbuild.segment.lexicon import (
    LOOK_AHEAD,
    NO_STATE,
    SENTENCE_END,
    UNKNOWN,
    Lexicon,
    first_state,
    look_ahead,
    next_state,
    word_at,
)
from lmbuild.text.encode import PUNCTUATION, Shard
from lmbuild.workers import ALL_CORES, Workers


def longest_match_counts(
    lexicon: Lexicon, shards: Iterable[Shard], workers: Workers = ALL_CORES
) -> NDArray[np.int64]:
    """How often longest match finds each word."""
    count = partial(_count_longest, *lexicon.trie, len(lexicon.words))
    return sum(workers.map_local(count, shards), np.zeros(len(lexicon.words), np.int64))


def unigram_costs(counts: NDArray[np.int64] | NDArray[np.float64]) -> NDArray[np.int64]:
    """Add-one estimates. An unknown unit costs as much as a word that was never seen."""
    smoothed = counts + 1.0
    smoothed[: SENTENCE_END + 1] = 1.0
    return np.asarray(np.log(smoothed.sum() / smoothed) * COST_PER_NAT, np.int64)


@kernel
def _count_longest(
    trie: NDArray[np.int64],
    known_units: int,
    words: int,
    shard: Shard,
) -> NDArray[np.int64]:
    counts = np.zeros(words, np.int64)
    place = fetched = 0
    while place < len(shard):
        while fetched < min(place + LOOK_AHEAD, len(shard) - 1):
            look_ahead(trie, known_units, shard[fetched], shard[fetched + 1])
            fetched += 1
        unit = shard[np.uint64(place)]
        place += 1
        if unit > PUNCTUATION:
            state = first_state(known_units, unit)
            word, ahead = UNKNOWN, place
            while state != NO_STATE:
                if word_at(trie, state) != UNKNOWN:
                    word, place = word_at(trie, state), ahead
                state = next_state(trie, known_units, state, shard[np.uint64(ahead)])
                ahead += 1
            counts[np.uint64(word)] += 1
    return counts
