"""Linear interpolation of back-off models: word by word into one, or unit by unit."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa.held_out import held_out_lattice, one_best, sentences_as_written, tokens_of
from lmbuild.arpa.model import LOG_ZERO
from lmbuild.arpa.read import read_arpa
from lmbuild.arpa.tree import Level, NgramTree, Rows, probabilities, unigram_level
from lmbuild.arpa.tree_search import ABSENT, sorted_rows
from lmbuild.text.detect import Lang, language_of
from lmbuild.unit_scorer.held_out import step_scores, unit_sentences, unknown_units
from lmbuild.unit_scorer.mixture import Part, is_mixture, names_mixture, write_mixture
from lmbuild.unit_scorer.scorer import UnitScorer, scorer_of
from segmul.errors import InputError, setting
from segmul.overwriting import replacing
from segmul.paths import PathLike, all_encoded
from segmul.threads import one_blas_thread
from segmul.workers import ALL_CORES, Workers

_EM_STEPS = 1000
_EM_TOLERANCE = 1e-7
_LEAST_WEIGHT = 1e-6


@dataclass(frozen=True)
class MixReport:
    weights: tuple[float, ...]
    counts: tuple[int, ...]


@one_blas_thread()
def mix(
    models: Sequence[PathLike],
    output: PathLike | None,
    *,
    weights: Sequence[float] | None = None,
    dev: Iterable[str] | None = None,
    lang: Lang = None,
    segmented: bool = False,
    name: str = "the dev text",
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> MixReport:
    """Write to `output` the mixture of ARPA `models`, by `weights` or those that best predict
    `dev`.

    An `output` that ends in `.json` gets a mixture by units, whose models may cut text differently.
    The lines of `dev` are raw unless `segmented`, and `name` is what messages call them.

    >>> mix_models(["lm.arpa", "lm.arpa"], "mixed.arpa", weights=[3, 1]).weights
    (0.75, 0.25)
    """
    if len(models) < 2:
        raise InputError("mixing needs two or more models.")
    if (weights is None) == (dev is None):
        raise InputError(
            f"give either {setting('dev')}, a text to learn the weights on, or "
            f"{setting('weights')}."
        )
    if weights is not None:
        _check_weights(weights, len(models))
    lines = sentences_as_written(dev or (), name)
    paths = all_encoded(models, encoding)
    for path in filter(is_mixture, paths):
        raise InputError(f"{path}: is a mixture itself. Give its ARPA models instead.")
    if output is not None and names_mixture(output):
        _check_lasting(paths, Path(output))
        lang = language_of(lines, lang, name) if lines else lang
        scorer = scorer_of([Part(path, 1.0) for path in paths], lang, workers)
        weights = weights or _weights_by_units(scorer, lines, segmented, name)
        shares = tuple(weight / sum(weights) for weight in weights)
        write_mixture(output, list(map(Part, paths, shares)))
        return MixReport(shares, scorer.counts)
    with replacing(output):
        trees = [read_arpa(path, workers) for path in paths]
    if weights is None:
        weights = learn_weights(trees, _dev_words(trees, lines, lang, segmented, name), name)
    shares = tuple(weight / sum(weights) for weight in weights)
    mixture = interpolate(trees, shares)
    mixture.write(output, workers)
    return MixReport(shares, mixture.counts)


def learn_weights(trees: Sequence[NgramTree], words: Sequence[str], name: str) -> list[float]:
    """`words` are sentences, each between `<s>` and `</s>`."""
    table = np.array([_probabilities_of(words, tree) for tree in trees])
    marks = np.array([word in ("<s>", "</s>", "<unk>") for word in words], bool)
    if not table[:, ~marks].any():
        raise InputError(
            f"{name}: no model knows any of its words. Check {setting('lang')} and "
            f"{setting('segmented')}."
        )
    # Models differ widely in what they give <unk>, which a recogniser never says.
    predicted = np.array([word not in ("<s>", "<unk>") for word in words], bool)
    return _likeliest_weights(table[:, predicted & table.any(axis=0)])


def _weights_by_units(
    scorer: UnitScorer, lines: list[str], segmented: bool, name: str
) -> list[float]:
    sentences = unit_sentences(lines, scorer.language, segmented, name)
    unknown, units = unknown_units(scorer, sentences)
    if unknown == units:
        raise InputError(f"{name}: no model knows any of its units. Check {setting('lang')}.")
    table = np.exp([step_scores(part, sentences) for part in scorer.parts()])
    return [max(weight, _LEAST_WEIGHT) for weight in _likeliest_weights(table)]


def _likeliest_weights(table: NDArray[np.float64]) -> list[float]:
    """By expectation maximisation, from each model's probability (a row) of each event."""
    weights = np.full(len(table), 1 / len(table))
    for _ in range(_EM_STEPS):
        before, weights = weights, weights * (table / (weights @ table)).mean(axis=1)
        if np.abs(weights - before).max() < _EM_TOLERANCE:
            break
    return [float(weight) for weight in weights]


