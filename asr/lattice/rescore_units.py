"""New language scores from the unit scorer, which sums over the segmentations of a path's units.

Paths that share their last words go on with the state of the best of them. Paths that meet only at
the end, as those of an N-best list do, are scored exactly.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from asr.lattice.expand import expand
from asr.lattice.graph import NULL, Floats, Ints, Lattice
from asr.lattice.paths import to_end
from asr.lattice.rescore import room_for
from lmbuild.unit_scorer.scorer import UnitScorer
from lmbuild.unit_scorer.steps import advance_exactly, finish
from lmbuild.unit_scorer.tables import Records, Tables
from segmul.runtime.jit import kernel


def rescore_units(lattice: Lattice, scorer: UnitScorer) -> Lattice:
    spelt = [[], *map(scorer.language.units, lattice.vocabulary[1:])]
    units = np.array([scorer.unit_id(unit) for word in spelt for unit in word], np.int64)
    starts = np.cumsum([0, *map(len, spelt)])
    room = room_for(lattice)
    # Trigrams first, so that the new model chooses the paths to keep.
    for order in sorted({3, max(3, scorer.order)}):
        lattice = expand(lattice, order, room).lattice
        is_over = to_end(lattice, (lattice.word != NULL).astype(float)) == 0
        arcs = lattice.first_arc, lattice.target, lattice.word, lattice.scores()
        weight = lattice.language_weight / lattice.scale
        language = _score(scorer.tables, scorer.start(), units, starts, *arcs, weight, is_over)
        lattice = replace(lattice, language=language)
    return lattice


@kernel
def _score(
    tables: Tables,
    start: Records,
    units: NDArray[np.int64],
    starts: NDArray[np.int64],
    first_arc: Ints,
    target: Ints,
    word: Ints,
    other_scores: Floats,
    weight: float,
    is_over: NDArray[np.bool_],
) -> Floats:
    """Each arc's language score. An arc after which no word can come also pays for the end."""
    language = np.zeros(len(word))
    states, best = [start] * len(is_over), np.full(len(is_over), -np.inf)
    best[0] = 0.0
    # A node often has one word with several ends, which is scored once.
    scored_at = np.full(len(starts), -1)
    word_scores, word_states = np.zeros(len(starts)), [start] * len(starts)
    for node in range(len(is_over)):
        if node and is_over[node]:
            continue
        for arc in range(first_arc[node], first_arc[node + 1]):
            said, reached = word[arc], target[arc]
            if scored_at[said] != node:
                total, state = 0.0, states[node]
                for unit in units[starts[said] : starts[said + 1]]:
                    score, state = advance_exactly(tables, state, unit)
                    total += score
                scored_at[said], word_scores[said], word_states[said] = node, total, state
            language[arc] = word_scores[said]
            if is_over[reached]:
                language[arc] += finish(tables, word_states[said])
            so_far = best[node] + other_scores[arc] + weight * language[arc]
            if so_far > best[reached]:
                best[reached], states[reached] = so_far, word_states[said]
        states[node] = start
    return language
