"""Of all the ways to say a reference and a hypothesis, the two that are closest.

Each side is a list of units and CHOICE_MARKS. This is edit distance between two graphs.
"""

from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import NamedTuple

import jiwer

from lmbuild.text.languages.choices import CLOSE, OPEN, OR, usual_units

Key = Callable[[str], str]
"""What a unit is compared as."""

UNSAID = "("
"""Begins a unit that is right though nothing was heard for it."""

# The fewest edits; of those the fewest substitutions, as in sclite; then the usual readings.
_EDIT = 1 << 40
_SUBSTITUTION = _EDIT + (1 << 20)
_MOST_CELLS = 1 << 16
_AGREEMENTS = (8, 3, 1)


class _Node(NamedTuple):
    """A unit after one node, or with no unit, the place where a choice's branches meet."""

    unit: str
    before: tuple[int, ...]


def closest_readings(said: list[str], heard: list[str], key: Key) -> tuple[list[str], list[str]]:
    if OPEN not in said and OPEN not in heard:
        return said, heard
    if said == heard:
        return usual_units(said), usual_units(heard)
    pairs = [_closest(*piece, key) for piece in _pieces(said, heard, key)]
    return [u for ours, _ in pairs for u in ours], [u for _, theirs in pairs for u in theirs]


def _closest(said: list[str], heard: list[str], key: Key) -> tuple[list[str], list[str]]:
    if OPEN not in said and OPEN not in heard:
        return said, heard
    rows, columns = _graph(said), _graph(heard)
    costs = _costs(rows, columns, key)
    ours: list[str] = []
    theirs: list[str] = []
    row, column = len(rows) - 1, len(columns) - 1
    while row or column:
        (unit, above), (other, left), cost = rows[row], columns[column], costs[row][column]
        if row and _is_free(unit):
            row = next(p for n, p in enumerate(above) if costs[p][column] + n == cost)
            ours.append(unit)
        elif column and _is_free(other):
            column = next(p for n, p in enumerate(left) if costs[row][p] + n == cost)
        elif row and costs[above[0]][column] + _EDIT == cost:
            row = above[0]
            ours.append(unit)
        elif costs[row][left[0]] + _EDIT == cost:
            column = left[0]
            theirs.append(other)
        else:
            row, column = above[0], left[0]
            ours.append(unit)
            theirs.append(other)
    return [unit for unit in reversed(ours) if unit], theirs[::-1]


def _is_free(unit: str) -> bool:
    return not unit or unit.startswith(UNSAID)


def _graph(units: list[str]) -> list[_Node]:
    nodes, last = [_Node("", ())], 0
    choices: list[tuple[int, list[int]]] = []
    for unit in units:
        if unit == OPEN:
            choices.append((last, []))
        elif unit == OR:
            choices[-1][1].append(last)
            last = choices[-1][0]
        else:
            nodes.append(
                _Node("", (*choices.pop()[1], last)) if unit == CLOSE else _Node(unit, (last,))
            )
            last = len(nodes) - 1
    return nodes


def _costs(rows: list[_Node], columns: list[_Node], key: Key) -> list[list[int]]:
    """The least cost of reaching each pair of nodes."""
    heard = [(None if _is_free(unit) else key(unit), left) for unit, left in columns[1:]]
    costs = [[0]]
    for other, left in heard:
        costs[0].append(_joined(costs[0], left) + (0 if other is None else _EDIT))
    for unit, before in rows[1:]:
        if _is_free(unit):
            branches = zip(*(costs[node] for node in before), strict=True)
            costs.append([min(cost + n for n, cost in enumerate(each)) for each in branches])
            continue
        above, wanted = costs[before[0]], key(unit)
        row = [above[0] + _EDIT]
        for column, (other, left) in enumerate(heard, 1):
            if other is None:
                row.append(_joined(row, left))
            else:
                paired = above[left[0]] + (0 if other == wanted else _SUBSTITUTION)
                row.append(min(paired, above[column] + _EDIT, row[left[0]] + _EDIT))
        costs.append(row)
    return costs


def _joined(row: list[int], branches: tuple[int, ...]) -> int:
    return min([row[node] + n for n, node in enumerate(branches)])


def _pieces(said: list[str], heard: list[str], key: Key) -> Iterator[tuple[list[str], list[str]]]:
    """A long recording is cut where the two sides agree, since the work is their product."""
    pending = [(said, heard, 0)]
    while pending:
        ours, theirs, tried = pending.pop()
        if len(ours) * len(theirs) <= _MOST_CELLS or OPEN not in ours + theirs:
            yield ours, theirs
            continue
        if tried < len(_AGREEMENTS):
            cuts = list(_agreements(ours, theirs, key, _AGREEMENTS[tried]))
        elif (cuts := [(_middle(ours), _middle(theirs))]) == [(0, 0)]:
            yield ours, theirs
            continue
        for start, other_start in [*reversed(cuts), (0, 0)]:
            pending.append((ours[start:], theirs[other_start:], tried + 1))
            ours, theirs = ours[:start], theirs[:other_start]


def _agreements(
    said: list[str], heard: list[str], key: Key, length: int
) -> Iterator[tuple[int, int]]:
    """The middle of each run of so many equal units, outside any choice."""
    places = _starts(said), _starts(heard)
    ours, theirs = (
        " ".join(name if units[at] == OPEN else key(units[at]) for at in starts)
        for units, starts, name in zip((said, heard), places, (OPEN, CLOSE), strict=True)
    )
    for run in jiwer.process_words(ours, theirs).alignments[0]:
        if run.type == "equal" and (size := run.ref_end_idx - run.ref_start_idx) >= length:
            yield places[0][run.ref_start_idx + size // 2], places[1][run.hyp_start_idx + size // 2]


def _starts(units: list[str]) -> list[int]:
    """Where each outermost choice, and each unit outside any, begins."""
    depths = accumulate(((unit == OPEN) - (unit == CLOSE) for unit in units[:-1]), initial=0)
    return [at for at, depth in enumerate(depths) if not depth]


def _middle(units: list[str]) -> int:
    starts = _starts(units)
    return starts[len(starts) // 2]
