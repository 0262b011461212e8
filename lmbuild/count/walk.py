"""The placed n-grams of a lattice that cost no more than a limit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.count.keys import NO_WORD, Rows
from lmbuild.segment.lattice import Lattice
from lmbuild.segment.lexicon import SENTENCE_END, SENTENCE_START
from lmbuild.segment.paths import NO_PATH
from segmul.runtime.jit import inline, kernel, wide


class Prices(NamedTuple):
    """An n-gram costs the price of its first node plus the prices of its arcs, none negative."""

    nodes: NDArray[np.int64]
    arcs: NDArray[np.int64]
    limits: NDArray[np.int64]
    """The most that an n-gram of each line may cost."""


class Placed(NamedTuple):
    rows: Rows
    costs: NDArray[np.int64]
    line_ends: NDArray[np.int64]


def placed_ngrams(lattice: Lattice, prices: Prices, order: int, every_order: bool) -> Placed:
    """Unless `every_order`, a shorter n-gram is given only if it is no other's suffix."""
    entering = _cheapest_entries(lattice, prices)
    if every_order:
        entering[:] = NO_PATH
    line_ends = np.empty(len(prices.limits), np.int64)
    room = 2 * order * len(lattice.word)
    while True:
        rows, costs = np.empty((room, order), np.int32), np.empty(room, np.int64)
        size = _walk(lattice, prices, entering, Placed(rows, costs, line_ends))
        if size < room:
            return Placed(rows[:size], costs[:size], line_ends)
        room *= 4


@kernel
def _cheapest_entries(lattice: Lattice, prices: Prices) -> NDArray[np.int64]:
    """For each node, the cost of the cheapest unigram that ends there."""
    first_arc, ends, _, _, first_node, _ = lattice
    entering = np.full(len(prices.nodes) + 1, NO_PATH, np.int64)
    for node in range(len(prices.nodes)):
        for arc in range(np.uint64(first_arc[node]), np.uint64(first_arc[node + 1])):
            end = np.uint32(ends[arc])
            entering[end] = min(entering[end], prices.nodes[node] + prices.arcs[arc])
    for node in first_node[:-1]:
        entering[node] = prices.nodes[node]
    return entering


@inline
def _copy_words(words: NDArray[np.int32], length: int, rows: Rows, row: int) -> None:
    """Makes a row of the first `length` words, which follow a row's worth of NO_WORD in `words`."""
    for column in range(rows.shape[1]):
        rows[np.uint64(row), column] = words[np.uint64(length + column)]


@kernel
def _walk(lattice: Lattice, prices: Prices, entering: NDArray[np.int64], out: Placed) -> int:
    """Fills `out` with n-grams and gives their number, or stops when it is full.

    The search is depth first from every node, and from a root before each line whose one arc is
    <s>. A level of its stack holds the arcs still to try and the cost so far. A short n-gram is
    left out if the unigram `entering` its node would keep it within the limit: it is then a suffix.
    """
    (node_prices, arc_prices, limits), (rows, costs, line_ends) = prices, out
    first_arc, ends, arc_words, _, first_node, _ = lattice
    order, size = rows.shape[1], 0
    words = np.full(2 * order, NO_WORD, np.int32)
    next_arcs, last_arcs = np.empty(order, np.uint32), np.empty(order, np.uint32)
    spent = np.empty(order, np.int64)
    for line in range(len(limits)):
        first, stop, limit = first_node[line], first_node[line + 1], limits[line]
        for origin in range(first - (order > 1), stop if stop > first + 1 else first - 1):
            node, root = np.uint32(max(origin, first)), np.uint64(origin < first)
            if node_prices[node] > limit:
                continue
            extended = limit if root else entering[node] - node_prices[node]
            words[order], depth, spent[root] = SENTENCE_START, root, node_prices[node]
            next_arcs[depth], last_arcs[depth] = first_arc[node], first_arc[node + np.uint32(1)]
            while depth != root or next_arcs[depth] != last_arcs[depth]:
                arc = next_arcs[depth]
                if arc == last_arcs[depth]:
                    depth -= np.uint64(1)
                    continue
                next_arcs[depth] += 1
                cost, length = spent[depth] + arc_prices[arc], wide(depth) + 1
                if cost > limit:
                    continue
                words[np.uint64(order) + depth] = arc_words[arc]
                if length == order or root or extended > limit - cost:
                    _copy_words(words, length, rows, size)
                    costs[np.uint64(size)] = cost
                    size += 1
                    if size == len(rows):
                        return size
                if length < order and arc_words[arc] != SENTENCE_END:
                    depth, end = depth + np.uint64(1), np.uint32(ends[arc])
                    next_arcs[depth] = first_arc[end]
                    last_arcs[depth], spent[depth] = first_arc[end + np.uint32(1)], cost
        line_ends[line] = size
    return size
