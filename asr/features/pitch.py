"""Pitch and voicing, after Ghahremani et al. (2014).

Every frame gets a pitch, voiced or not: the track is the smoothest path through the peaks of the
normalised cross-correlation, and so runs straight through pauses.
"""

from functools import cache

import numpy as np
import soxr
from numpy.typing import NDArray

from asr.features.cepstra import Analysis, Floats
from segmul.runtime.jit import vector_kernel

_RATE = 4000
_BAND_HERTZ = (60, 1000)
_WINDOW = 100
_CANDIDATES = np.geomspace(55, 500, 112)
_STEP = float(np.log(_CANDIDATES[1] / _CANDIDATES[0]))
_LAGS = np.arange(4, 78)
_MAX_JUMP = 10
_JUMP_COST = 8 * _STEP**2
_LONG_LAG_COST = 10.0
"""Per second of lag: a multiple of the period correlates as well as the period itself."""
_QUIET_SHARE = 0.1
"""Of the mean energy. Frames below it have little say in the path."""


def track_pitch(samples: NDArray[np.int16], analysis: Analysis) -> tuple[Floats, Floats]:
    """For each cepstral frame, the pitch in hertz and the correlation at that pitch."""
    frames = analysis.frame_count(len(samples))
    low = soxr.resample(samples.astype(np.float32), analysis.samprate, _RATE, "LQ")
    margin = _WINDOW + _LAGS[-1]
    signal = np.convolve(np.pad(low, 2 * margin), _band_pass(), "same")
    centres = (np.arange(frames) * analysis.shift + analysis.window / 2) * _RATE / analysis.samprate
    starts = centres.astype(np.int64) + 2 * margin - _WINDOW // 2
    by_lag, energies = np.empty((frames, len(_LAGS)), np.float32), np.empty(frames, np.float32)
    _correlate(signal, starts, by_lag, energies)
    correlations = by_lag @ _lag_interpolation()
    say = energies / (energies + _QUIET_SHARE * energies.mean() + 1)
    merits = correlations * say[:, None] * (1 - _LONG_LAG_COST / _CANDIDATES).astype(np.float32)
    path = np.empty(frames, np.int64)
    _best_path(merits, np.empty_like(merits), path)
    inner = path.clip(1, len(_CANDIDATES) - 2)
    below, at, above = (correlations[np.arange(frames), inner + step] for step in (-1, 0, 1))
    offsets = ((above - below) / np.maximum(4 * at - 2 * (below + above), 1e-3)).clip(-0.5, 0.5)
    return (_CANDIDATES[inner] * np.exp(_STEP * offsets)).astype(np.float32), at.clip(-1, 1)


def pitch_features(samples: NDArray[np.int16], analysis: Analysis) -> Floats:
    """Two columns near unit scale: log pitch around the utterance's own mean, and voicing."""
    hertz, correlation = track_pitch(samples, analysis)
    log_pitch = np.log(hertz)
    mean = np.average(log_pitch, weights=correlation.clip(0.01) ** 4)
    voicing = -np.log(1.05 - correlation) - 1
    return np.column_stack([5 * (log_pitch - mean), voicing]).astype(np.float32)


@cache
def _band_pass() -> Floats:
    taps = np.arange(-40, 41)
    low, high = (2 * f / _RATE * np.sinc(2 * f / _RATE * taps) for f in _BAND_HERTZ)
    return np.asarray((high - low) * np.hanning(len(taps)), np.float32)


@cache
def _lag_interpolation() -> Floats:
    distances = _LAGS[:, None] - _RATE / _CANDIDATES
    weights = np.sinc(distances) * np.sinc(distances / 4) * (np.abs(distances) < 4)
    return np.asarray(weights / weights.sum(axis=0), np.float32)


@vector_kernel
def _correlate(signal: Floats, starts: NDArray[np.int64], out: Floats, energies: Floats) -> None:
    """Fills `out` with each frame's normalised cross-correlation at each lag, and `energies` with
    its energy. The two windows lie half a lag before and after the frame's start.
    """
    running = np.zeros(len(signal) + 1)
    for at in range(len(signal)):
        running[at + 1] = running[at] + signal[at] * signal[at]
    for frame in range(len(starts)):
        energies[frame] = running[starts[frame] + _WINDOW] - running[starts[frame]]
        for column in range(len(_LAGS)):
            first = starts[frame] - _LAGS[column] // 2
            second = first + _LAGS[column]
            early, late = signal[first:], signal[second:]
            product = np.float32(0)
            for at in range(_WINDOW):
                product += early[at] * late[at]
            early_energy = running[first + _WINDOW] - running[first]
            late_energy = running[second + _WINDOW] - running[second]
            out[frame, column] = product / np.sqrt(early_energy * late_energy + 1)


@vector_kernel
def _best_path(merits: Floats, totals: Floats, path: NDArray[np.int64]) -> None:
    """Fills `path` with each frame's lag on the track of most merit, less the cost of its jumps.

    `merits` is by frame and lag. `totals` is scratch of the same shape.
    """
    frames, count = merits.shape
    before = np.zeros(count + 2 * _MAX_JUMP, np.float32)
    for at in range(_MAX_JUMP):
        before[at] = before[-1 - at] = -1e9
    for frame in range(frames):
        row = totals[frame]
        for at in range(count):
            row[at] = -1e9
        for jump in range(-_MAX_JUMP, _MAX_JUMP + 1):
            cost, shifted = np.float32(_JUMP_COST * jump * jump), before[_MAX_JUMP + jump :]
            for at in range(count):
                row[at] = row[at] if row[at] > shifted[at] - cost else shifted[at] - cost
        level = row[0]
        for at in range(count):
            row[at] += merits[frame, at] - level
            before[_MAX_JUMP + at] = row[at]
    low, high, cost_per_step, following = 0, count, 0.0, 0
    for frame in range(frames - 1, -1, -1):
        best = -np.inf
        for at in range(low, high):
            total = totals[frame, at] - cost_per_step * (at - following) ** 2
            if total > best:
                best, path[frame] = total, at
        following, cost_per_step = path[frame], _JUMP_COST
        low, high = max(following - _MAX_JUMP, 0), min(following + _MAX_JUMP + 1, count)
