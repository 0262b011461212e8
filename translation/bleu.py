"""BLEU on lower-cased tokens, for tuning. Published scores come from `eval`, by sacreBLEU."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

ORDER = 4

Ngrams = Counter[tuple[str, ...]]


def ngrams_of(words: Sequence[str]) -> Ngrams:
    lower = tuple(map(str.lower, words))
    size = len(lower)
    return Counter(lower[at : at + n] for n in range(1, ORDER + 1) for at in range(size - n + 1))


def statistics(words: Sequence[str], reference: Ngrams, length: int) -> list[float]:
    """The matches of each order, the n-grams of each order, and the reference's `length`."""
    matches = [0.0] * ORDER
    own = ngrams_of(words)
    for ngram in filter(reference.__contains__, own):
        matches[len(ngram) - 1] += min(own[ngram], reference[ngram])
    return [*matches, *(max(len(words) - n, 0) for n in range(ORDER)), length]


def bleu(totals: NDArray[np.float64]) -> float:
    """In percent, from the sum of `statistics`."""
    precisions = (totals[:ORDER] + 1e-9) / (totals[ORDER:-1] + 1e-9)
    return float(100 * np.exp(np.log(precisions).mean() + min(0, 1 - totals[-1] / totals[ORDER])))
