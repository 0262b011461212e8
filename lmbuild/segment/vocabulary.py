"""Fitting a word list to a corpus: its unknown units, its collocations, and hybrid vocabularies."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.lexicon import SENTENCE_END, UNKNOWN, Lexicon
from lmbuild.segment.paths import best_arcs
from lmbuild.segment.segmenter import Segmenter
from lmbuild.text.encode import PUNCTUATION, Shard
from segmul.workers import ALL_CORES, Workers

_LEAST_UNIT_COUNT = 2
_LEAST_PAIR_COUNT = 5
_MOST_PAIRS = 1 << 23  # enough to rank collocations, in bounded memory


@dataclass(frozen=True)
class VocabularySettings:
    """Changes to the word list, made in this order."""

    add_units: int = 0
    """Add this many of the units that are most often left unknown."""
    add_collocations: int = 0
    """Add this many of the pairs of words that hold together most."""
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
        found = _unknown_units(lexicon, shards, units, workers)[: settings.add_units]
        lexicon = _extended(lexicon, ([unit] for unit in found), units)
    if settings.add_collocations:
        pairs = _collocations(lexicon, shards, workers)[: settings.add_collocations]
        entries, words = lexicon.entries(), lexicon.words
        joined = (entries[words[first]] + entries[words[second]] for first, second in pairs)
        lexicon = _extended(lexicon, joined, units)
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
    lexicon: Lexicon, shards: Iterable[Shard], units: Sequence[str], workers: Workers
) -> list[str]:
    counts = np.zeros(len(units), np.int64)
    for shard, words, places in _best_words(lexicon, shards, workers):
        np.add.at(counts, shard[places[words == UNKNOWN]], 1)
    frequent = np.flatnonzero(counts >= _LEAST_UNIT_COUNT).tolist()
    return [units[unit] for unit in sorted(frequent, key=lambda u: (-counts[u], units[u]))]


def _collocations(lexicon: Lexicon, shards: Iterable[Shard], workers: Workers) -> list[list[int]]:
    """Pairs of words by count times pointwise mutual information, the highest first."""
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
    order = order[(counts[order] >= _LEAST_PAIR_COUNT) & (strength[order] > 0)]
    pairs: list[list[int]] = np.column_stack([first[order], second[order]]).tolist()
    return pairs


def _hybrid(
    lexicon: Lexicon, shards: Iterable[Shard], units: Sequence[str], size: int, workers: Workers
) -> Lexicon:
    """V0 to V35k of Le and others (2008), section 2.2."""
    entries = lexicon.entries()
    singles = {unit: [unit] for word in entries.values() for unit in word}
    lexicon = Lexicon.of(lexicon.language, singles | entries, units)
    longer = np.flatnonzero(lexicon.lengths > 1)
    if 0 < size < len(longer):
        counts = np.zeros(len(lexicon.words), np.int64)
        for _, words, _ in _best_words(lexicon, shards, workers):
            counts += np.bincount(words, minlength=len(counts))
        longer = longer[np.argsort(-counts[longer], kind="stable")]
    kept = (lexicon.words[word] for word in longer[:size])
    return Lexicon.of(lexicon.language, singles | {word: entries[word] for word in kept}, units)
