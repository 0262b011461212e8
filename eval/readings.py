"""Of all the ways to say a reference and a hypothesis, the two that are closest.

Each side is a list of units and CHOICE_MARKS. This is edit distance between two graphs. A long
line is cut where the sides plainly agree. A long piece gets a beam search, which also follows the
alignment of the usual readings, so the result is never worse than those.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from itertools import pairwise, repeat
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from lmbuild.text.languages.choices import CHOICE_MARKS, CLOSE, EXACT, LOOSE, OPEN, OR, usual_units

Key = Callable[[str], str]
"""What a unit is compared as."""

UNSAID = "("
"""Begins a unit that is right though nothing was heard for it."""

# The fewest edits; of those the fewest substitutions, as in sclite; then the usual readings.
_EDIT = 1 << 40
_SUBSTITUTION = _EDIT + (1 << 20)
_NEVER = 1 << 61
_MOST_CELLS = 1 << 10  # of a search that leaves nothing out
_BEAM = 4 * _EDIT
_MARGIN = 4  # units on each side of the usual alignment
_ANCHOR, _NEARBY = 6, 200  # in units

_Row = dict[int, int]


class _Node(NamedTuple):
    """A unit after one node, or with no unit, the place where a choice's branches meet."""

    unit: str
    before: tuple[int, ...]
    key: str | None = None
    """None if the node costs nothing to pass."""
    mark: str = ""
    skip: int = _EDIT
    """The cost of pairing it with nothing."""


class _Graph(NamedTuple):
    nodes: list[_Node]
    usual: list[str]
    """The keys of the usual reading."""
    joints: list[int]
    """The nodes that every reading passes."""
    places: list[int]
    """How much of the usual reading comes before each joint."""


def closest_readings(said: list[str], heard: list[str], key: Key) -> tuple[list[str], list[str]]:
    if OPEN not in said and OPEN not in heard:
        return said, heard
    usual = usual_units(said), usual_units(heard)
    if usual[0] == usual[1] or _is_unbeatable(usual, said, heard, key):
        return usual
    is_long = len(said) * len(heard) > _MOST_CELLS
    cuts = [(0, 0), *(_anchors(said, heard, key) if is_long else ()), (len(said), len(heard))]
    pairs = [_closest(said[a:c], heard[b:d], key) for (a, b), (c, d) in pairwise(cuts)]
    return [u for ours, _ in pairs for u in ours], [u for _, theirs in pairs for u in theirs]


def _is_unbeatable(
    usual: tuple[list[str], list[str]], said: list[str], heard: list[str], key: Key
) -> bool:
    """Whether the usual readings make only the edits that any readings would."""
    edits = Levenshtein.editops([*map(key, usual[0])], [*map(key, usual[1])]).as_list()
    fewest, most = sorted([_unmatched(said, heard, key), _unmatched(heard, said, key)])
    return len(edits) == most and sum(edit[0] == "replace" for edit in edits) == fewest


def _unmatched(units: list[str], others: list[str], key: Key) -> int:
    """How many units outside any choice are in no reading of `others`."""
    theirs, depth, count = set(map(key, set(others))), 0, 0
    for unit in units:
        if unit == OPEN:
            depth += 1
        elif unit == CLOSE:
            depth -= 1
        elif not depth and key(unit) not in theirs:
            count += 1
    return count


