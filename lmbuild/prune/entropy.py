"""Relative-entropy pruning (Stolcke 1998), which here keeps every prefix and suffix in use."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa.read import read_arpa
from lmbuild.arpa.tree import Level, NgramTree, masses_left, probabilities
from segmul.errors import InputError, setting
from segmul.jit import kernel
from segmul.overwriting import replacing
from segmul.paths import PathLike, encoded
from segmul.workers import ALL_CORES, Workers

Masks = list[NDArray[np.bool_]]
"""For each order from 2 up, which n-grams stay."""

_LN_10 = math.log(10)
_LEAST_MASS = 1e-30


@dataclass(frozen=True)
class PruneReport:
    """N-grams of each order."""

    before: tuple[int, ...]
    after: tuple[int, ...]


def prune(
    model: PathLike,
    output: PathLike | None,
    *,
    threshold: float | None = None,
    size: int | None = None,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> PruneReport:
    """Write a smaller copy of the ARPA file `model` to `output`.

    It drops the n-grams whose loss raises perplexity by less than the fraction `threshold`, or as
    many as leave `size` of all orders together. Unigrams always stay.

    >>> sum(prune_model("lm.arpa", "small.arpa", size=3000).after)
    3000
    """
    if (threshold is None) == (size is None):
        raise InputError(
            f"give either {setting('threshold')}, such as 1e-8, or {setting('size')}, in n-grams."
        )
    if threshold is not None and not threshold >= 0:
        raise InputError(f"{setting('threshold')} is {threshold}. Give 0 or more, such as 1e-8.")
    with replacing(output):
        tree = read_arpa(encoded(model, encoding), workers)
    before = tree.counts
    if size is not None and size < before[0]:
        raise InputError(
            f"{model}: {setting('size')} is {size}, and the unigrams alone, which are never "
            "pruned, number "
            f"{before[0]}. Give at least that."
        )
    values = importance(tree)
    if size is None:
        kept = [value >= (threshold or -math.inf) for value in values]
    else:
        kept = most_important(values, size - before[0])
    tree = keep(tree, kept)
    tree.write(output, workers)
    return PruneReport(before, tree.counts)


def importance(tree: NgramTree) -> list[NDArray[np.float32]]:
    """For each order from 2 up, the relative rise in perplexity if an n-gram alone is dropped.

    A prefix or suffix is as important as any n-gram that rests on it, so it never goes first.
    """
    history = probabilities(tree.levels[0].logprob)
    # <s> is never predicted, yet it is a history as often as a sentence ends.
    history[tree.vocabulary.index("<s>")] = history[tree.vocabulary.index("</s>")]
    values = []
    for below, level in zip(tree.levels, tree.levels[1:], strict=False):
        if below is not tree.levels[0]:
            history = history[below.prefix] * probabilities(below.logprob)
        values.append(
            _rise_in_perplexity(
                level.prefix,
                level.logprob,
                below.logprob[level.suffix],
                history,
                below.backoff,
                *masses_left(level, below),
            )
        )
    for index in range(len(values) - 1, 0, -1):
        level = tree.levels[index + 1]
        np.maximum.at(values[index - 1], level.prefix, values[index])
        np.maximum.at(values[index - 1], level.suffix, values[index])
    return values


def most_important(values: list[NDArray[np.float32]], count: int) -> Masks:
    """Exactly `count` n-grams, if there are as many. Ties go to the lower order."""
    total = sum(map(len, values))
    if not 0 < count < total:
        return [np.full(len(value), count > 0) for value in values]
    flat = np.concatenate(values)
    least = np.partition(flat, total - count)[total - count]
    kept = flat > least
    kept[np.flatnonzero(flat == least)[: count - np.count_nonzero(kept)]] = True
    return np.split(kept, np.cumsum([len(value) for value in values[:-1]], dtype=int))


def keep(tree: NgramTree, kept: Masks) -> NgramTree:
    """The model with only those n-grams, and new back-off weights."""
    levels = [tree.levels[0]]
    new_rows = tree.levels[0].word
    for level, mask in zip(tree.levels[1:], kept, strict=True):
        rows = np.flatnonzero(mask)
        prefix, suffix = new_rows[level.prefix[rows]], new_rows[level.suffix[rows]]
        levels.append(
            Level(prefix, suffix, level.word[rows], level.logprob[rows], level.backoff[rows])
        )
        new_rows = np.cumsum(mask, dtype=np.int32) - 1
    return NgramTree(tree.vocabulary, levels).normalised()


@kernel
def _rise_in_perplexity(
    prefix: NDArray[np.int32],
    logprob: NDArray[np.float32],
    logprob_below: NDArray[np.float32],
    history: NDArray[np.float64],
    backoff: NDArray[np.float32],
    left: NDArray[np.float64],
    left_below: NDArray[np.float64],
) -> NDArray[np.float32]:
    """exp(D) - 1, where D = -P(h) {p(w|h) ln[p'(w|h) / p(w|h)] + left(h) ln[α'(h) / α(h)]}."""
    rise = np.empty(len(prefix), np.float32)
    for row in range(len(prefix)):
        context = prefix[row]
        own, lower = _LN_10 * logprob[row], _LN_10 * logprob_below[row]
        probability, spare = math.exp(own), max(left[context], _LEAST_MASS)
        spare_below = max(left_below[context], _LEAST_MASS)
        new_backoff = math.log((spare + probability) / (spare_below + math.exp(lower)))
        change = probability * (lower + new_backoff - own)
        change += spare * (new_backoff - _LN_10 * backoff[context])
        rise[row] = math.expm1(-history[context] * change)
    return rise
