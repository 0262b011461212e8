"""N-best lists as lattices, so that all that serves a lattice serves them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asr.lattice.graph import NULL, NULL_WORD, Lattice, arranged


class Alternative(NamedTuple):
    units: Sequence[str]
    acoustic: float
    """The recogniser's own natural-log probability."""
    language: float = 0.0
    """The language model's, before it is weighted."""
    times: Sequence[float] | None = None
    """When each unit begins, and then when the last ends. Without them, units are evenly spread."""


def from_n_best(
    alternatives: Sequence[Alternative],
    seconds: float,
    language_weight: float = 0.0,
    insertion_penalty: float = 0.0,
) -> Lattice:
    """A separate path for each alternative, whose first arc has its scores."""
    number = {NULL_WORD: NULL}
    times = [0.0, seconds]
    arcs: list[tuple[int, int, int, float, float]] = []
    for units, acoustic, language, edges in alternatives or [Alternative((), 0.0)]:
        first = len(times)
        edges = np.linspace(0, seconds, len(units) + 1).tolist() if edges is None else edges
        if len(edges) != len(units) + 1:
            raise ValueError(f"{len(units)} units need {len(units) + 1} times, not {len(edges)}")
        times += np.maximum.accumulate(edges).clip(0, seconds).tolist()
        arcs.append((0, first, NULL, acoustic, language))
        for node, unit in enumerate(units, first):
            arcs.append((node, node + 1, number.setdefault(unit, len(number)), 0.0, 0.0))
        arcs.append((len(times) - 1, 1, NULL, 0.0, 0.0))
    columns = np.array(arcs).T
    source, target, word = columns[:3].astype(np.int32, order="C")
    loose = Lattice(tuple(number), np.array(times), source, target, word, columns[3], columns[4])
    lattice = arranged(loose, 0, 1)
    assert lattice is not None
    return lattice.weighted(language_weight, insertion_penalty)


def in_sequence(pieces: Sequence[tuple[float, Lattice]]) -> Lattice:
    """One lattice from those of a recording's pieces, each with the second at which it starts."""
    lattices = [lattice for _, lattice in pieces]
    vocabulary = tuple(dict.fromkeys(word for lattice in lattices for word in lattice.vocabulary))
    number = {word: at for at, word in enumerate(vocabulary)}
    firsts = np.cumsum([0, *(len(lattice.times) - 1 for lattice in lattices)], dtype=np.int32)
    placed = list(zip(firsts, lattices, strict=False))
    words = [np.array([number[w] for w in x.vocabulary], np.int32)[x.word] for x in lattices]
    # Each piece's last node is the next one's first, and has that one's time.
    times = [start + lattice.times[:-1] for start, lattice in pieces]
    return replace(
        lattices[0],
        vocabulary=vocabulary,
        times=np.concatenate([*times, pieces[-1][0] + lattices[-1].times[-1:]]),
        source=np.concatenate([first + lattice.source for first, lattice in placed]),
        target=np.concatenate([first + lattice.target for first, lattice in placed]),
        word=np.concatenate(words),
        acoustic=np.concatenate([lattice.acoustic for lattice in lattices]),
        language=np.concatenate([lattice.language for lattice in lattices]),
    )
