"""A segmenter learnt from gold text: it finds words by itself, or scores a lexicon's lattice."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.features import (
    Text,
    longest_cover,
    span_scores,
    unit_features,
    word_features,
)
from lmbuild.segment.lattice import COST_PER_NAT, Lattice, build_lattice
from lmbuild.segment.lexicon import SENTENCE_END, Lexicon
from lmbuild.segment.paths import log_sums_to_end
from lmbuild.segment.symbols import Symbols, describe
from lmbuild.text.encode import PUNCTUATION, Shard
from lmbuild.text.languages.base import Language
from segmul.runtime.jit import kernel, wide

LONGEST_WORD = 24

_PLACES_AT_ONCE = 1 << 10


class View(NamedTuple):
    """For each id of an encoder, its id among the model's symbols and its traits."""

    symbol: NDArray[np.int32]
    traits: NDArray[np.uint32]


@dataclass(frozen=True)
class TrainedModel:
    language: Language
    vocabulary: list[str]
    """The words that it was trained with, as written there."""
    known: Lexicon
    """The same words as sequences of symbols."""
    familiarity: NDArray[np.uint8]
    longest: int
    weights: NDArray[np.float32]

    @cached_property
    def lexicon(self) -> Lexicon:
        return Lexicon.from_words(self.vocabulary, self.language)

    def segmenter(self, lexicon: Lexicon, units: Sequence[str]) -> TrainedSegmenter:
        """For the shards of an encoder that has numbered `units`."""
        return TrainedSegmenter(
            lexicon, self, view_of(describe(units, self.language, as_typed=False), self.known)
        )

    def word_lengths(
        self, view: View, ids: Shard, must_cut: NDArray[np.bool_]
    ) -> NDArray[np.int32]:
        """The best segmentation, with 0 for a line end. `must_cut` forces a cut before a place."""
        text, line_starts = self._text(view, ids)
        return _viterbi(self.weights, text, line_starts, must_cut, self.longest)

    def arc_scores(self, view: View, shard: Shard, lattice: Lattice) -> NDArray[np.float64]:
        text, line_starts = self._text(view, shard)
        is_node = shard != PUNCTUATION
        nodes = np.where(is_node, np.cumsum(is_node) - 1, -1)
        return _score_arcs(self.weights, text, line_starts, self.longest, nodes, lattice)

    def _text(self, view: View, ids: Shard) -> tuple[Text, NDArray[np.int32]]:
        matches = build_lattice(self.known, view.symbol[ids])
        text = make_text(view.traits[ids], matches, self.familiarity[matches.word])
        return text, matches.first_node


@dataclass(frozen=True)
class TrainedSegmenter:
    """A lexicon whose lattice is scored by a trained model."""

    lexicon: Lexicon
    model: TrainedModel
    view: View

    def lattice(self, shard: Shard) -> Lattice:
        lattice = build_lattice(self.lexicon, shard)
        scores = self.model.arc_scores(self.view, shard, lattice)
        costs = lattice.cost - (scores * COST_PER_NAT).astype(np.int64)
        # Scores become the probability of each arc given its start, which ranks paths alike.
        to_end = (log_sums_to_end(lattice._replace(cost=costs), 1.0) * COST_PER_NAT).astype(
            np.int64
        )
        at_start = np.repeat(to_end, np.diff(lattice.first_arc))
        costs += at_start - np.append(to_end, 0)[lattice.end]
        return lattice._replace(cost=np.where(lattice.word == SENTENCE_END, 0, costs))


def view_of(symbols: Symbols, known: Lexicon) -> View:
    ids = {name: number for number, name in enumerate(known.units)}
    numbers = [ids.get(name, len(ids)) for name in symbols.names]
    return View(np.array(numbers, np.int32), symbols.traits)


def make_text(traits: NDArray[np.uint32], matches: Lattice, familiarity: NDArray[np.uint8]) -> Text:
    cover = longest_cover(matches.first_arc, matches.end, familiarity)
    return Text(traits, matches.first_arc, matches.end, matches.word, familiarity, cover)


@kernel
def _scores_from(
    weights: NDArray[np.float32], text: Text, line: tuple[int, int], start: int, longest: int
) -> NDArray[np.float64]:
    """The `span_scores` of the next _PLACES_AT_ONCE places of a line, from `start`."""
    stop = min(start + _PLACES_AT_ONCE, line[1])
    rows = unit_features(text, line, start, min(stop + longest, line[1]), len(weights))
    words = word_features(text, line, start, stop, longest, len(weights))
    return span_scores(weights, rows, words, stop - start, longest, np.float64(1))


@kernel
def _viterbi(
    weights: NDArray[np.float32],
    text: Text,
    line_starts: NDArray[np.int32],
    must_cut: NDArray[np.bool_],
    longest: int,
) -> NDArray[np.int32]:
    """The lengths of the words on every line's best path, with a 0 after each line."""
    best, last_length = np.full(len(must_cut), -np.inf), np.ones(len(must_cut), np.int32)
    lengths, words = np.empty(len(must_cut), np.int32), len(must_cut)
    for number in range(len(line_starts) - 2, -1, -1):
        line = first, last = wide(line_starts[number]), wide(line_starts[number + 1] - 1)
        best[first] = 0
        for start in range(first, last, _PLACES_AT_ONCE):
            scores = _scores_from(weights, text, line, start, longest)
            for place in range(start, start + len(scores)):
                for end in range(place + 1, min(place + longest, last) + 1):
                    score = best[place] + scores[place - start, end - place - 1]
                    if score > best[end]:
                        best[end], last_length[end] = score, end - place
                    if must_cut[end]:
                        break
        words -= 1
        lengths[words], place = 0, last
        while place > first:
            words -= 1
            lengths[words] = last_length[place]
            place -= last_length[place]
    return lengths[words:]


@kernel
def _score_arcs(
    weights: NDArray[np.float32],
    text: Text,
    line_starts: NDArray[np.int32],
    longest: int,
    nodes: NDArray[np.int64],
    lattice: Lattice,
) -> NDArray[np.float64]:
    """An arc longer than any word of the model scores as its units would, each alone."""
    arcs, alone = np.zeros(len(lattice.end)), np.zeros(len(lattice.unit))
    for number in range(len(line_starts) - 1):
        line = first, last = wide(line_starts[number]), wide(line_starts[number + 1] - 1)
        for part in range((last - first - 1) // _PLACES_AT_ONCE, -1, -1):
            start = first + part * _PLACES_AT_ONCE
            scores = _scores_from(weights, text, line, start, longest)
            for offset in range(len(scores) - 1, -1, -1):
                node = nodes[start + offset]
                if node >= 0:
                    alone[node] = alone[node + 1] + scores[offset, 0]
                    for arc in range(lattice.first_arc[node], lattice.first_arc[node + 1]):
                        end = lattice.end[arc]
                        fits = end - node <= longest
                        arcs[arc] = (
                            scores[offset, end - node - 1] if fits else alone[node] - alone[end]
                        )
    return arcs
