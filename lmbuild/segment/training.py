"""From gold text to a trained segmenter."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.crf import train_on
from lmbuild.segment.features import ROW, TAGS, Text
from lmbuild.segment.lattice import Lattice, build_lattice
from lmbuild.segment.lexicon import SENTENCE_END, Lexicon
from lmbuild.segment.pieces import PieceEncoder, without_spaces
from lmbuild.segment.symbols import describe, is_mark
from lmbuild.segment.trained import LONGEST_WORD, TrainedModel, make_text, view_of
from lmbuild.text.detect import Lang, with_language
from lmbuild.text.encode import LINE_END, Shard
from segmul.errors import InputError
from segmul.runtime.workers import ALL_CORES, Workers
from segmul.transcripts.tagged import without_tags

_EPOCHS = 10
_BATCHES = 200
_AVERAGED = 5
_RATE = 0.1
_DROPOUT = 0.3
_MARGIN = 1.0
_FOLDS = 10
_NORMALISED_SHARE = 0.2
_MOST_WORDS_IN_A_STEP = 256
_WORDLESS_SHARE = 0.3
_COUNT_CLASSES = (1, 2, 3, 5, 10, 30, 100)


class _Gold(NamedTuple):
    """The gold text as pieces, with line ends as words of one piece."""

    pieces: Shard
    starts: NDArray[np.int64]
    lengths: NDArray[np.int32]


def train_segmenter(
    gold: Iterable[str],
    lang: Lang = None,
    words: Iterable[str] = (),
    workers: Workers = ALL_CORES,
) -> TrainedModel:
    """Learn from `gold`, lines of words between spaces. `words` is a list to take hints from.

    >>> segment_lines(["我爱北京"], train_segmenter(["我 爱 北京"] * 5))
    ['我 爱 北京']
    """
    gold, language = with_language(without_tags(gold, "the gold text"), lang, "the gold text")
    lines = [line for line in map(str.split, gold) if line]
    if not any(len(line) > 1 for line in lines):
        raise InputError(
            "the gold text has no line of several words. Give text with spaces between its words."
        )
    listed = set(words)
    vocabulary = sorted(listed.union(chain.from_iterable(lines)))
    encoder = PieceEncoder(language)
    pieces_of = dict(zip(vocabulary, _pieces(vocabulary, encoder), strict=True))
    text = _gold(lines, pieces_of)
    typed = describe(encoder.units, language, as_typed=True)
    symbols_of = {word: [typed.names[p] for p in pieces] for word, pieces in pieces_of.items()}
    entries = {" ".join(s): s for s in symbols_of.values() if not all(map(is_mark, s))}
    known = Lexicon.of(language, entries)
    spellings = {" ".join(symbols_of[word]) for word in listed}
    is_listed = np.array([word in spellings for word in known.words])

    matches = build_lattice(known, view_of(typed, known).symbol[text.pieces])
    familiarity, held_out = _familiarities(matches, text, is_listed)
    views = typed, describe(encoder.units, language, as_typed=False)
    texts = [make_text(view.traits[text.pieces], matches, held_out) for view in views]
    longest = min(int(np.quantile(text.lengths, 0.9997, method="higher")) + 1, LONGEST_WORD)
    weights = _learn(texts, text, longest, workers)
    return TrainedModel(language, vocabulary, known, familiarity, longest, weights)


def _pieces(words: Sequence[str], encoder: PieceEncoder) -> list[list[int]]:
    pieces, _ = without_spaces(encoder.encode(word.replace("_", " ") for word in words))
    ends = np.flatnonzero(pieces == LINE_END).tolist()
    flat = pieces.tolist()
    return [flat[start + 1 : end] for start, end in zip([-1, *ends], ends, strict=False)]


def _gold(lines: Iterable[list[str]], pieces_of: Mapping[str, list[int]]) -> _Gold:
    words: list[list[int]] = []
    for line in lines:
        words += filter(None, map(pieces_of.__getitem__, line))
        words.append([LINE_END])
    lengths = np.fromiter(map(len, words), np.int32)
    pieces = np.fromiter(chain.from_iterable(words), np.int32)
    return _Gold(pieces, np.cumsum(lengths, dtype=np.int64) - lengths, lengths)


def _lengths_by_place(gold: _Gold) -> NDArray[np.int32]:
    lengths = np.zeros(len(gold.pieces), np.int32)
    lengths[gold.starts] = gold.lengths
    return lengths


def _familiarities(
    matches: Lattice, gold: _Gold, is_listed: NDArray[np.bool_]
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """For each known word; and for each match, as far as the other folds of the text know it.

    The second is what training sees, so that it meets unknown words as often as new text does.
    """
    start = np.repeat(np.arange(len(gold.pieces)), np.diff(matches.first_arc))
    is_right = (_lengths_by_place(gold)[start] == matches.end - start) & (
        matches.word > SENTENCE_END
    )

    def count(part: slice | NDArray[np.intp]) -> NDArray[np.int64]:
        return np.bincount(matches.word[part][is_right[part]], minlength=len(is_listed))

    def classes(counts: NDArray[np.int64]) -> NDArray[np.uint8]:
        return np.asarray(2 * np.digitize(counts, _COUNT_CLASSES) + is_listed, np.uint8)

    whole = count(slice(None))
    folds = np.array_split(np.arange(len(start)), _FOLDS)
    held_out = [classes(whole - count(fold))[matches.word[fold]] for fold in folds]
    return classes(whole), np.concatenate(held_out)


def _learn(
    texts: Sequence[Text], gold: _Gold, longest: int, workers: Workers
) -> NDArray[np.float32]:
    """`texts` are the gold text as typed and as normalised: one model serves both."""
    rows = 1 << min(max(4 * len(gold.pieces), 1 << 12).bit_length(), 22)
    weights = np.zeros(rows * ROW, np.float32)
    learnt = weights.reshape(-1, ROW)[:, :TAGS]
    total = np.zeros_like(learnt)
    lengths, stretches = _lengths_by_place(gold), _stretches(gold, longest)
    random = np.random.default_rng(0)
    for epoch in workers.track(range(_EPOCHS), "Training the segmenter"):
        for batch in np.array_split(random.permutation(stretches), _BATCHES):
            text = texts[random.random() < _NORMALISED_SHARE]
            # Known words explain so much that the units' weights would stay weak beside them.
            with_words = random.random() >= _WORDLESS_SHARE
            seed = int(random.integers(1 << 62))
            train_on(
                weights, text, batch, lengths, longest, _RATE, _DROPOUT, _MARGIN, with_words, seed
            )
        if epoch >= _EPOCHS - _AVERAGED:
            total += learnt
    learnt[:] = (total / _AVERAGED).astype(np.float16)  # as they will be once saved
    return weights


def _stretches(gold: _Gold, longest: int) -> NDArray[np.int64]:
    """The first and last places of runs of words that the model can find."""
    usable = (gold.pieces[gold.starts] != LINE_END) & (gold.lengths <= longest)
    cuts = [
        (gold.starts[word], gold.starts[min(word + _MOST_WORDS_IN_A_STEP, last)])
        for first, last in np.flatnonzero(np.diff(usable, prepend=False)).reshape(-1, 2).tolist()
        for word in range(first, last, _MOST_WORDS_IN_A_STEP)
    ]
    return np.array(cuts, np.int64).reshape(-1, 2)
