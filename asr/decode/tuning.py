"""Chooses the language weight and the insertion penalty on held-out speech."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asr.decode.cache import cache_folder
from asr.decode.harness import Corpus, Decoding, decode
from asr.lattice.collection import LatticeSet, read_lattices
from asr.sphinx.settings import DecodeSettings
from asr.sphinx_files import AcousticModel
from segmul.reading import PathLike
from segmul.workers import ALL_CORES, Workers

CountErrors = Callable[[Mapping[str, str]], int]
"""Given hypotheses by id, the number of errors in them."""

_WEIGHT_FACTORS = 1.1 ** np.arange(-5, 6)
_PENALTY_STEPS = 0.4 * np.arange(-4, 5)
"""In language weights."""
_MOST_DECODES = 3


@dataclass(frozen=True)
class Tuning:
    settings: DecodeSettings
    errors: int
    decoding: Decoding
    """Of the held-out speech, with these settings."""
    lattices: LatticeSet


def tune_weights(lattices: LatticeSet, count_errors: CountErrors) -> tuple[float, float]:
    """The best language weight and insertion penalty near those the lattices have.

    Errors are averaged over neighbouring settings, as the single best is mostly luck.
    """
    first = next(iter(lattices.lattices.values()))
    weights = (first.language_weight * _WEIGHT_FACTORS).round(2).clip(0.1, 100)
    steps = first.language_weight * _PENALTY_STEPS
    penalties = (first.insertion_penalty + steps).round(2).clip(-50, 50)
    errors = np.array(
        [[count_errors(lattices.weighted(w, p).best()) for p in penalties] for w in weights], float
    )
    for _ in range(2):
        padded = np.pad(errors, ((1, 1), (0, 0)), "edge")
        errors = ((padded[:-2] + 2 * errors + padded[2:]) / 4).T
    distance = np.hypot(*np.ix_(np.log(_WEIGHT_FACTORS), _PENALTY_STEPS))
    row, column = np.unravel_index(np.argmin(errors + 1e-3 * distance), errors.shape)
    return float(weights[row]), float(penalties[column])


def tune(
    corpus: Corpus,
    model: PathLike | AcousticModel,
    lm: PathLike,
    count_errors: CountErrors,
    *,
    dictionary: PathLike | None = None,
    settings: DecodeSettings | None = None,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> Tuning:
    """Starts from `settings`. Lattices propose new weights, and decoding with them decides."""

    def attempt(settings: DecodeSettings | None) -> Tuning:
        # The cache, unlike the system's temporary folder, is shared with a cluster's workers.
        with cache_folder() as cache, tempfile.TemporaryDirectory(dir=cache) as scratch:
            folder = Path(scratch, "lattices")
            decoding = decode(
                corpus,
                model,
                lm,
                dictionary=dictionary,
                settings=settings,
                lattices=folder,
                encoding=encoding,
                workers=workers,
            )
            lattices = read_lattices(folder, workers=workers)
        return Tuning(decoding.settings, count_errors(decoding.hypotheses), decoding, lattices)

    best = attempt(settings)
    for _ in range(_MOST_DECODES - 1):
        weight, penalty = tune_weights(best.lattices, count_errors)
        before = count_errors(best.lattices.best())
        gain = before - count_errors(best.lattices.weighted(weight, penalty).best())
        if gain <= before // 100:  # not worth another decode
            break
        trial = attempt(best.settings.reweighted(weight, penalty))
        if trial.errors >= best.errors:
            break
        best = trial
    return best
