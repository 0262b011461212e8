"""N-gram events of the N best segmentations, for several N at once, with no list of paths.

A placed n-gram is in the N best exactly when the best path through it ranks N or better.
"""

import numpy as np
from numpy.typing import NDArray

from lmbuild.count.buckets import Batch, make_batch
from lmbuild.count.keys import Layout
from lmbuild.count.sentences import sentence_events
from lmbuild.count.walk import Prices, placed_ngrams
from lmbuild.segment.lattice import Lattice
from lmbuild.segment.nbest import nth_best_costs
from lmbuild.segment.paths import NO_PATH, best_arcs, costs_from_start, ways_to_end
from segmul.runtime.jit import kernel

MOST_RANKS = 32


def nbest_events(layout: Layout, ranks: tuple[int, ...], lattice: Lattice) -> Batch:
    """An event's value is the place in `ranks`, which ascend, of the first N that holds it."""
    if ranks == (1,):
        return sentence_events(layout, lattice.word.take(best_arcs(lattice)))
    limits = np.minimum(nth_best_costs(lattice, np.array(ranks, np.int64)), NO_PATH - 1)
    to_end, _ = ways_to_end(lattice)
    best_through = costs_from_start(lattice) + to_end
    prices = Prices(best_through, _regrets(lattice, to_end), limits[:, -1].copy())
    rows, costs, line_ends = placed_ngrams(lattice, prices, layout.order, every_order=True)
    return make_batch(layout, rows, _first_columns(costs, line_ends, limits))


@kernel
def _regrets(lattice: Lattice, to_end: NDArray[np.int64]) -> NDArray[np.int64]:
    """How much more it costs to leave a node by each arc than by its best."""
    first_arc, ends, _, costs, first_node, _ = lattice
    regrets = np.zeros(len(ends), np.int64)
    for line in range(len(first_node) - 1):
        for node in range(first_node[line], first_node[line + 1] - 1):
            for arc in range(np.uint64(first_arc[node]), np.uint64(first_arc[node + 1])):
                regrets[arc] = costs[arc] + to_end[np.uint32(ends[arc])] - to_end[node]
    return regrets


@kernel
def _first_columns(
    costs: NDArray[np.int64], line_ends: NDArray[np.int64], limits: NDArray[np.int64]
) -> NDArray[np.uint8]:
    """For each event, the first column of its line's rising `limits` that its cost is within."""
    columns = np.zeros(len(costs), np.uint8)
    start = np.uint64(0)
    for line in range(len(limits)):
        stop = np.uint64(line_ends[line])
        for column in range(limits.shape[1] - 1):
            limit = limits[line, column]
            for event in range(start, stop):
                columns[event] += costs[event] > limit
        start = stop
    return columns
