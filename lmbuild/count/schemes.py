"""The count schemes of Abate, Besacier and Seng (2010), as choices among a table's columns."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.build_settings import BuildSettings
from lmbuild.count.tables import Columns
from lmbuild.count.tallies import Counts


class Chosen(NamedTuple):
    counts: list[Counts]
    """One table, or the two that are pooled."""
    listed: NDArray[np.bool_]
    """The n-grams that the model holds. One that is cut off still counts towards its context."""


def ranks_needed(settings: BuildSettings) -> set[int]:
    if settings.counts == "expected":
        return set()
    return {settings.nbest} if settings.counts == "nbest" else {1, settings.nbest}


def choose(settings: BuildSettings, columns: Columns, stored: NDArray[Any], order: int) -> Chosen:
    """The counts of one table under a scheme. Lower orders list every prefix and suffix."""
    scheme, highest = settings.counts, order == settings.order
    if scheme == "expected" or settings.from_counts:
        counts = [
            _spread(stored, columns.depth) if columns.fractional else np.asarray(stored, float)
        ]
        listed = stored[:, 0] > (settings.cutoff if highest else -1)
        return Chosen(counts, listed)

    def column(rank: int) -> Counts:
        return stored[:, columns.ranks.index(rank), None].astype(float)

    multiple = column(settings.nbest)
    if scheme == "nbest":
        counts, held = [multiple], multiple
    elif scheme == "pooled":
        counts, held = [column(1), multiple], multiple
        if settings.cutoff_after_pooling:
            held = counts[0] + counts[1]
    elif scheme == "boosted":
        held = column(1)
        held = np.where(held > 0, multiple, 0) if highest else held
        counts = [held]
    else:
        single = column(1)
        held = np.where(single > 0, single, multiple)
        counts = [held if highest else single]
    return Chosen(counts, held[:, 0] > (settings.cutoff if highest else 0))


def _spread(counts: NDArray[Any], depth: int) -> Counts:
    """The narrowest distributions with these means: 2.3 is 2, or 3 with a chance of 0.3."""
    return np.hstack([counts, np.clip(counts - np.arange(depth, dtype=float), 0, 1)])
