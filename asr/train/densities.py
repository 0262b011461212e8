"""Mixture densities for sixteen neighbouring frames at a time, and the statistics they give."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.features.cepstra import Floats
from asr.sphinx_files.mdef import Ints
from asr.train.lanes import LANES, load, maximum, multiply_add, spread, store
from asr.train.mixtures import Mixtures
from segmul.runtime.jit import inline, kernel, vector_kernel

Index = int | np.int64
"""Kernels pass np.int64, since each other type of number would be compiled anew."""

_MIN_SHARE = 1e-3


class Densities(NamedTuple):
    """A Gaussian's log density is its constant less the sum of (x * scale + shift) squared."""

    constants: Floats
    scales: Floats
    shifts: Floats


def densities(mixtures: Mixtures) -> Densities:
    scales = np.sqrt(0.5 / mixtures.variances)
    volumes = np.log(2 * np.pi * mixtures.variances).sum(axis=2)
    return Densities(np.log(mixtures.weights) - volumes / 2, scales, -mixtures.means * scales)


@kernel
def in_blocks(frames: Floats) -> Floats:
    """Row `block * D + d` holds dimension d of the block's frames."""
    count, width = frames.shape
    blocks = np.empty(((count + LANES - 1) // LANES * width, LANES), np.float32)
    for time in range(len(blocks) // width * LANES):
        first, lane, frame = time // LANES * width, time % LANES, min(time, count - 1)
        for at in range(width):
            blocks[first + at, lane] = frames[frame, at]
    return blocks


@inline
def _exponential(power: Any) -> Any:
    """Of powers up to zero: a short series for a 64th of the power, squared six times."""
    zero, one = spread(0), spread(1)
    small = multiply_add(maximum(power, spread(-30)), spread(1 / 64), zero)
    value = multiply_add(small, spread(1 / 6), spread(1 / 2))
    value = multiply_add(small, multiply_add(small, value, one), one)
    for _ in range(6):
        value = multiply_add(value, value, zero)
    return value


@kernel
def score_block(
    model: Densities, senone: Index, blocks: Floats, block: Index, out: Floats, row: Index
) -> None:
    """From `row` on, `out` gets the best Gaussian's log density, the sum of all the densities
    relative to that one, and then each of them."""
    constants, scales, shifts = model
    _, size, width = scales.shape
    minus_one, peak = spread(-1), spread(-np.inf)
    for gaussian in range(size):
        sum_a, sum_b = spread(0), spread(0)  # two sums in turn hide the latency of each
        for at in range(width):
            scale, shift = scales[senone, gaussian, at], shifts[senone, gaussian, at]
            distance = multiply_add(load(blocks, block * width + at), spread(scale), spread(shift))
            sum_a, sum_b = sum_b, multiply_add(distance, distance, sum_a)
        score = multiply_add(sum_a, minus_one, spread(constants[senone, gaussian]))
        score = multiply_add(sum_b, minus_one, score)
        store(out, row + 2 + gaussian, score)
        peak = maximum(peak, score)
    total = spread(0)
    for gaussian in range(size):
        share = _exponential(multiply_add(peak, minus_one, load(out, row + 2 + gaussian)))
        store(out, row + 2 + gaussian, share)
        total = multiply_add(share, spread(1), total)
    store(out, row, peak)
    store(out, row + 1, total)


@inline
def _add_frame(moments: Floats, row: int, frames: Floats, time: int, weight: float) -> None:
    """Adds a weighted frame to a row of `moments`: its weight, its values, and their squares."""
    width = frames.shape[1]
    moments[row, 0] += weight
    for at in range(width):
        weighted = weight * frames[time, at]
        moments[row, np.uintp(1 + at)] += weighted
        moments[row, np.uintp(1 + width + at)] += weighted * frames[time, at]


@vector_kernel
def add_to_rows(frames: Floats, times: Ints, rows: Ints, weights: Floats, moments: Floats) -> None:
    """Adds frame `times[i]`, with `weights[i]`, to row `rows[i]` of `moments`."""
    for entry in range(len(times)):
        _add_frame(moments, rows[entry], frames, times[entry], weights[entry])


@vector_kernel
def add_to_gaussians(
    model: Densities,
    frames: Floats,
    blocks: Floats,
    times: Ints,
    senones: Ints,
    weights: Floats,
    moments: Floats,
) -> None:
    """Shares each weighted frame among its senone's Gaussians, which are the rows of `moments`."""
    count, size = model.constants.shape
    scores = np.empty((count * (size + 2), LANES), np.float32)
    scored_block: NDArray[np.int64] = np.zeros(count, np.int64)
    for entry in range(len(times)):
        senone, block, lane = np.int64(senones[entry]), times[entry] // LANES, times[entry] % LANES
        row = senone * (size + 2)
        if scored_block[senone] != block + 1:
            scored_block[senone] = block + 1
            score_block(model, senone, blocks, block, scores, row)
        scale = weights[entry] / scores[row + 1, lane]
        for gaussian in range(size):
            share = scale * scores[row + 2 + gaussian, lane]
            if share > _MIN_SHARE:
                _add_frame(moments, senone * size + gaussian, frames, times[entry], share)


def score_all(model: Densities, blocks: Floats) -> Floats:
    """[senone, frame] log densities, for all the frames that the blocks have room for."""
    count, size, width = model.scales.shape
    scores = np.empty((count, len(blocks) // width, LANES), np.float32)
    _score_all(model, blocks, np.empty((size + 2, LANES), np.float32), scores)
    return scores.reshape(count, -1)


@kernel
def _score_all(model: Densities, blocks: Floats, scratch: Floats, scores: Floats) -> None:
    """Fills `scores`, by senone, block and lane, with the log density of every frame."""
    for senone in range(scores.shape[0]):
        for block in range(scores.shape[1]):
            score_block(model, senone, blocks, block, scratch, np.int64(0))
            for lane in range(LANES):
                scores[senone, block, lane] = scratch[0, lane] + np.log(scratch[1, lane])