def _anchors(said: list[str], heard: list[str], key: Key) -> Iterator[tuple[int, int]]:
    """Where a line can be cut: inside plain text that both sides have, and have once nearby."""
    (ours, here), (theirs, there) = _usual_places(said, key), _usual_places(heard, key)
    for kind, a, end, b, _ in Levenshtein.opcodes(ours, theirs).as_list():
        if kind != "equal" or end - a < _ANCHOR:
            continue
        for shift in sorted({0, end - a - _ANCHOR}):
            if _is_anchor(ours, here, a + shift) and _is_anchor(theirs, there, b + shift):
                yield here[a + shift + _ANCHOR // 2], there[b + shift + _ANCHOR // 2]


def _is_anchor(keys: list[str], places: list[int], at: int) -> bool:
    first, last = places[at], places[at + _ANCHOR - 1]
    if first < 0 or last - first != _ANCHOR - 1:
        return False
    run, nearby = (
        "".join(keys[at : at + _ANCHOR]),
        "".join(keys[max(at - _NEARBY, 0) : at + _NEARBY]),
    )
    return nearby.find(run) == nearby.rfind(run)


def _usual_places(units: list[str], key: Key) -> tuple[list[str], list[int]]:
    """The keys of the usual reading, and the index of each: -1 for those inside a choice."""
    keys: list[str] = []
    places: list[int] = []
    depth = skipped = 0  # `skipped` is the depth of the choice whose first branch has ended
    for at, unit in enumerate(units):
        if unit not in CHOICE_MARKS:
            if not skipped:
                keys.append(key(unit))
                places.append(-1 if depth else at)
        elif unit == OPEN:
            depth += 1
        elif unit == OR:
            skipped = skipped or depth
        elif unit == CLOSE:
            skipped, depth = (0 if skipped == depth else skipped), depth - 1
    return keys, places


def _closest(said: list[str], heard: list[str], key: Key) -> tuple[list[str], list[str]]:
    if OPEN not in said and OPEN not in heard:
        return said, heard
    start = _shared(said, heard)
    end = _shared(said[start:][::-1], heard[start:][::-1])
    rows, columns = (_graph(units[start : len(units) - end], key) for units in (said, heard))
    ours, theirs = _best_path(rows.nodes, columns.nodes, _search(rows, columns))
    head, tail = said[:start], said[len(said) - end :]
    return head + ours + tail, head + theirs + tail


def _shared(said: list[str], heard: list[str]) -> int:
    """How many plain units both begin with."""
    pairs = enumerate(zip(said, heard, strict=False))
    differences = (at for at, (ours, theirs) in pairs if ours != theirs or ours in CHOICE_MARKS)
    return next(differences, min(len(said), len(heard)))


def _graph(units: list[str], key: Key) -> _Graph:
    nodes, usual, joints, places = graph = _Graph([_Node("", ())], [], [0], [0])
    last, mark, is_usual = 0, "", True
    choices: list[tuple[int, str, bool, list[int]]] = []
    for unit in units:
        if unit == OPEN:
            choices.append((last, mark, is_usual, []))
        elif unit == OR:
            choices[-1][3].append(last)
            last, mark, is_usual = choices[-1][0], choices[-1][1], False
        elif unit in (LOOSE, EXACT):
            mark = LOOSE if mark == LOOSE else unit
        elif unit == CLOSE:
            _, mark, is_usual, ends = choices.pop()
            if ends:
                nodes.append(_Node("", (*ends, last)))
                last = len(nodes) - 1
        else:
            name = None if unit.startswith(UNSAID) else key(unit)
            nodes.append(_Node(unit, (last,), name, mark, _NEVER if mark == LOOSE else _EDIT))
            last = len(nodes) - 1
            if is_usual and name:
                usual.append(name)
        if not choices and last != joints[-1]:
            joints.append(last)
            places.append(len(usual))
    return graph


def _corridor(rows: _Graph, columns: _Graph) -> Iterator[tuple[int, int, int]]:
    """For each row, the first and last columns that are kept whatever they cost, and the beam."""
    if len(rows.nodes) * len(columns.nodes) <= _MOST_CELLS:
        yield from repeat((0, 0, _NEVER), len(rows.nodes))
        return
    first, last = [0], [0]  # the places in the hypothesis that face each place in the reference
    steps = Levenshtein.opcodes(rows.usual, columns.usual).as_list()
    for kind, start, end, other_start, other_end in steps:
        if kind == "insert":
            last[-1] = other_end
        else:
            facing = [min(other_start + n + 1, other_end) for n in range(end - start)]
            first += facing
            last += facing
    ours, theirs = _near_choices(rows), _near_choices(columns)
    previous, place = -1, 0
    for joint, next_place in zip(rows.joints, rows.places, strict=True):
        start, end = first[place], last[next_place]
        # Far from any choice, the usual alignment is the best one.
        is_open = place in ours or not theirs.isdisjoint(range(start, end + 1))
        margin, beam = (_MARGIN, _BEAM) if is_open else (0, _EDIT - 1)
        low = bisect_left(columns.places, start - margin)
        high = bisect_right(columns.places, end + margin)
        ends = columns.joints[max(low - 1, 0)], columns.joints[min(high, len(columns.joints) - 1)]
        yield from repeat((*ends, beam), joint - previous)
        previous, place = joint, next_place


def _near_choices(graph: _Graph) -> set[int]:
    """Places in the usual reading."""
    near: set[int] = set()
    for at in range(1, len(graph.joints)):
        if graph.joints[at] > graph.joints[at - 1] + 1 or not graph.nodes[graph.joints[at]].key:
            near.update(range(graph.places[at - 1] - 2 * _MARGIN, graph.places[at] + 2 * _MARGIN))
    return near


def _search(rows: _Graph, columns: _Graph) -> list[_Row]:
    """A search within the fewest edits conceivable is narrow, and mostly succeeds."""
    ahead = _least_ahead(rows, columns), _least_ahead(columns, rows)
    usual = Levenshtein.distance(rows.usual, columns.usual)
    fewest = max(ahead[0][0], ahead[1][0]) // _EDIT
    if fewest < usual:
        costs = _costs(rows, columns, ahead, (fewest + 1) * _EDIT - 1)
        if len(columns.nodes) - 1 in costs[-1]:
            return costs
    return _costs(rows, columns, ahead, usual * _SUBSTITUTION)


def _least_ahead(graph: _Graph, other: _Graph) -> list[int]:
    """What the rest costs at least, from each node: an edit for each unit that `other` lacks."""
    known = {None, *(node.key for node in other.nodes)}
    ahead = [_NEVER] * (len(graph.nodes) - 1) + [0]
    for at in reversed(range(len(ahead))):
        node = graph.nodes[at]
        cost = ahead[at] if node.key in known else ahead[at] + _EDIT
        for left in node.before:
            if cost < ahead[left]:
                ahead[left] = cost
    return ahead


def _costs(
    rows: _Graph, columns: _Graph, ahead: tuple[list[int], list[int]], most: int
) -> list[_Row]:
    """The least cost of reaching each pair of nodes from which the end may cost up to `most`."""
    heard = columns.nodes
    reach = list(range(len(heard)))  # the last node that comes straight after each
    for column, node in enumerate(heard):
        for left in node.before:
            reach[left] = column
    costs: list[_Row] = []
    corridor = _corridor(rows, columns)
    allowed = [most - rest for rest in ahead[1]]
    for said, rest, (low, high, beam) in zip(rows.nodes, ahead[0], corridor, strict=True):
        _, before, wanted, mark, skip = said
        if before and wanted is None:
            costs.append(_merged([costs[node] for node in before]))
            continue
        above, skip = (costs[before[0]], skip) if before else ({0: 0}, 0)
        row: _Row = {}
        costs.append(row)
        if not above:
            continue
        limit, up, back = min(min(above.values()) + beam, most - rest), above.get, row.get
        column, stop = min(above), max(high, *map(reach.__getitem__, above))
        while column <= stop:
            _, lefts, other, other_mark, other_skip = heard[column]
            cost = up(column, _NEVER) + skip
            if other is None:
                for n, left in enumerate(lefts):
                    if (passed := back(left, _NEVER) + n) < cost:
                        cost = passed
            else:
                if (inserted := back(lefts[0], _NEVER) + other_skip) < cost:
                    cost = inserted
                if before and not (mark and other_mark and LOOSE in (mark, other_mark)):
                    paired = up(lefts[0], _NEVER) + (0 if other == wanted else _SUBSTITUTION)
                    if paired < cost:
                        cost = paired
            if cost > allowed[column]:
                pass
            elif cost <= limit:
                row[column] = cost
                if reach[column] > stop:
                    stop = reach[column]
            elif low <= column <= high and cost <= most - rest:
                row[column] = cost
            column += 1
    return costs


def _merged(branches: list[_Row]) -> _Row:
    row = dict(branches[0])
    for n, branch in enumerate(branches[1:], 1):
        for column, cost in branch.items():
            if cost + n < row.get(column, _NEVER):
                row[column] = cost + n
    return row


def _best_path(
    rows: list[_Node], columns: list[_Node], costs: list[_Row]
) -> tuple[list[str], list[str]]:
    ours: list[str] = []
    theirs: list[str] = []
    row, column = len(rows) - 1, len(columns) - 1
    while row or column:
        said, heard, cost = rows[row], columns[column], costs[row][column]
        lefts = (p for n, p in enumerate(heard.before) if costs[row].get(p) == cost - n)
        if row and said.key is None:
            row = next(p for n, p in enumerate(said.before) if costs[p].get(column) == cost - n)
            ours.append(said.unit)
        elif heard.key is None and (left := next(lefts, None)) is not None:
            column = left
        elif row and costs[said.before[0]].get(column) == cost - said.skip:
            row = said.before[0]
            ours.append(said.unit)
        elif costs[row].get(heard.before[0]) == cost - heard.skip:
            column = heard.before[0]
            theirs.append(heard.unit)
        else:
            row, column = said.before[0], heard.before[0]
            ours.append(said.unit)
            theirs.append(heard.unit)
    return [unit for unit in reversed(ours) if unit], theirs[::-1]
