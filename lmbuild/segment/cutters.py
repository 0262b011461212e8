"""From one shard, of units or of pieces, to its segmented text."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.lattice import Lattice, build_lattice
from lmbuild.segment.lexicon import SENTENCE_END, UNKNOWN, Lexicon
from lmbuild.segment.nbest import best_paths
from lmbuild.segment.paths import best_arcs, longest_arcs
from lmbuild.segment.pieces import PieceEncoder, unit_of, without_spaces
from lmbuild.segment.segmenter import Segmenter
from lmbuild.segment.spelling import Segmentations, pack_spellings, spell_out
from lmbuild.segment.symbols import describe
from lmbuild.segment.trained import TrainedModel, view_of
from lmbuild.segment.unigram import counted_matches, unigram_costs
from lmbuild.store import Budget, StoredList
from lmbuild.text.encode import LINE_END, MARKS, PUNCTUATION, Encoder, Shard
from lmbuild.text.languages.base import Language
from lmbuild.text.languages.unspaced import UnspacedLanguage
from segmul.runtime.jit import kernel
from segmul.runtime.workers import Workers

_STAYS_ALONE, _CLUSTER, _FOREIGN = range(3)


class _Cutter:
    def __init__(self, encoder: Encoder) -> None:
        self._spellings = pack_spellings(encoder.units)
        self._joiner = np.uint8(ord(encoder.language.joiner or "\0"))
        self._as_typed = isinstance(encoder, PieceEncoder)

    def _places(self, shard: Shard) -> tuple[Shard, NDArray[np.uint8]]:
        """The ids to segment, and what joins each to the one before it inside a word."""
        if self._as_typed and self._joiner:
            ids, after_space = without_spaces(shard)
            return ids, after_space * self._joiner
        return shard, np.full(len(shard), self._joiner)


class LatticeCutter(_Cutter):
    """Cuts into the fewest words, until `estimate` gives it a unigram model."""

    def __init__(self, lexicon: Lexicon, encoder: Encoder, nbest: int, longest: bool) -> None:
        super().__init__(encoder)
        self._lexicon, self._costs = lexicon, Segmenter.for_fewest_words(lexicon).word_costs
        self._nbest, self._longest = nbest, longest
        self._kinds = np.array([_kind(unit, encoder.language) for unit in encoder.units], np.int8)
        self._unit_ids = np.arange(len(encoder.units), dtype=np.int32)
        if self._as_typed:
            ids = {unit: number for number, unit in enumerate(lexicon.units)}
            units = (unit_of(piece, encoder.language) for piece in encoder.units[len(MARKS) :])
            self._unit_ids[len(MARKS) :] = [ids.get(unit, len(ids)) for unit in units]

    def estimate(self, shards: Iterable[Shard], budget: Budget, workers: Workers) -> StoredList:
        """Take the unigram model from these shards. Gives their matches, to cut them with."""
        units = (self._units(self._places(shard)[0]) for shard in shards)
        counts = np.zeros(len(self._lexicon.words), np.int64)
        matches = StoredList(counted_matches(self._lexicon, units, counts, workers), budget)
        self._costs = unigram_costs(counts)
        return matches

    def __call__(self, shard: Shard, matches: NDArray[np.int32] | None = None) -> bytes:
        ids, joiners = self._places(shard)
        units = self._units(ids)
        lattice = build_lattice(self._lexicon, units, self._costs, matches)
        if self._nbest > 1:
            arcs, ways = best_paths(lattice, self._nbest)
        else:
            arcs = longest_arcs(lattice) if self._longest else best_arcs(lattice)
            ways = np.ones(len(lattice.first_node) - 1, np.int32)
        is_outside = units == PUNCTUATION
        words = _words(lattice, arcs, ids, is_outside, self._kinds)
        ways_to_cut = Segmentations(*words, ways)
        return spell_out(ids, self._spellings, is_outside, joiners, ways_to_cut).tobytes()

    def _units(self, ids: Shard) -> Shard:
        return self._unit_ids.take(ids) if self._as_typed else ids


class TrainedCutter(_Cutter):
    def __init__(self, model: TrainedModel, encoder: Encoder) -> None:
        super().__init__(encoder)
        self._model = model
        self._view = view_of(describe(encoder.units, model.language, self._as_typed), model.known)

    def __call__(self, shard: Shard) -> bytes:
        ids, joiners = self._places(shard)
        if self._as_typed and not self._joiner:
            ids, must_cut = without_spaces(ids)
        else:
            must_cut = (ids == PUNCTUATION) | np.roll(ids == PUNCTUATION, 1)
        lengths = self._model.word_lengths(self._view, ids, must_cut)
        ways = np.ones(np.count_nonzero(ids == LINE_END), np.int32)
        best = Segmentations(lengths, np.zeros(len(lengths), np.bool_), ways)
        return spell_out(ids, self._spellings, np.zeros_like(must_cut), joiners, best).tobytes()


def _kind(unit: str, language: Language) -> int:
    """Unknown units of one kind that touch are shown as one word."""
    if not isinstance(language, UnspacedLanguage) or not any(map(str.isalnum, unit)):
        return _STAYS_ALONE
    if not language.in_script(unit):
        return _FOREIGN
    return _CLUSTER if language.joins_unknown else _STAYS_ALONE


@kernel
def _words(
    lattice: Lattice,
    arcs: NDArray[np.int32],
    ids: Shard,
    is_outside: NDArray[np.bool_],
    kinds: NDArray[np.int8],
) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """Each arc's length, and whether it goes on with a run of unknown units."""
    like_previous = np.zeros(len(ids), np.bool_)
    node, previous = 0, _STAYS_ALONE
    for place in range(len(ids)):
        kind = _STAYS_ALONE if is_outside[place] else kinds[np.uint32(ids[place])]
        like_previous[np.uint64(node)] = kind == previous and kind != _STAYS_ALONE
        node, previous = node + (not is_outside[place]), kind
    lengths, continues = np.empty(len(arcs), np.int32), np.zeros(len(arcs), np.bool_)
    word = SENTENCE_END
    node = line = 0
    for step, arc in enumerate(arcs):
        end = lattice.end[np.uint32(arc)]
        if word == SENTENCE_END:  # a path begins, of this line or the next
            line += end > lattice.first_node[line + 1]
            node = lattice.first_node[line]
        continues[step] = word == UNKNOWN and like_previous[np.uint32(end - 1)]
        word = lattice.word[np.uint32(arc)]
        continues[step] &= word == UNKNOWN
        lengths[step], node = 0 if word == SENTENCE_END else end - node, end
    return lengths, continues
