"""From sentence pairs to a translator's folder."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmbuild.build import build
from lmbuild.build_settings import BuildSettings
from lmbuild.segment.wordlist import read_lexicon
from lmbuild.text.detect import language_of
from lmbuild.text.languages import get_language
from segmul.errors import InputError, examples, warn
from segmul.files.paths import PathLike, encoded
from segmul.files.writing import atomic_folder, check_replaceable, write_lines
from segmul.runtime.workers import ALL_CORES, Workers, one_blas_thread
from translation.align import align
from translation.corpus import Ints, Mask, Side
from translation.cuts import Cutter
from translation.extract import extract
from translation.features import FIRST_WEIGHTS
from translation.folder import CARD, LANGUAGE_MODEL, save_translator
from translation.language_model import LanguageModel
from translation.pairs import Pairs, read_pairs
from translation.scoring import table_lines
from translation.search import WIDEST_WINDOW
from translation.settings import TranslatorSettings
from translation.table import PhraseTable
from translation.tokens import SourceReader, target_tokens, usual_case
from translation.translator import LONGEST_SENTENCE, Translator
from translation.tune import tune

_ORDER = 4
_WINDOW = 9
"""In target words' worth of source units."""
_MOST_HELD_OUT, _FEWEST_TO_TUNE = 1000, 10


@dataclass(frozen=True)
class TranslatorReport:
    pairs: int
    """Of sentences, that were trained on."""
    phrases: int
    dev_pairs: int
    dev_bleu: float | None
    """Lower-cased, on the pairs that the weights were tuned on. None if they were too few."""

    def __str__(self) -> str:
        text = f"{self.phrases:,} phrase pairs from {self.pairs:,} sentence pairs"
        if self.dev_bleu is None:
            return text
        return f"{text}; BLEU {self.dev_bleu:.1f} on the {self.dev_pairs:,} that it was tuned on"


@one_blas_thread()
def train_translator(
    source: PathLike,
    target: PathLike,
    output: PathLike,
    settings: TranslatorSettings = TranslatorSettings(),  # noqa: B008 (it is frozen)
    *,
    dev: tuple[PathLike, PathLike] | None = None,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> TranslatorReport:
    """Write a translator to the folder `output`. `settings` say how it reads its source.

    Each line of the file `target` translates the same line of `source`. The weights are tuned on
    `dev`, two such files; without it, on a part of the text that is held out meanwhile.

    >>> train_translator("pairs.th", "pairs.en", "new-translator").pairs
    200
    """
    check_replaceable(output, CARD)
    source, target = encoded(source, encoding), encoded(target, encoding)
    pairs = read_pairs(source, target, get_language(settings.lang) if settings.lang else None)
    language = language_of(pairs.source, settings.lang, str(source))
    reader = SourceReader(language, settings.segmented)
    lexicon = read_lexicon(settings.words, language, encoding) if settings.words else None
    tuning = None
    if dev:
        files = [encoded(path, encoding) for path in dev]
        tuning = _usable(read_pairs(files[0], files[1], language), reader, files[0])[0]
    pairs, units, words = _usable(pairs, reader, source)

    cutter = Cutter.estimate(lexicon, units) if lexicon else None
    cuts = cutter.segmentations(units) if cutter else [np.ones(len(units.ids), np.bool_)]
    phrases = _Phrases(units, words, _occurrences(units, cuts, words, workers), len(cuts))
    held = np.zeros(len(pairs.source), np.bool_)
    if tuning is None:
        count = min(len(held) // 10, _MOST_HELD_OUT)
        held[np.random.default_rng(0).permutation(len(held))[:count]] = count >= _FEWEST_TO_TUNE
        tuning = pairs.only(held)

    with atomic_folder(output, CARD) as folder:
        translator = Translator(
            reader,
            cutter,
            phrases.table(~held, folder, workers),
            np.array([*FIRST_WEIGHTS.values()]),
            window=min(round(_WINDOW * max(1, len(units.ids) / len(words.ids))), WIDEST_WINDOW),
            capital=2 * sum(line.lstrip()[0].isupper() for line in pairs.target) > len(held),
        )
        score = None
        if len(tuning.source) >= _FEWEST_TO_TUNE:
            references = list(map(target_tokens, tuning.target))
            translator, score = tune(translator, tuning.source, references, workers)
        else:
            warn(f"there are fewer than {_FEWEST_TO_TUNE} pairs to tune on, so nothing is tuned.")
        if held.any():
            translator = replace(translator, table=phrases.table(held | ~held, folder, workers))
        save_translator(translator, folder)
    return TranslatorReport(len(held), len(translator.table.phrases), len(tuning.source), score)


@dataclass(frozen=True)
class _Phrases:
    units: Side
    words: Side
    occurrences: NDArray[Any]
    segmentations: int

    def table(self, lines: Mask, folder: Path, workers: Workers) -> PhraseTable:
        """From these lines alone. Their language model is written to `folder`."""
        text, arpa = folder / "target.txt", folder / LANGUAGE_MODEL
        every = zip(self.words.lines(), lines, strict=True)
        write_lines(text, (" ".join(words) for words, is_used in every if is_used))
        how = BuildSettings(lang="generic", segmented=True, order=_ORDER, smoothing="kneser-ney")
        build(text, arpa, how, workers=workers)
        text.unlink()
        used = lines.repeat(np.diff(self.words.first))[self.occurrences["target"][:, 0]]
        tables = table_lines(self.occurrences[used], self.units, self.words, self.segmentations)
        return PhraseTable(*tables, LanguageModel.read(arpa, workers))


def _usable(pairs: Pairs, reader: SourceReader, name: PathLike) -> tuple[Pairs, Side, Side]:
    """The pairs that can be aligned, with their source units and target words."""
    units = [reader(line).units for line in pairs.source]
    words = list(map(target_tokens, pairs.target))
    lengths = np.array([list(map(len, side)) for side in (units, words)])
    usable = (lengths.min(axis=0) > 0) & (lengths.max(axis=0) <= LONGEST_SENTENCE)
    fault = f"an empty side, or one of more than {LONGEST_SENTENCE} units"
    if not usable.any():
        raise InputError(f"{name}: every pair has {fault}. Put one sentence on each line.")
    if lost := [str(line + 1) for line in np.flatnonzero(~usable & lengths.any(axis=0))]:
        warn(f"{name}: left out {len(lost):,} pairs with {fault} (lines {examples(lost)}).")
    kept = np.flatnonzero(usable).tolist()
    target = Side.of(usual_case([words[line] for line in kept]))
    return pairs.only(usable), Side.of(units[line] for line in kept), target


def _occurrences(units: Side, cuts: list[Mask], words: Side, workers: Workers) -> NDArray[Any]:
    tasks = [(units, starts, words, seed) for seed, starts in enumerate(cuts, 1)]
    # The aligner holds the interpreter lock.
    run = workers.map_isolated if min(workers.cores, len(tasks)) > 1 else workers.map_local
    aligned = zip(cuts, run(_aligned, tasks, "Aligning"), strict=True)
    return np.concatenate([extract(units, starts, words, links) for starts, links in aligned])


def _aligned(task: tuple[Side, Mask, Side, int]) -> Ints:
    units, starts, words, seed = task
    return align(units.joined(starts), words, seed)
