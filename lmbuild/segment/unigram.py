"""Longest match, and the smoothed unigram model that is estimated from it."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.lattice import COST_PER_NAT
from lmbuild.segment.lexicon import SENTENCE_END, Lexicon
from lmbuild.segment.trie import Trie, longest_words
from lmbuild.text.encode import PUNCTUATION, Shard
from segmul.jit import kernel
from segmul.workers import ALL_CORES, Workers


def longest_match_counts(
    lexicon: Lexicon, shards: Iterable[Shard], workers: Workers = ALL_CORES
) -> NDArray[np.int64]:
    """How often longest match finds each word."""
    counts = np.zeros(len(lexicon.words), np.int64)
    for words in workers.map_local(partial(_longest_match, lexicon.trie), shards):
        _tally(words, counts)
    return counts


def unigram_costs(counts: NDArray[np.int64] | NDArray[np.float64]) -> NDArray[np.int64]:
    """Add-one estimates. An unknown unit costs as much as a word that was never seen."""
    smoothed = counts + 1.0
    smoothed[: SENTENCE_END + 1] = 1.0
    return np.asarray(np.log(smoothed.sum() / smoothed) * COST_PER_NAT, np.int64)


@kernel
def _longest_match(trie: Trie, shard: Shard) -> NDArray[np.int32]:
    """The words that longest match finds from left to right, with NO_WORD for an unknown unit."""
    longest, links = longest_words(trie, shard), trie.links
    words = np.empty_like(longest)
    size = left = 0
    for place in range(len(shard)):
        word = words[np.uint64(size)] = longest[place]
        length, starts = links[np.uint64(2 * word)], left <= 0
        size += starts & (shard[place] > PUNCTUATION)
        left = (length if starts else left) - 1
    return words[:size]


@kernel
def _tally(words: NDArray[np.int32], counts: NDArray[np.int64]) -> None:
    """Adds one to the count of each word."""
    for word in words:
        counts[np.uint32(word)] += 1
