"""N-gram events weighted by their posterior over all segmentations."""

import math

import numpy as np
from numpy.typing import NDArray

from lmbuild.count.buckets import Batch, make_batch
from lmbuild.count.keys import Layout
from lmbuild.count.walk import Prices, placed_ngrams
from lmbuild.segment.lattice import COST_PER_NAT, Lattice
from lmbuild.segment.paths import NO_PATH, log_sums_to_end
from segmul.runtime.jit import kernel


def expected_events(
    layout: Layout, scale: float, floor: float, every_order: bool, lattice: Lattice
) -> Batch:
    """An event's value is its posterior, when a path weighs its probability to the `scale`."""
    limits = np.full(len(lattice.first_node) - 1, int(-math.log(floor) * COST_PER_NAT))
    prices = Prices(*_surprisals(lattice, log_sums_to_end(lattice, scale), scale), limits)
    rows, costs, _ = placed_ngrams(lattice, prices, layout.order, every_order)
    return make_batch(layout, rows, np.exp(costs.astype(np.float32) / -COST_PER_NAT))


@kernel
def _surprisals(
    lattice: Lattice, log_sums: NDArray[np.float64], scale: float
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Minus the log posterior of each node, and of each arc given its start."""
    first_arc, ends, _, costs, first_node, units = lattice
    nodes, arcs = np.zeros(len(units), np.int64), np.zeros(len(ends), np.int64)
    posteriors = np.zeros(len(units))
    for line in range(len(first_node) - 1):
        posteriors[first_node[line]] = 1
        for node in range(first_node[line], first_node[line + 1] - 1):
            posterior, first, stop = posteriors[node], first_arc[node], first_arc[node + 1]
            if posterior < 1:
                nodes[node] = min(-math.log(posterior) * COST_PER_NAT, NO_PATH)
            if stop == first + 1:
                posteriors[ends[first]] += posterior
                continue
            for arc in range(first, stop):
                nats = log_sums[node] - log_sums[ends[arc]] + costs[arc] * (scale / COST_PER_NAT)
                arcs[arc] = max(nats, 0.0) * COST_PER_NAT
                posteriors[ends[arc]] += posterior * math.exp(-nats)
    return nodes, arcs
