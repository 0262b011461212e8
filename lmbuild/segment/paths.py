"""Best paths and sums over paths. Every figure is for one line."""

import math

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.lattice import COST_PER_NAT, Lattice
from lmbuild.segment.lexicon import SENTENCE_END
from segmul.jit import inline, kernel

NO_PATH = 1 << 62


@kernel
def costs_to_end(lattice: Lattice) -> NDArray[np.int64]:
    """The cost of the best path from each node to the end of its line."""
    first_arc, ends, words, costs, _, units = lattice
    best = np.zeros(len(units), np.int64)
    for node in range(len(units) - 1, -1, -1):
        first = first_arc[np.uint64(node)]
        if words[np.uint64(first)] != SENTENCE_END:
            least = NO_PATH
            for arc in range(np.uint64(first), np.uint64(first_arc[np.uint64(node + 1)])):
                least = min(least, costs[arc] + best[np.uint32(ends[arc])])
            best[np.uint64(node)] = least
    return best


@kernel
def costs_from_start(lattice: Lattice) -> NDArray[np.int64]:
    """The cost of the best path to each node from the start of its line, or NO_PATH."""
    first_arc, ends, _, costs, first_node, units = lattice
    best = np.full(len(units), NO_PATH, np.int64)
    for line in range(len(first_node) - 1):
        best[first_node[line]] = 0
        for node in range(first_node[line], first_node[line + 1] - 1):
            if best[node] != NO_PATH:
                for arc in range(np.uint64(first_arc[node]), np.uint64(first_arc[node + 1])):
                    end = np.uint32(ends[arc])
                    best[end] = min(best[end], best[node] + costs[arc])
    return best


@inline
def best_arc(
    first_arc: NDArray[np.int32],
    ends: NDArray[np.int32],
    costs: NDArray[np.int64],
    to_end: NDArray[np.int64],
    node: int,
) -> int:
    arc: int = first_arc[np.uint64(node + 1)] - 1
    while arc > first_arc[np.uint64(node)]:
        if (
            costs[np.uint64(arc)] + to_end[np.uint32(ends[np.uint64(arc)])]
            == to_end[np.uint64(node)]
        ):
            break
        arc -= 1
    return arc


@kernel
def best_arcs(lattice: Lattice) -> NDArray[np.int32]:
    """The arcs of every line's best path, each ending in `</s>`."""
    first_arc, ends, words, costs, _, units = lattice
    to_end, choices = np.zeros(len(units) + 1, np.int64), np.empty(len(units), np.int32)
    node, least, choice = len(units), NO_PATH, 0
    # One flat loop: the end of a loop over each node's few arcs would often be mispredicted.
    for arc in range(len(ends) - 1, -1, -1):
        at = np.uint64(arc)
        is_new = arc < first_arc[np.uint64(node)]
        node -= is_new
        cost = (costs[at] + to_end[np.uint32(ends[at])]) * (words[at] != SENTENCE_END)
        better = is_new | (cost < least)
        least, choice = least + (cost - least) * better, choice + (arc - choice) * better
        to_end[np.uint64(node)], choices[np.uint64(node)] = least, choice
    path = np.empty(len(units), np.int32)
    node = size = 0
    while node < len(units):
        arc = path[size] = choices[np.uint64(node)]
        node = ends[np.uint64(arc)]
        size += 1
    return path[:size]


@kernel
def longest_arcs(lattice: Lattice) -> NDArray[np.int32]:
    """The same for longest match, which takes the longest arc at each step."""
    path = np.empty(len(lattice.unit), np.int32)
    node = size = 0
    while node < len(path):
        path[size] = lattice.first_arc[node + 1] - 1
        node = lattice.end[path[size]]
        size += 1
    return path[:size]


@inline
def _log_add(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high if low == -np.inf else high + math.log1p(math.exp(low - high))


@kernel
def log_sums_to_end(lattice: Lattice, scale: float) -> NDArray[np.float64]:
    """The log of the summed weights of all paths from each node; a weight is P ** scale."""
    first_arc, ends, _, costs, first_node, units = lattice
    sums = np.zeros(len(units))
    for line in range(len(first_node) - 1):
        for node in range(first_node[line + 1] - 2, first_node[line] - 1, -1):
            total = -np.inf
            for arc in range(first_arc[node], first_arc[node + 1]):
                total = _log_add(total, sums[ends[arc]] - costs[arc] * (scale / COST_PER_NAT))
            sums[node] = total
    return sums
