"""The N best paths of each line: their costs alone, or the paths themselves."""

import heapq

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.lattice import Lattice
from lmbuild.segment.paths import NO_PATH, ways_to_end
from segmul.runtime.jit import kernel


@kernel
def nth_best_costs(lattice: Lattice, ranks: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each line and each rank (from 1), that path's cost, or NO_PATH if there are fewer.

    Going backwards, each node gets the sorted costs of its best paths by merging its arcs'.
    """
    first_arc, ends, _, costs, first_node, units = lattice
    most, fewest = ranks.max(), ranks.min()
    window = 2  # a node's list is needed only while an arc can reach it
    for node in range(len(units)):
        while window <= ends[first_arc[node + 1] - 1] - node:
            window *= 2
    lists, merged = np.empty((window, most + 1), np.int64), np.empty(most + 1, np.int64)
    sizes = np.empty(window, np.int64)
    found = np.full((len(first_node) - 1, len(ranks)), NO_PATH, np.int64)
    for line in range(len(first_node) - 1):
        first, last = first_node[line], first_node[line + 1] - 1
        sizes[last & window - 1] = 1
        for node in range(last - 1, first - 1, -1):
            size = 0
            for arc in range(first_arc[node], first_arc[node + 1]):
                size += sizes[ends[arc] & window - 1]
            sizes[node & window - 1] = np.minimum(size, most)
        if sizes[first & window - 1] < fewest:
            continue
        sizes[last & window - 1], lists[last & window - 1, 0] = 1, 0
        for node in range(last - 1, first - 1, -1):
            own, size = lists[node & window - 1], 0
            for arc in range(first_arc[node + 1] - 1, first_arc[node] - 1, -1):
                row = ends[arc] & window - 1
                size = _merge(own, size, lists[row], sizes[row], costs[arc], merged)
            sizes[node & window - 1] = size
        for column, rank in enumerate(ranks):
            if rank <= sizes[first & window - 1]:
                found[line, column] = lists[first & window - 1, rank - 1]
    return found


@kernel
def _merge(
    own: NDArray[np.int64],
    size: int,
    other: NDArray[np.int64],
    other_size: int,
    cost: int,
    merged: NDArray[np.int64],
) -> int:
    """Merges `other` plus `cost` into `own`. The last place of a list is for a sentinel."""
    if size == 0:
        for place in range(other_size):
            own[place] = other[place] + cost
        return other_size
    total = min(size + other_size, len(own) - 1)
    if size == total and other[0] + cost >= own[size - 1]:
        return size
    own[size], other[other_size] = NO_PATH, NO_PATH - cost
    taken = np.uint64(0)
    for place in range(total):
        mine, theirs = own[taken], other[np.uint64(place) - taken] + cost
        merged[place] = min(mine, theirs)
        taken += np.uint64(mine <= theirs)
    for place in range(total):
        own[place] = merged[place]
    return total


@kernel
def best_paths(lattice: Lattice, count: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The arcs of up to `count` paths for each line, best first, and how many each line has.

    Every path after the first follows an earlier one, takes one other arc, then goes the best way.
    """
    first_arc, ends, _, costs, first_node, _ = lattice
    to_end, choices = ways_to_end(lattice)
    limits = nth_best_costs(lattice, np.full(1, count, np.int64))
    paths = np.zeros(len(first_node) - 1, np.int32)
    arcs = [np.int32(0) for _ in range(0)]
    for line in range(len(paths)):
        # A candidate: its cost, the stretch of `arcs` that it shares, and the arc that it takes.
        candidates = [(to_end[first_node[line]], np.int64(0), np.int64(0), np.int64(-1))]
        while candidates and paths[line] < count:
            cost, shared_start, shared_end, detour = heapq.heappop(candidates)
            start, node = np.int64(len(arcs)), first_node[line]
            for place in range(shared_start, shared_end):
                arcs.append(arcs[place])
            if detour >= 0:
                arcs.append(np.int32(detour))
                node = ends[detour]
            while node < first_node[line + 1]:
                best = choices[node]
                for arc in range(first_arc[node], first_arc[node + 1]):
                    if arc != best:
                        other = cost - to_end[node] + costs[arc] + to_end[ends[arc]]
                        if other <= limits[line, 0]:
                            shared = np.int64(len(arcs))
                            heapq.heappush(candidates, (other, start, shared, np.int64(arc)))
                arcs.append(best)
                node = ends[best]
            paths[line] += 1
    return np.array(arcs), paths
