"""Linear interpolation of back-off models: word by word into one, or unit by unit."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa.budget import model_budget
from lmbuild.arpa.held_out import held_out_lattice, one_best, sentences_as_written, tokens_of
from lmbuild.arpa.interpolation import all_words, interpolate
from lmbuild.arpa.levels import probabilities
from lmbuild.arpa.read import read_parted
from lmbuild.arpa.tree import PartedTree
from lmbuild.arpa.tree_search import ABSENT
from lmbuild.text.detect import Lang, language_of
from lmbuild.unit_scorer.held_out import step_scores, unit_sentences, unknown_units
from lmbuild.unit_scorer.mixture import Part, is_mixture, names_mixture, write_mixture
from lmbuild.unit_scorer.scorer import UnitScorer, scorer_of
from segmul.errors import InputError, setting
from segmul.files.paths import PathLike, all_encoded, replacing
from segmul.runtime.workers import ALL_CORES, Workers, one_blas_thread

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
    memory: str | None = None,
    workers: Workers = ALL_CORES,
) -> MixReport:
    """Write to `output` the mixture of ARPA `models`, by `weights` or those that best predict
    `dev`.

    An `output` that ends in `.json` gets a mixture by units, whose models may cut text differently.
    The lines of `dev` are raw unless `segmented`, and `name` is what messages call them. `memory`
    is as for `prune_model`.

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
        if memory is not None:
            raise InputError(
                f"a mixture by units holds its models whole. Leave out {setting('memory')}."
            )
        _check_lasting(paths, Path(output))
        lang = language_of(lines, lang, name) if lines else lang
        scorer = scorer_of([Part(path, 1.0) for path in paths], lang, workers)
        weights = weights or _weights_by_units(scorer, lines, segmented, name)
        shares = tuple(weight / sum(weights) for weight in weights)
        write_mixture(output, list(map(Part, paths, shares, strict=True)))
        return MixReport(shares, scorer.counts)
    with replacing(output):
        budget, workers = model_budget(paths, output, memory, workers)
        trees = [read_parted(path, budget, workers)[0] for path in paths]
    if weights is None:
        weights = learn_weights(trees, _dev_words(trees, lines, lang, segmented, name), name)
    shares = tuple(weight / sum(weights) for weight in weights)
    mixture = interpolate(trees, shares, workers).normalised()
    mixture.write(output, workers)
    return MixReport(shares, mixture.counts)


def learn_weights(trees: Sequence[PartedTree], words: Sequence[str], name: str) -> list[float]:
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
    trees: Sequence[PartedTree], lines: list[str], lang: Lang, segmented: bool, name: str
) -> list[str]:
    if segmented:
        sentences = [tokens_of(line) for line in lines]
    else:
        sentences = one_best(held_out_lattice(lines, all_words(trees), lang, False, name))
    return [word for words in sentences if words for word in ("<s>", *words, "</s>")]


def _probabilities_of(words: Sequence[str], tree: PartedTree) -> NDArray[np.float64]:
    ids = {word: number for number, word in enumerate(tree.vocabulary)}
    return probabilities(tree.logprobs(np.array([ids.get(w, ABSENT) for w in words], np.int32)))