def interpolate(trees: Sequence[NgramTree], weights: Sequence[float]) -> NgramTree:
    """Every n-gram of any model, with its exact mixed probability; the rest back off.

    A model gives no probability to a word outside its vocabulary.
    """
    vocabulary = _union(trees)
    ids = {word: number for number, word in enumerate(vocabulary)}
    parts = [_Part(tree, ids) for tree in trees]
    unigrams = _mixed(parts, weights)
    unigrams -= np.log10(probabilities(unigrams).sum())
    levels = [unigram_level(unigrams, np.zeros_like(unigrams))]
    for order in range(2, max(len(tree.levels) for tree in trees) + 1):
        listed = [part.links(order) for part in parts]
        prefix, suffix, word = map(np.concatenate, zip(*listed, strict=True))
        chosen, rows = _distinct(prefix, word, len(levels[-1]), len(vocabulary))
        prefix, suffix, word = prefix[chosen], suffix[chosen], word[chosen]
        ends = np.cumsum([len(links[0]) for links in listed])
        for part, own_rows in zip(parts, np.split(rows, ends[:-1]), strict=True):
            part.advance(order, own_rows, prefix, suffix)
        logprob = _mixed(parts, weights)
        levels.append(Level(prefix, suffix, word, logprob, np.zeros_like(logprob)))
    return NgramTree(vocabulary, levels).normalised()


class _Part:
    """One model's scores for all the mixture's n-grams of one order."""

    def __init__(self, tree: NgramTree, ids: dict[str, int]) -> None:
        self._levels = tree.levels
        self._words = self._rows = np.array([ids[word] for word in tree.vocabulary], np.int32)
        self.logprob = np.full(len(ids), -np.inf, np.float32)
        self._backoff = np.zeros(len(ids), np.float32)
        self._fill_in(tree.levels[0])
        self.logprob[ids["<s>"]] = -np.inf  # lmplz writes 0 here

    def links(self, order: int) -> tuple[Rows, Rows, Rows]:
        """The prefix, suffix and word of its own n-grams of the next order, as the mixture's."""
        if order > len(self._levels):
            return self._words[:0], self._words[:0], self._words[:0]
        level = self._levels[order - 1]
        return self._rows[level.prefix], self._rows[level.suffix], self._words[level.word]

    def advance(self, order: int, own_rows: Rows, prefix: Rows, suffix: Rows) -> None:
        self.logprob = self._backoff[prefix] + self.logprob[suffix]
        self._backoff = np.zeros_like(self.logprob)
        self._rows = own_rows
        if order <= len(self._levels):
            self._fill_in(self._levels[order - 1])

    def _fill_in(self, level: Level) -> None:
        self.logprob[self._rows], self._backoff[self._rows] = level.logprob, level.backoff


def _mixed(parts: list[_Part], weights: Sequence[float]) -> NDArray[np.float32]:
    total = np.full(len(parts[0].logprob), 10**LOG_ZERO)
    for part, weight in zip(parts, weights, strict=True):
        total += weight * probabilities(part.logprob)
    return np.asarray(np.log10(total), np.float32)


def _distinct(prefix: Rows, word: Rows, prefixes: int, words: int) -> tuple[Rows, Rows]:
    """One row for each distinct n-gram, in sorted order, and where each row falls among those."""
    ordered = sorted_rows(prefix, word, prefixes, words)
    prefix, word = prefix[ordered], word[ordered]
    is_new = np.ones(len(ordered), bool)
    is_new[1:] = (prefix[1:] != prefix[:-1]) | (word[1:] != word[:-1])
    places = np.empty_like(ordered)
    places[ordered] = np.cumsum(is_new, dtype=np.int32) - 1
    return ordered[is_new], places


def _union(trees: Sequence[NgramTree]) -> list[str]:
    return list(dict.fromkeys(word for tree in trees for word in tree.vocabulary))


def _check_weights(weights: Sequence[float], models: int) -> None:
    if len(weights) != models or not all(0 < weight < math.inf for weight in weights):
        raise InputError(
            f"{setting('weights')} is {', '.join(f'{weight:g}' for weight in weights)}, for "
            f"{models} models. "
            "Give one number above 0 for each model."
        )


def _check_lasting(models: Sequence[Path], output: Path) -> None:
    """A mixture by units only names its models, which must be there to be read again."""
    for model in models:
        if str(model) == "-" or (model.exists() and not model.is_file()):
            raise InputError(
                f"{model}: is no file, and {output} would only name it. Save it first."
            )


def _dev_words(
    trees: Sequence[NgramTree], lines: list[str], lang: Lang, segmented: bool, name: str
) -> list[str]:
    if segmented:
        sentences = [tokens_of(line) for line in lines]
    else:
        sentences = one_best(held_out_lattice(lines, _union(trees), lang, False, name))
    return [word for words in sentences if words for word in ("<s>", *words, "</s>")]


def _probabilities_of(words: Sequence[str], tree: NgramTree) -> NDArray[np.float64]:
    ids = {word: number for number, word in enumerate(tree.vocabulary)}
    return probabilities(tree.logprobs(np.array([ids.get(w, ABSENT) for w in words], np.int32)))
