"""From discounted counts to probabilities and back-off weights, one context at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.count.keys import Keys
from segmul.runtime.jit import inline, kernel

Floats = NDArray[np.float64]

_LEAST_LEFT_OVER = 3e-6  # as in SRILM
_NOTHING = 1e-10


class Distributions(NamedTuple):
    probabilities: Floats
    context_rows: NDArray[np.int32]
    """A row of each context that has a back-off weight."""
    backoffs: Floats


@inline
def _katz_weights(total: float, kept: float, covered: float) -> tuple[float, float]:
    """The denominator and the back-off weight. `covered` is the seen words' lower-order mass."""
    if covered > 1 - _NOTHING:
        return kept, 1.0
    if kept > total * (1 - _LEAST_LEFT_OVER):
        total += max(1.0, np.ceil(kept / (1 - _LEAST_LEFT_OVER) - total))
    return total, (1 - kept / total) / (1 - covered)


@kernel
def distribute(
    keys: Keys,
    word_mask: np.uint64,
    whole: Floats,
    left: Floats,
    suffixes: NDArray[np.int32],
    lower: Floats,
    interpolate: bool,
) -> Distributions:
    """An n-gram with nothing `left` of its count gets the probability of backing off."""
    size = np.uint64(len(keys))
    probabilities = np.empty(len(keys))
    context_rows, backoffs = np.empty(len(keys), np.int32), np.empty(len(keys))
    contexts, start = 0, np.uint64(0)
    while start < size:
        total = kept = covered = 0.0
        stop, same_context = start, True
        while same_context:
            probabilities[stop] = lower[np.uint32(suffixes[stop])]
            total, kept = total + whole[stop], kept + left[stop]
            covered += probabilities[stop] * (left[stop] > 0)
            stop += np.uint64(1)
            same_context = bool(stop < size and keys[stop, 0] ^ keys[start, 0] <= word_mask)
            for limb in range(1, keys.shape[1]):
                same_context = same_context and keys[stop, limb] == keys[start, limb]
        if kept > 0:
            backoff = 1 - kept / total
            if not interpolate:
                total, backoff = _katz_weights(total, kept, covered)
            for row in range(start, stop):
                backed_off = backoff * probabilities[row] * (interpolate or left[row] == 0)
                probabilities[row] = left[row] / total + backed_off
            context_rows[contexts], backoffs[contexts] = start, backoff
            contexts += 1
        start = stop
    return Distributions(probabilities, context_rows[:contexts], backoffs[:contexts])
