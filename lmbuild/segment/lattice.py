"""The segmentation lattice: I∘M∘L of Abate, Besacier and Seng (2010), built with a trie."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.intrinsics import prefetch
from lmbuild.segment.lexicon import SENTENCE_END, UNKNOWN, Lexicon
from lmbuild.segment.trie import NO_WORD, longest_words
from lmbuild.text.encode import LINE_END, PUNCTUATION, Shard
from segmul.runtime.jit import borrowing, inline, kernel

COST_PER_NAT = 1 << 32
"""Costs are integers, so that a path's cost is the same in whatever order it is summed."""

_AHEAD = 16
_MIX = np.uint64(0x9E3779B97F4A7C15)

_Words = tuple[NDArray[np.int32], NDArray[np.int64]]
"""The trie's links, and each word's cost."""


class Lattice(NamedTuple):
    """All the lines of a shard, as one graph whose arcs go forward.

    There is a node before each unit and one at each line's end, whose only arc is `</s>` to the
    next line's first node. Every node has an arc, though no path may lead to it.
    """

    first_arc: NDArray[np.int32]
    """The arcs out of a node are `first_arc[node] : first_arc[node + 1]`, shortest first."""
    end: NDArray[np.int32]
    word: NDArray[np.int32]
    cost: NDArray[np.int64]
    first_node: NDArray[np.int32]
    """The nodes of a line are `first_node[line] : first_node[line + 1]`."""
    unit: NDArray[np.int32]
    """The unit after each node."""


def build_lattice(
    lexicon: Lexicon,
    shard: Shard,
    word_costs: NDArray[np.int64] | None = None,
    matches: NDArray[np.int32] | None = None,
) -> Lattice:
    """Every match of a word, and an unknown-word arc over each unit that no word fits.

    No word fits a unit that is not a word itself if none that starts there would leave fewer
    units unknown in the rest of the line. `matches` are the shard's `longest_words`, if known.
    """
    if word_costs is None:
        word_costs = np.zeros(len(lexicon.words), np.int64)
    longest = int(lexicon.lengths.max())
    room = 2 * len(shard) + longest + 2
    if matches is None:
        matches = longest_words(lexicon.trie, shard)
    words = lexicon.trie.links, word_costs
    while (lattice := _build(shard, matches, words, longest, room)) is None:
        room *= 2
    return lattice


@inline
def _tie_break(left_in_phrase: int, left_in_line: int, length: int) -> np.int64:
    """A cost far too small to matter, except between paths that are equally probable.

    It prefers later boundaries. Its low bits are a hash of the arc's place, which gives all the
    paths of a line different costs, so a rank can be told from a cost alone.
    """
    mixed = np.uint64(left_in_line << 8 ^ length) * _MIX
    mixed = (mixed ^ mixed >> np.uint64(32)) * _MIX
    return np.int64(min(left_in_phrase, 63) << 14) | np.int64(mixed >> np.uint64(50))


@kernel
def _unfilled(shard: Shard, room: int) -> Lattice:
    """Arrays of the right size for the shard's nodes and lines, and for `room` arcs."""
    nodes = lines = 0
    for unit in shard:
        nodes += unit != PUNCTUATION
        lines += unit == LINE_END
    first_arc, units = np.empty(nodes + 1, np.int32), np.empty(nodes, np.int32)
    arcs = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.int64)
    return Lattice(first_arc, *arcs, np.zeros(lines + 1, np.int32), units)


@borrowing
def _add_arcs(
    lattice: Lattice,
    arc: int,
    span: tuple[int, int, int],
    word: int,
    words: _Words,
    unknown_after: NDArray[np.int32],
) -> int:
    """Puts a node's arcs just before `arc`, and gives the first of them.

    `span` is the node, and the ends of its phrase and its line. `word` is its longest match, which
    links to the shorter ones. `unknown_after` has, for each later node, the fewest units that stay
    unknown in the rest of the line, and gets this node's.
    """
    (node, phrase_end, line_end), (links, word_costs) = span, words
    fewest = len(unknown_after)
    while word != NO_WORD:
        arc -= 1
        length, at = links[np.uint64(2 * word)], np.uint64(arc)
        end = lattice.end[at] = node + length
        fewest = min(fewest, unknown_after[np.uint64(end)])
        tie_break = _tie_break(phrase_end - end, line_end - end, length)
        lattice.word[at], lattice.cost[at] = word, word_costs[np.uint64(word)] + tie_break
        word = links[np.uint64(2 * word + 1)]
    if unknown_after[np.uint64(node + 1)] < fewest:
        fewest = unknown_after[node + 1] + 1
        arc -= 1
        cost = word_costs[UNKNOWN] + _tie_break(phrase_end - node - 1, line_end - node - 1, 1)
        lattice.end[arc], lattice.word[arc], lattice.cost[arc] = node + 1, UNKNOWN, cost
    unknown_after[np.uint64(node)] = fewest
    return arc


@kernel
def _build(
    shard: Shard, matches: NDArray[np.int32], words: _Words, longest: int, room: int
) -> Lattice | None:
    """The lattice from the longest match at each place, or None if `room` arcs may be too few.

    It is filled backwards, because whether a word fits depends on what follows it.
    """
    lattice = first_arc, ends, arc_words, costs, first_node, units = _unfilled(shard, room)
    node = line_end = phrase_end = len(units)
    arc = first_arc[node] = room
    lines, unknown_after = len(first_node) - 1, np.zeros(node + 1, np.int32)
    for place in range(len(shard) - 1, -1, -1):
        unit, coming = shard[np.uint64(place)], matches[np.uint64(max(place - _AHEAD, 0))]
        prefetch(words[0], 2 * coming)
        prefetch(words[1], coming)
        if unit == PUNCTUATION:
            phrase_end = node
            continue
        if arc <= longest:
            return None
        node -= 1
        if unit == LINE_END:
            line_end = phrase_end = node
            first_node[lines] = node + 1
            lines, arc = lines - 1, arc - 1
            ends[arc], arc_words[arc], costs[arc] = node + 1, SENTENCE_END, 0
        else:
            span = node, phrase_end, line_end
            arc = _add_arcs(lattice, arc, span, matches[np.uint64(place)], words, unknown_after)
        first_arc[np.uint64(node)], units[np.uint64(node)] = arc, unit
    for node in range(len(first_arc)):
        first_arc[node] -= arc
    return Lattice(first_arc, ends[arc:], arc_words[arc:], costs[arc:], first_node, units)
