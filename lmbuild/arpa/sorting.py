"""Sorting n-grams by prefix and word within a budget, so that they come out a part at a time."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa import levels
from lmbuild.arpa.tree_search import first_children, rows_by_key, sorted_rows
from lmbuild.store import Budget, Shelf, Stored, joined
from segmul.runtime.workers import Workers

Table = NDArray[np.int32]
"""A row for each n-gram. A column of floats holds their bits."""

_PARTS_IN_A_RUN = 2


def packed(*columns: NDArray[np.int32] | NDArray[np.float32]) -> Table:
    return np.column_stack([column.view(np.int32) for column in columns])


def sorted_parts(
    tables: Iterable[Table], shape: tuple[int, int, int], budget: Budget, workers: Workers
) -> Iterator[Table]:
    """The columns of the rows, in parts, sorted by the first two columns: a prefix and a word.

    `shape` is the number of rows, of prefixes and of words. All `tables` are read at once.
    """
    rows, prefixes, words = shape
    count = rows // levels.PART_ROWS + 1
    width = prefixes // count + 1
    shelf = Shelf(budget)
    runs: list[tuple[list[int], Stored]] = []
    for run in _runs(tables):
        part = run[:, 0] // width
        dealt = run.take(rows_by_key(part, count), axis=0)
        runs.append((first_children(part, count).tolist(), shelf.put(dealt)))

    def sort(part: int) -> Table:
        table = joined([(run, starts[part], starts[part + 1]) for starts, run in runs])
        order = sorted_rows(table[:, 0] - part * width, table[:, 1].copy(), width, words)
        return np.ascontiguousarray(table.take(order, axis=0).T)

    return workers.map_local(sort, range(count if runs else 0))


def _runs(tables: Iterable[Table]) -> Iterator[Table]:
    held: list[Table] = []
    for table in tables:
        held.append(table)
        if sum(map(len, held)) >= _PARTS_IN_A_RUN * levels.PART_ROWS:
            yield np.concatenate(held)
            held.clear()
    if held:
        yield np.concatenate(held)
