"""A sentence's probability as a string of units: the sum over all its segmentations.

It goes through KenLM, and so checks the unit scorer, with which it shares only one price.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

from lmbuild.arpa.held_out import HeldOutText
from lmbuild.arpa.query import QueryModel, State
from lmbuild.segment.lexicon import UNKNOWN
from lmbuild.unit_scorer.scorer import UNKNOWN_LOG10

UNKNOWN_UNIT = UNKNOWN_LOG10

ZERO_PROBABILITY = -90.0
"""ARPA files write zero as -99, and a back-off weight may have raised that a little."""


def log_sums_over_segmentations(model: QueryModel, text: HeldOutText) -> Iterator[float]:
    """log10 P of each line that has units, by the forward algorithm over the model's states."""
    lattice, spellings = text.lattice, text.segmenter.lexicon.words
    first_arc, ends, words = lattice.first_arc.data, lattice.end.data, lattice.word.data
    for start, stop in pairwise(lattice.first_node.tolist()):
        if stop == start + 1:
            continue
        reached: dict[int, dict[State, float]] = {start: {model.start(): 0.0}}
        for node in range(start, stop):
            for state, so_far in reached.pop(node, {}).items():
                for arc in range(first_arc[node], first_arc[node + 1]):
                    logprob, after = model.advance(state, spellings[words[arc]])
                    if words[arc] == UNKNOWN or logprob < ZERO_PROBABILITY:
                        logprob = UNKNOWN_UNIT * (ends[arc] - node)
                    sums = reached.setdefault(ends[arc], {})
                    key = after if ends[arc] < stop else None
                    sums[key] = _log_add(sums.get(key, -math.inf), so_far + logprob)
        yield reached[stop][None]


def _log_add(a: float, b: float) -> float:
    return max(a, b) + math.log10(1 + 10 ** -abs(a - b))
