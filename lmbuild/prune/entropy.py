"""Relative-entropy pruning (Stolcke 1998), which here keeps every prefix and suffix in use."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa.budget import model_budget
from lmbuild.arpa.levels import AnyLevel, Level, gathered, masses_left, parts_of, probabilities
from lmbuild.arpa.read import read_parted
from lmbuild.arpa.tree import PartedTree
from lmbuild.prune.selection import Masks, Values, at_least, most_important
from lmbuild.store import StoredList
from segmul.errors import InputError, setting
from segmul.files.paths import PathLike, encoded, replacing
from segmul.runtime.jit import kernel
from segmul.runtime.workers import ALL_CORES, Workers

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
    memory: str | None = None,
    workers: Workers = ALL_CORES,
) -> PruneReport:
    """Write a smaller copy of the ARPA file `model` to `output`.

    It drops the n-grams whose loss raises perplexity by less than the fraction `threshold`, or as
    many as leave `size` of all orders together. Unigrams always stay. `memory`, such as `500M`,
    is the most to use; without it, as little is used as can be.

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
        path = encoded(model, encoding)
        budget, workers = model_budget([path], output, memory, workers)
        tree, _ = read_parted(path, budget, workers)
    before = tree.counts
    if size is not None and size < before[0]:
        raise InputError(
            f"{model}: {setting('size')} is {size}, and the unigrams alone, which are never "
            "pruned, number "
            f"{before[0]}. Give at least that."
        )
    values = importance(tree)
    if size is None:
        kept = at_least(values, threshold or -math.inf)
    else:
        kept = most_important(values, size - before[0])
    tree = keep(tree, kept)
    tree.write(output, workers)
    return PruneReport(before, tree.counts)


def importance(tree: PartedTree) -> list[Values]:
    """For each order from 2 up, the relative rise in perplexity if an n-gram alone is dropped.

    A prefix or suffix is as important as any n-gram that rests on it, so it never goes first.
    """
    lower = [level.whole() for level in tree.levels[:-1]]
    histories = _history_probabilities(lower, tree.vocabulary)
    values: list[Values] = []
    needed = None
    for below, level in zip(reversed(lower), reversed(tree.levels), strict=False):
        needed_below = np.full(len(below), -np.inf, np.float32)
        rises = _rises(level, below, histories.pop(), needed, needed_below)
        values.insert(0, StoredList(rises, tree.budget))
        needed = needed_below
    return values


def _history_probabilities(levels: list[Level], vocabulary: list[str]) -> list[NDArray[np.float64]]:
    histories: list[NDArray[np.float64]] = []
    for level in levels:
        history = probabilities(level.logprob)
        if histories:
            history *= histories[-1][level.prefix]
        else:  # <s> is never predicted, yet it is a history as often as a sentence ends
            history[vocabulary.index("<s>")] = history[vocabulary.index("</s>")]
        histories.append(history)
    return histories


def _rises(
    level: AnyLevel,
    below: Level,
    history: NDArray[np.float64],
    needed: NDArray[np.float32] | None,
    needed_below: NDArray[np.float32],
) -> Iterator[NDArray[np.float32]]:
    """Each part's values, at least as `needed` by longer n-grams. Fills in `needed_below`."""
    for rows, part in parts_of(level):
        span, *left = masses_left(part, below)
        rise = _rise_in_perplexity(
            part.prefix - span.start,
            part.logprob,
            below.logprob.take(part.suffix),
            history[span],
            below.backoff[span],
            *left,
        )
        if needed is not None:
            np.maximum(rise, needed[rows], out=rise)
        np.maximum.at(needed_below, part.prefix, rise)
        np.maximum.at(needed_below, part.suffix, rise)
        yield rise


def keep(tree: PartedTree, kept: Iterable[Masks]) -> PartedTree:
    """The model with only those n-grams of each order from 2 up, and new back-off weights."""
    levels = [tree.levels[0]]
    new_rows = np.arange(len(levels[0]), dtype=np.int32)
    for level, masks in zip(tree.levels[1:], kept, strict=True):
        is_highest = level is tree.levels[-1]
        masks = masks if is_highest else list(masks)
        parts = (part[mask] for (_, part), mask in zip(parts_of(level), masks, strict=True))
        renumbered = (
            replace(part, prefix=new_rows[part.prefix], suffix=new_rows[part.suffix])
            for part in parts
        )
        levels.append(gathered(renumbered, tree.budget if is_highest else None))
        if not is_highest:
            new_rows = np.cumsum(np.concatenate([np.empty(0, bool), *masks]), dtype=np.int32) - 1
    return PartedTree(tree.vocabulary, levels, tree.budget).normalised()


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
