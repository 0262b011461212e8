"""Weights that give the highest expected BLEU on N-best lists (Smith and Eisner 2006)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from segmul.runtime.workers import Workers
from translation.bleu import ORDER, bleu, ngrams_of, statistics
from translation.search import Floats
from translation.translator import Translator

_ROUNDS = 5
_LIST_LENGTH = 60
_STEPS, _STEP_SIZE = 100, 0.03
_PULL = 0.002
"""Towards the first weights, so that a small dev set moves them little."""


def tune(
    translator: Translator,
    sources: Sequence[str],
    references: Sequence[list[str]],
    workers: Workers,
) -> tuple[Translator, float]:
    """The translator with new weights, and its BLEU on these sentences."""
    options = [translator.options(source) for source in translator.read(sources)]
    wanted = [(ngrams_of(words), len(words)) for words in references]
    pools: list[dict[tuple[str, ...], Floats]] = [{} for _ in sources]
    counts: list[dict[tuple[str, ...], list[float]]] = [{} for _ in sources]
    first = translator.weights
    for number in workers.track(range(_ROUNDS + 1), "Tuning"):
        search = partial(translator.candidates, count=_LIST_LENGTH if number < _ROUNDS else 1)
        totals = np.zeros(2 * ORDER + 1)
        for line, found in enumerate(workers.map_local(search, options)):
            for words, features in zip(map(tuple, found.words), found.features, strict=True):
                pools[line][words] = features
                if words not in counts[line]:
                    counts[line][words] = statistics(words, *wanted[line])
            totals += counts[line][tuple(found.words[0])]
        if number < _ROUNDS:
            weights = _ascend(
                np.array([row for pool in pools for row in pool.values()]),
                np.array([row for pool in counts for row in pool.values()]),
                np.array([len(pool) for pool in pools]),
                translator.weights,
                first,
            )
            translator = replace(translator, weights=weights)
    return translator, bleu(totals)


def _ascend(
    features: Floats, counts: Floats, sizes: np.ndarray, weights: Floats, first: Floats
) -> Floats:
    """By Adam, on the log of the BLEU of the expected counts. Each sentence has `sizes` rows."""
    starts = sizes.cumsum() - sizes
    mean, square = np.zeros((2, len(weights)))
    pull = _PULL * 500 / len(sizes)
    for step in range(1, _STEPS + 1):
        scores = features @ weights
        shares = np.exp(scores - np.maximum.reduceat(scores, starts).repeat(sizes))
        shares /= np.add.reduceat(shares, starts).repeat(sizes)
        worth = counts @ _slopes(shares @ counts)
        worth -= np.add.reduceat(shares * worth, starts).repeat(sizes)
        gradient = (shares * worth) @ features - pull * (weights - first)
        mean += 0.1 * (gradient - mean)
        square += (gradient**2 - square) / step
        weights = weights + _STEP_SIZE * mean / (np.sqrt(square) + 1e-8)
    return weights.round(4)


def _slopes(totals: Floats) -> Floats:
    """Of log BLEU, by each of its counts. The brevity penalty's corner is rounded off."""
    slopes: Floats = np.concatenate([1 / (totals[:ORDER] + 1), -1 / (totals[ORDER:-1] + 1), [0]])
    slopes /= ORDER
    ratio = totals[-1] / totals[ORDER]
    slopes[ORDER] += ratio / totals[ORDER] * (1 + np.tanh(50 * (ratio - 1))) / 2
    return slopes
