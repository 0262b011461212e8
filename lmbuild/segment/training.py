"""From gold text to a trained segmenter."""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from lmbuild.errors import InputError
from lmbuild.segment.crf import train_on
from lmbuild.segment.features import ROW, TAGS
from lmbuild.segment.lattice import Lattice, build_lattice
from lmbuild.segment.lexicon import Lexicon
from lmbuild.segment.pieces import PieceEncoder, without_spaces
from lmbuild.segment.symbols import describe, is_mark
from lmbuild.segment.trained import LONGEST_WORD, TrainedModel, make_text
from lmbuild.text.encode import LINE_END
from lmbuild.text.languages import get_language
from lmbuild.text.languages.base import Language
from lmbuild.workers import ALL_CORES, Workers

_EPOCHS = 10
_RATE = 0.1
_DROPOUT = 0.3
_MARGIN = 1.0
_FOLDS = 10
_NORMALISED_SHARE = 0.2
_LONGEST_STRETCH = 512
_COUNT_CLASSES = (1, 2, 3, 5, 10, 30, 100)


def train_segmenter(
    gold: Iterable[str],
    lang: str | Language,
    words: Iterable[str] = (),
    workers: Workers = ALL_CORES,
) -> TrainedModel:
    """Learn from lines of words between spaces. `words` is a word list to take hints from."""
    language = get_language(lang)
    lines = [line for line in map(str.split, gold) if line]
    if not any(len(line) > 1 for line in lines):
        raise InputError(
            "the gold text has no line of several words. Give text with spaces between its words."
        )
    listed = set(words)
    types = sorted(listed.union(chain.from_iterable(lines)))
    encoder = PieceEncoder(language)
    pieces_of = dict(zip(types, _pieces(types, encoder), strict=True))
    typed = describe(encoder.units, language, as_typed=True)
    symbols_of = {word: [typed.names[p] for p in pieces] for word, pieces in pieces_of.items()}
    entries = {" ".join(s): s for s in symbols_of.values() if not all(map(is_mark, s))}
    known = Lexicon(language, entries)
    word_ids = {spelling: number for number, spelling in enumerate(known.words)}
    id_of = {word: word_ids.get(" ".join(symbols), 0) for word, symbols in symbols_of.items()}

    pieces_of["\n"], id_of["\n"] = [LINE_END], 0
    tokens = [word for line in lines for word in (*line, "\n") if pieces_of[word]]
    pieces = np.fromiter(chain.from_iterable(map(pieces_of.__getitem__, tokens)), np.int32)
    lengths = np.array([len(pieces_of[word]) for word in tokens], np.int32)
    gold_words = np.array([id_of[word] for word in tokens])
    starts = np.cumsum(lengths) - lengths
    is_listed = np.zeros(len(known.words), np.bool_)
    is_listed[[id_of[word] for word in listed]] = True
    counts = np.bincount(gold_words, minlength=len(known.words))
    counts[0] = is_listed[0] = 0
    longest = min(int(np.quantile(lengths, 0.9997, method="higher")) + 1, LONGEST_WORD)
    rows = 1 << min(max(4 * len(pieces), 1 << 12).bit_length(), 22)
    weights = np.zeros(rows * ROW, np.float32)
    model = TrainedModel(language, types, known, _familiarity(counts, is_listed), longest, weights)

    matches = build_lattice(known, model.view(typed).symbol[pieces])
    familiarity = _held_out_familiarity(matches, gold_words, starts, counts, is_listed)
    normalised = describe(encoder.units, language, as_typed=False)
    texts = [make_text(view.traits[pieces], matches, familiarity) for view in (typed, normalised)]
    gold_lengths = np.zeros(len(pieces), np.int32)
    gold_lengths[starts] = lengths
    stretches = _stretches(starts, (pieces[starts] != LINE_END) & (lengths <= longest))
    random = np.random.default_rng(0)
    for epoch in workers.track(range(_EPOCHS), "Training the segmenter"):
        for batch in np.array_split(random.permutation(stretches), 50):
            text = texts[random.random() < _NORMALISED_SHARE]
            seed = int(random.integers(1 << 62))
            train_on(weights, text, batch, gold_lengths, longest, _RATE, _DROPOUT, _MARGIN, seed)
    learnt = weights.reshape(-1, ROW)[:, :TAGS]
    learnt[:] = learnt.astype(np.float16)  # as they will be once saved
    return model


def _pieces(words: Sequence[str], encoder: PieceEncoder) -> list[list[int]]:
    pieces, _ = without_spaces(encoder.encode(word.replace("_", " ") for word in words))
    ends = np.flatnonzero(pieces == LINE_END).tolist()
    flat = pieces.tolist()
    return [flat[start + 1 : end] for start, end in zip([-1, *ends], ends, strict=False)]


def _familiarity(counts: NDArray[np.int64], is_listed: NDArray[np.bool_]) -> NDArray[np.uint8]:
    return np.asarray(2 * np.digitize(counts, _COUNT_CLASSES) + is_listed, np.uint8)


def _held_out_familiarity(
    matches: Lattice,
    gold_words: NDArray[np.int64],
    starts: NDArray[np.int64],
    counts: NDArray[np.int64],
    is_listed: NDArray[np.bool_],
) -> NDArray[np.uint8]:
    """Each part of the text knows only the words of the others, as new text will."""
    familiarity = np.zeros(len(matches.word), np.uint8)
    for part in np.array_split(np.arange(len(starts)), min(_FOLDS, len(starts))):
        elsewhere = counts - np.bincount(gold_words[part], minlength=len(counts))
        rest = slice(
            matches.first_arc[starts[part[0]]],
            matches.first_arc[starts[part[-1] + 1]] if part[-1] + 1 < len(starts) else None,
        )
        familiarity[rest] = _familiarity(elsewhere, is_listed)[matches.word[rest]]
    return familiarity


def _stretches(starts: NDArray[np.int64], usable: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The first and last places of runs of usable words, none much over _LONGEST_STRETCH."""
    edges = np.flatnonzero(np.diff(usable, prepend=False)).reshape(-1, 2).tolist()
    cuts = [
        (starts[word], starts[min(word + _LONGEST_STRETCH, last)])
        for first, last in edges
        for word in range(first, last, _LONGEST_STRETCH)
    ]
    return np.array(cuts, np.int64).reshape(-1, 2)
