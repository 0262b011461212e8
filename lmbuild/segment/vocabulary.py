"""Fitting a word list to a corpus: its unknown units, its collocations, and hybrid vocabularies."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, islice

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.lexicon import SENTENCE_END, UNKNOWN, Lexicon
from lmbuild.segment.paths import best_arcs
from lmbuild.segment.segmenter import Segmenter
from lmbuild.text.encode import PUNCTUATION, Shard
from segmul.runtime.workers import ALL_CORES, Workers

_LEAST_UNIT_COUNT = 2
_LEAST_PAIR_COUNT = 5
_MOST_PAIRS = 1 << 23  # enough to rank collocations, in bounded memory
_ROUNDS = 3
_PRICE = 30.0
"""The nats that a learnt word must save, for its spelling and the n-grams that it thins out."""
_LIMITS = {"cluster": (3, 1.0)}
_USUAL_LIMITS = 2, 3.0
"""A learnt word's most units, and the least mutual information of its parts. Longer words hide
the contexts of those inside them. A cluster is less than a syllable."""


@dataclass(frozen=True)
class VocabularySettings:
    """Changes to the word list, made in this order."""

    add_units: int = 0
    """Add this many of the units that are most often left unknown."""
    add_collocations: int = 0
    """Add this many of the pairs of words that hold together most."""
    learn_words: bool = False
    """Add the longer words that shorten the text's description."""
    top_words: int | None = None
    """A hybrid vocabulary: every unit, and only this many longer words, the most frequent."""


def fit_vocabulary(
    lexicon: Lexicon,
    shards: Iterable[Shard],
    units: Sequence[str],
    settings: VocabularySettings,
    workers: Workers = ALL_CORES,
) -> Lexicon:
    """The changed lexicon, for which the shards stay valid.

    `shards` are read several times. `units` is the numbering of the encoder that made them.
    """
    if settings.add_units:
        least = 1 if settings.learn_words else _LEAST_UNIT_COUNT
        found = _unknown_units(lexicon, shards, units, least, workers)[: settings.add_units]
        lexicon = _extended(lexicon, ([unit] for unit in found), units)
    if settings.add_collocations:
        pairs = islice(_collocations(lexicon, shards, workers), settings.add_collocations)
        lexicon = _extended(lexicon, pairs, units)
    if settings.learn_words:
        lexicon = _with_learnt_words(lexicon, shards, units, workers)
    if settings.top_words is not None:
        lexicon = _hybrid(lexicon, shards, units, settings.top_words, workers)
    return lexicon


def _extended(lexicon: Lexicon, more: Iterable[list[str]], units: Sequence[str]) -> Lexicon:
    added = {lexicon.language.word(word): word for word in more}
    return Lexicon.of(lexicon.language, added | lexicon.entries(), units)


def _best_words(
    lexicon: Lexicon, shards: Iterable[Shard], workers: Workers
) -> Iterator[tuple[Shard, NDArray[np.int32], NDArray[np.intp]]]:
    """Each shard with its best segmentation: the words, and the place of each one's last unit."""
    segmenter = Segmenter.estimate(lexicon, shards, workers)

    def segment(shard: Shard) -> tuple[Shard, NDArray[np.int32], NDArray[np.intp]]:
        lattice = segmenter.lattice(shard)
        arcs = best_arcs(lattice)
        return (
            shard,
            lattice.word[arcs],
            np.flatnonzero(shard != PUNCTUATION)[lattice.end[arcs] - 1],
        )

    return workers.map_local(segment, shards, "Fitting the vocabulary")


def _unknown_units(
    lexicon: Lexicon, shards: Iterable[Shard], units: Sequence[str], least: int, workers: Workers
) -> list[str]:
    counts = np.zeros(len(units), np.int64)
    for shard, words, places in _best_words(lexicon, shards, workers):
        np.add.at(counts, shard[places[words == UNKNOWN]], 1)
    frequent = np.flatnonzero(counts >= least).tolist()
    return [units[unit] for unit in sorted(frequent, key=lambda u: (-counts[u], units[u]))]


def _collocations(
    lexicon: Lexicon, shards: Iterable[Shard], workers: Workers, price: float = 0, bond: float = 0
) -> Iterator[list[str]]:
    """The units of pairs of words, by count times pointwise mutual information, the highest first.

    That is the nats that one word in their place saves. It must pass `price`, and the mutual
    information `bond`.
    """
    size = len(lexicon.words)
    seen, total = [np.empty(0, np.int64)], 0
    for _, words, places in _best_words(lexicon, shards, workers):
        known = words > SENTENCE_END
        touching = known[:-1] & known[1:] & (np.diff(places) == lexicon.lengths[words[1:]])
        seen.append((words[:-1].astype(np.int64) * size + words[1:])[touching])
        if (total := total + len(seen[-1])) >= _MOST_PAIRS:
            break
    keys, counts = np.unique(np.concatenate(seen)[:_MOST_PAIRS], return_counts=True)
    first, second = np.divmod(keys, size)
    by_chance = np.bincount(first, counts)[first] * np.bincount(second, counts)[second]
    strength = counts * np.log(counts * counts.sum() / by_chance)
    order = np.argsort(-strength, kind="stable")
    pays = (counts >= _LEAST_PAIR_COUNT) & (strength > np.maximum(price, bond * counts))
    entries = dict(enumerate(lexicon.entries().values(), SENTENCE_END + 1))
    return (entries[first[pair]] + entries[second[pair]] for pair in order[pays[order]])


def _with_learnt_words(
    given: Lexicon, shards: Iterable[Shard], units: Sequence[str], workers: Workers
) -> Lexicon:
    """Joins pairs, and drops what the best segmentation then leaves unused, several times over."""
    lexicon, kept = given, given.entries()
    sample, size = [], 0
    for shard in shards:
        sample.append(shard)
        if (size := size + len(shard)) >= _MOST_PAIRS:
            break
    longest, bond = _LIMITS.get(given.language.unit, _USUAL_LIMITS)
    for _ in range(_ROUNDS):
        pairs = _collocations(lexicon, sample, workers, _PRICE, bond)
        lexicon = _extended(lexicon, (word for word in pairs if len(word) <= longest), units)
        counts = _word_counts(lexicon, sample, workers)[SENTENCE_END + 1 :]
        used = dict(compress(lexicon.entries().items(), counts >= _LEAST_PAIR_COUNT))
        lexicon = Lexicon.of(lexicon.language, used | kept, units)
    return lexicon


def _word_counts(lexicon: Lexicon, shards: Iterable[Shard], workers: Workers) -> NDArray[np.int64]:
    counts = np.zeros(len(lexicon.words), np.int64)
    for _, words, _ in _best_words(lexicon, shards, workers):
        counts += np.bincount(words, minlength=len(counts))
    return counts


def _hybrid(
    lexicon: Lexicon, shards: Iterable[Shard], units: Sequence[str], size: int, workers: Workers
) -> Lexicon:
    """V0 to V35k of Le and others (2008), section 2.2."""
    entries = lexicon.entries()
    singles = {unit: [unit] for word in entries.values() for unit in word}
    lexicon = Lexicon.of(lexicon.language, singles | entries, units)
    longer = np.flatnonzero(lexicon.lengths > 1)
    if 0 < size < len(longer):
        counts = _word_counts(lexicon, shards, workers)
        longer = longer[np.argsort(-counts[longer], kind="stable")]
    kept = (lexicon.words[word] for word in longer[:size])
    return Lexicon.of(lexicon.language, singles | {word: entries[word] for word in kept}, units)
