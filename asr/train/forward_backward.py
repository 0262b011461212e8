"""Pruned forward-backward over utterance graphs. State `STATES * node + k` is a node's kth."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features.cepstra import Floats
from asr.sphinx_files.mdef import Ints
from asr.train.densities import Densities, Index, score_block
from asr.train.graphs import STATES, Graphs
from asr.train.lanes import LANES
from segmul.jit import inline, kernel

Doubles = NDArray[np.float64]

_MIN_POSTERIOR = 0.01
_TINY = 1e-280


class States(NamedTuple):
    """For each state of the graphs: its senone, its self-loop, and the weight of entering it."""

    senones: Ints
    stay: Doubles
    entry: Doubles


@dataclass(frozen=True)
class Posteriors:
    """At frame `times[i]`, the speech is in `states[i]` with probability `weights[i]`."""

    times: Ints
    states: Ints
    weights: Floats
    occupancy: Doubles
    """Expected frames in each state."""
    visits: Doubles
    log_likelihood: float


class _Trellis(NamedTuple):
    """For each frame, the run of states that the beam left, starting at `lowest`."""

    lowest: NDArray[np.int64]
    offsets: NDArray[np.int64]
    predicted: Doubles
    """The probability of a state given the frames before."""
    filtered: Doubles
    """The same, given this frame too."""


def forward_backward(
    model: Densities,
    blocks: Floats,
    first_frames: Ints,
    graphs: Graphs,
    states: States,
    beam: float,
) -> Posteriors:
    """Every utterance must have at least its `fewest_frames`. `beam` is a natural logarithm."""
    lengths, sizes = np.diff(first_frames).astype(int), STATES * np.diff(graphs.first_nodes)
    # Sized for the worst case: pages that the beam keeps us from touching cost nothing.
    cells, entries = (lengths * sizes).max(), int(first_frames[-1] / _MIN_POSTERIOR)
    runs = np.zeros((2, lengths.max() + 1), np.int64)
    trellis = _Trellis(runs[0], runs[1], np.empty(cells), np.empty(cells))
    found = np.empty(entries, np.int32), np.empty(entries, np.int32), np.empty(entries, np.float32)
    occupancy, visits = np.zeros((2, len(states.senones)))
    count, log_likelihood = _align_all(
        model, blocks, first_frames, graphs, states, beam, trellis, found, occupancy, visits
    )
    times, active, weights = found
    return Posteriors(
        times[:count], active[:count], weights[:count], occupancy, visits, log_likelihood
    )


@inline
def _arcs(graphs: Graphs, state: int) -> tuple[int, int]:
    node = state // STATES
    return graphs.first_arcs[node], graphs.first_arcs[node + 1]


@kernel
def _forward(
    model: Densities,
    blocks: Floats,
    times: tuple[Index, Index],
    first_state: int,
    graphs: Graphs,
    states: States,
    beam: float,
    trellis: _Trellis,
    coming: Doubles,
) -> float:
    """Fills the trellis. `coming` is scratch for every state, all zero before and after."""
    start, end = times
    lowest, offsets, predicted, filtered = trellis
    senones, stay, entry = states
    successors, phones_left = graphs.successors, graphs.phones_left
    count, size = model.constants.shape
    scratch = np.empty((size + 2, LANES), np.float32)
    peaks, totals = np.empty((count, LANES), np.float32), np.empty((count, LANES), np.float32)
    scored_block = np.zeros(count, np.int64)
    low, high, log_likelihood, threshold = first_state, first_state + 1, 0.0, np.exp(-beam)
    coming[first_state] = 1.0
    first_arc, end_arc = _arcs(graphs, first_state)
    for arc in range(first_arc, end_arc):
        coming[STATES * successors[arc]] = 1.0
        high = STATES * successors[arc] + 1
    for time in range(start, end):
        block, lane, base = time // LANES, time % LANES, offsets[time - start] - low
        lowest[time - start], offsets[time - start + 1] = low, base + high
        best = -np.inf
        for state in range(low, high):
            needed = STATES * phones_left[state // STATES] + STATES - state % STATES
            predicted[base + state] = coming[state] if needed <= end - time else 0.0
            coming[state] = 0.0
            if predicted[base + state] > 0:
                senone = np.int64(senones[state])
                if scored_block[senone] != block + 1:
                    scored_block[senone] = block + 1
                    score_block(model, senone, blocks, block, scratch, np.int64(0))
                    for at in range(LANES):
                        peaks[senone, at], totals[senone, at] = scratch[0, at], scratch[1, at]
                best = max(best, peaks[senone, lane])
        total = 0.0
        for state in range(low, high):
            value = predicted[base + state]
            if value > 0:
                senone = np.int64(senones[state])
                value *= totals[senone, lane] * np.exp(peaks[senone, lane] - best)
            filtered[base + state] = value
            total += value
        log_likelihood += best + np.log(total)
        run, low = range(low, high), high
        for state in run:
            value = filtered[base + state] / total
            filtered[base + state] = value if value > threshold else 0.0
            if value <= threshold or time == end - 1:
                continue
            if state < low:
                low, high = state, state + 1
            coming[state] += value * stay[state]
            value *= 1 - stay[state]
            if state % STATES < STATES - 1:
                coming[state + 1] += value
                high = max(high, state + 2)
                continue
            high = max(high, state + 1)
            first_arc, end_arc = _arcs(graphs, state)
            for arc in range(first_arc, end_arc):
                following = STATES * successors[arc]
                coming[following] += value * entry[following]
                high = max(high, following + 1)
    return log_likelihood


@kernel
def _align_all(
    model: Densities,
    blocks: Floats,
    first_frames: Ints,
    graphs: Graphs,
    states: States,
    beam: float,
    trellis: _Trellis,
    found: tuple[Ints, Ints, Floats],
    occupancy: Doubles,
    visits: Doubles,
) -> tuple[int, float]:
    """The backward pass needs no densities: it shares each posterior out among its sources."""
    lowest, offsets, predicted, filtered = trellis
    _, stay, entry = states
    times, active, weights = found
    successors = graphs.successors
    ratios = np.zeros(len(stay) + 1)  # of a state's posterior at the next frame to its prediction
    count, log_likelihood = 0, 0.0
    for utterance in range(len(first_frames) - 1):
        start, end = np.int64(first_frames[utterance]), np.int64(first_frames[utterance + 1])
        first_state = STATES * graphs.first_nodes[utterance]
        log_likelihood += _forward(
            model, blocks, (start, end), first_state, graphs, states, beam, trellis, ratios
        )
        later_high = 0
        for time in range(end - 1, start - 1, -1):
            low = lowest[time - start]
            base = offsets[time - start] - low
            high = offsets[time - start + 1] - base
            for state in range(low, high):  # upward, so that later states still hold old ratios
                value, staying, leaving = filtered[base + state], 0.0, 1.0
                if value > 0 and time < end - 1:
                    staying, leaving = stay[state] * ratios[state], ratios[state + 1]
                    if state % STATES == STATES - 1:
                        leaving = 0.0
                        first_arc, end_arc = _arcs(graphs, state)
                        for arc in range(first_arc, end_arc):
                            following = STATES * successors[arc]
                            leaving += entry[following] * ratios[following]
                    leaving *= 1 - stay[state]
                posterior = value * (staying + leaving)
                ratios[state] = posterior / predicted[base + state] if posterior > _TINY else 0.0
                occupancy[state] += posterior
                visits[state] += value * leaving
                if posterior > _MIN_POSTERIOR:
                    times[count], active[count], weights[count] = time, state, posterior
                    count += 1
            for state in range(high, later_high):
                ratios[state] = 0.0
            later_high = high
        for state in range(first_state, later_high):
            ratios[state] = 0.0
    return count, log_likelihood
