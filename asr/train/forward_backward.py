"""Pruned forward-backward over utterance graphs. State `STATES * node + k` is a node's kth."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features.cepstra import Floats
from asr.sphinx_files.mdef import Ints
from asr.train.densities import Densities, score_block
from asr.train.graphs import STATES, Graphs
from asr.train.lanes import LANES
from segmul.runtime.jit import borrowing, kernel, wide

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


_Hmm = tuple[Graphs, States]
_Speech = tuple[Densities, Floats]
"""The mixtures, and the frames in blocks."""
_Span = tuple[int, int, int]
"""An utterance's first frame, the frame after its last, and its first state."""
_Found = tuple[Ints, Ints, Floats, Doubles, Doubles]
"""The arrays of Posteriors."""
_Scores = tuple[NDArray[np.int64], Floats, Floats, Floats]
"""For each senone, the block last scored plus one, and its peaks and totals; then scratch."""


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
    sums = np.zeros(len(states.senones)), np.zeros(len(states.senones))
    speech, hmm = (model, blocks), (graphs, states)
    count, log_likelihood = _align_all(speech, first_frames, hmm, beam, trellis, (*found, *sums))
    return Posteriors(found[0][:count], found[1][:count], found[2][:count], *sums, log_likelihood)


@borrowing
def _arcs(graphs: Graphs, state: int) -> range:
    """The arcs out of a state's node."""
    return range(graphs.first_arcs[state // STATES], graphs.first_arcs[state // STATES + 1])


@borrowing
def _hear(speech: _Speech, time: int, senones: Ints, chances: Doubles, scores: _Scores) -> float:
    """Multiplies states' `chances` by their densities at `time`, over the greatest peak among them.

    Gives that peak's log. A senone is scored for a whole block of frames when it is first needed.
    """
    (model, blocks), (scored_block, peaks, totals, scratch) = speech, scores
    block, lane, best = time // LANES, time % LANES, -np.inf
    for at in range(len(chances)):
        if chances[at] > 0:
            senone = wide(senones[at])
            if scored_block[senone] != block + 1:
                scored_block[senone] = block + 1
                score_block(model, senone, blocks, block, scratch, wide(0))
                for each in range(LANES):
                    peaks[senone, each], totals[senone, each] = scratch[0, each], scratch[1, each]
            best = max(best, peaks[senone, lane])
    for at in range(len(chances)):
        if chances[at] > 0:
            chances[at] *= totals[senones[at], lane] * np.exp(peaks[senones[at], lane] - best)
    return best


@borrowing
def _advance(hmm: _Hmm, first: int, chances: Doubles, coming: Doubles) -> tuple[int, int]:
    """Moves the `chances` of the states from `first` on by one transition, into `coming`.

    Gives the run of states that they reach.
    """
    graphs, (_, stay, entry) = hmm
    low = high = first + len(chances)
    for state, chance in enumerate(chances, first):
        if chance > 0:
            low, high = min(low, state), state + 1 if state < low else max(high, state + 1)
            coming[state] += chance * stay[state]
            leaving = chance * (1 - stay[state])
            if state % STATES < STATES - 1:
                coming[state + 1] += leaving
                high = max(high, state + 2)
                continue
            for arc in _arcs(graphs, state):
                following = STATES * graphs.successors[arc]
                coming[following] += leaving * entry[following]
                high = max(high, following + 1)
    return low, high


@kernel
def _forward(
    speech: _Speech, span: _Span, hmm: _Hmm, beam: float, trellis: _Trellis, coming: Doubles
) -> float:
    """Fills the trellis for one utterance, and gives its log likelihood.

    A state is dropped when it falls `beam` below the sum of all, or can no longer reach the end in
    time. `coming` is scratch for every state, all zero before and after.
    """
    (start, end, low), (graphs, states), (lowest, offsets, predicted, filtered) = span, hmm, trellis
    count, size = speech[0].constants.shape
    peaks, totals = np.empty((count, LANES), np.float32), np.empty((count, LANES), np.float32)
    scores = np.zeros(count, np.int64), peaks, totals, np.empty((size + 2, LANES), np.float32)
    high, log_likelihood, threshold = low + 1, 0.0, np.exp(-beam)
    coming[low] = 1.0
    for arc in _arcs(graphs, low):
        coming[STATES * graphs.successors[arc]] = 1.0
        high = STATES * graphs.successors[arc] + 1
    for time in range(start, end):
        base = offsets[time - start] - low
        lowest[time - start], offsets[time - start + 1] = low, base + high
        chances = filtered[base + low : base + high]
        for at, state in enumerate(range(low, high)):
            needed = STATES * graphs.phones_left[state // STATES] + STATES - state % STATES
            chances[at] = predicted[base + state] = coming[state] if needed <= end - time else 0.0
            coming[state] = 0.0
        best, total = _hear(speech, time, states.senones[low:high], chances, scores), chances.sum()
        log_likelihood += best + np.log(total)
        for at in range(len(chances)):
            chances[at] = chances[at] / total if chances[at] / total > threshold else 0.0
        if time < end - 1:
            low, high = _advance(hmm, low, chances, coming)
    return log_likelihood


@kernel
def _backward(
    span: _Span, hmm: _Hmm, trellis: _Trellis, ratios: Doubles, found: _Found, count: int
) -> int:
    """Adds an utterance's posteriors to `found`, after `count` entries, and gives the new count.

    It needs no densities: each posterior is shared out among its sources. `ratios` holds a state's
    posterior at the next frame over its prediction, and is all zero before and after.
    """
    (start, end, first_state), (graphs, (_, stay, entry)) = span, hmm
    lowest, offsets, predicted, filtered = trellis
    times, active, weights, occupancy, visits = found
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
                    for arc in _arcs(graphs, state):
                        following = STATES * graphs.successors[arc]
                        leaving += entry[following] * ratios[following]
                leaving *= 1 - stay[state]
            posterior = value * (staying + leaving)
            ratios[state] = posterior / predicted[base + state] if posterior > _TINY else 0.0
            occupancy[state] += posterior
            visits[state] += value * leaving
            if posterior > _MIN_POSTERIOR:
                times[count], active[count], weights[count] = time, state, posterior
                count += 1
        ratios[high:later_high], later_high = 0.0, high
    ratios[first_state:later_high] = 0.0
    return count


@kernel
def _align_all(
    speech: _Speech, first_frames: Ints, hmm: _Hmm, beam: float, trellis: _Trellis, found: _Found
) -> tuple[int, float]:
    """Fills `found` from every utterance. Gives its number of entries, and the log likelihood."""
    count, log_likelihood, scratch = 0, 0.0, np.zeros(len(hmm[1].stay) + 1)
    for at, node in enumerate(hmm[0].first_nodes[:-1]):
        span = wide(first_frames[at]), wide(first_frames[at + 1]), STATES * node
        log_likelihood += _forward(speech, span, hmm, beam, trellis, scratch)
        count = _backward(span, hmm, trellis, scratch, found, count)
    return count, log_likelihood
