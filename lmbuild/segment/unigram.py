"""Longest match, and the smoothed unigram model that is estimated from it."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.lattice import COST_PER_NAT
from lmbuild.segment.lexicon import SENTENCE_END, Lexicon
from lmbuild.segment.trie import longest_words
from lmbuild.text.encode import PUNCTUATION, Shard
from segmul.runtime.jit import kernel
from segmul.runtime.workers import ALL_CORES, Workers


def longest_match_counts(
    lexicon: Lexicon, shards: Iterable[Shard], workers: Workers = ALL_CORES
) -> NDArray[np.int64]:
    """How often longest match finds each word."""
    counts = np.zeros(len(lexicon.words), np.int64)
    deque(counted_matches(lexicon, shards, counts, workers), maxlen=0)
    return counts


def counted_matches(
    lexicon: Lexicon, shards: Iterable[Shard], counts: NDArray[np.int64], workers: Workers
) -> Iterator[NDArray[np.int32]]:
    """Each shard's `longest_words`. Those that longest match takes are added to `counts`.

    Where the shard has a mark, they have `~mark`, so they are enough to build a lattice.
    """

    def match(shard: Shard) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        longest = longest_words(lexicon.trie, shard)
        return longest, _longest_match(longest, lexicon.trie.links, shard)

    for longest, words in workers.map_local(match, shards):
        _tally(words, counts)
        yield longest


def unigram_costs(counts: NDArray[np.int64] | NDArray[np.float64]) -> NDArray[np.int64]:
    """Add-one estimates. An unknown unit costs as much as a word that was never seen."""
    smoothed = counts + 1.0
    smoothed[: SENTENCE_END + 1] = 1.0
    return np.asarray(np.log(smoothed.sum() / smoothed) * COST_PER_NAT, np.int64)


@kernel
def _longest_match(
    longest: NDArray[np.int32], links: NDArray[np.int32], shard: Shard
) -> NDArray[np.int32]:
    """The words that longest match finds from left to right, with NO_WORD for an unknown unit.

    The shard's marks are copied into `longest`, as `~mark`.
    """
    words = np.empty_like(longest)
    size = left = 0
    for place in range(len(shard)):
        word = words[np.uint64(size)] = longest[place]
        length, starts = links[np.uint64(2 * word)], left <= 0
        size += starts & (shard[place] > PUNCTUATION)
        longest[place] = word if shard[place] > PUNCTUATION else ~shard[place]
        left = (length if starts else left) - 1
    return words[:size]


@kernel
def _tally(words: NDArray[np.int32], counts: NDArray[np.int64]) -> None:
    """Adds one to the count of each word."""
    for word in words:
        counts[np.uint32(word)] += 1
