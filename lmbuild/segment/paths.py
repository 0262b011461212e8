"""Best paths and sums over paths. Every figure is for one line."""

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.lattice import COST_PER_NAT, Lattice
from lmbuild.segment.lexicon import SENTENCE_END
from segmul.runtime.jit import kernel, log_add

NO_PATH = 1 << 62


@kernel
def ways_to_end(lattice: Lattice) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """For each node, the cost and the first arc of the best path to the end of its line."""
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
    return to_end[:-1], choices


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


def best_arcs(lattice: Lattice) -> NDArray[np.int32]:
    """The arcs of every line's best path, each ending in `</s>`."""
    return _follow(ways_to_end(lattice)[1], lattice.end)


def longest_arcs(lattice: Lattice) -> NDArray[np.int32]:
    """The same for longest match, which takes the longest arc at each step."""
    return _follow(lattice.first_arc[1:] - 1, lattice.end)


@kernel
def _follow(choices: NDArray[np.int32], ends: NDArray[np.int32]) -> NDArray[np.int32]:
    """The arcs met by leaving the first node, and each one reached, by its arc in `choices`."""
    path = np.empty(len(choices), np.int32)
    node = size = 0
    while node < len(choices):
        arc = path[size] = choices[np.uint64(node)]
        node = ends[np.uint64(arc)]
        size += 1
    return path[:size]


@kernel
def log_sums_to_end(lattice: Lattice, scale: float) -> NDArray[np.float64]:
    """The log of the summed weights of all paths from each node; a weight is P ** scale."""
    first_arc, ends, _, costs, first_node, units = lattice
    sums = np.zeros(len(units))
    for line in range(len(first_node) - 1):
        for node in range(first_node[line + 1] - 2, first_node[line] - 1, -1):
            total = -np.inf
            for arc in range(first_arc[node], first_arc[node + 1]):
                total = log_add(total, sums[ends[arc]] - costs[arc] * (scale / COST_PER_NAT))
            sums[node] = total
    return sums
