"""N-gram events weighted by their posterior over all segmentations."""

import numpy as np

from lmbuild.count.buckets import Batch, make_batch
from lmbuild.count.keys import Layout
from lmbuild.count.walk import Prices, placed_ngrams
from lmbuild.segment.lattice import COST_PER_NAT, Lattice
from lmbuild.segment.lexicon import SENTENCE_END
from lmbuild.segment.paths import NO_PATH, log_sums_from_start, log_sums_to_end


def expected_events(layout: Layout, scale: float, floor: float, lattice: Lattice) -> Batch:
    prices = _prices(lattice, scale, floor)
    rows, costs, _ = placed_ngrams(lattice, prices, layout.order, every_order=False)
    return make_batch(layout, rows, np.exp(costs * (-1 / COST_PER_NAT)).astype(np.float32))


def _prices(lattice: Lattice, scale: float, floor: float) -> Prices:
    before, after = log_sums_from_start(lattice, scale), log_sums_to_end(lattice, scale)
    totals = np.repeat(after[lattice.first_node[:-1]], np.diff(lattice.first_node))
    nodes = np.clip((totals - before - after) * COST_PER_NAT, 0, NO_PATH).astype(np.int64)
    leaving = np.repeat(after, np.diff(lattice.first_arc)) - np.append(after, 0)[lattice.end]
    arcs = np.maximum(leaving * COST_PER_NAT + lattice.cost * scale, 0).astype(np.int64)
    arcs[lattice.word == SENTENCE_END] = 0
    limit = int(-np.log(floor) * COST_PER_NAT)
    return Prices(nodes, arcs, np.full(len(lattice.first_node) - 1, limit))
