"""Where a recording is quiet, judged by its energy alone."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from asr.corpus.audio import Samples
from asr.recogniser import Recognition

FRAMES_A_SECOND = 50
_PAUSE_FRAMES = 20
_SYLLABLE_FRAMES = 5
_FAINTEST_DECIBELS = 10
"""Above one step of a 16-bit sample."""
_LEAST_SWING_DECIBELS = 4


def cut_at_pauses(
    blocks: Iterable[Samples], rate: int, max_seconds: float
) -> Iterator[tuple[float, Samples]]:
    """Pieces that together are all the samples, each with the time of its start."""
    most, start, held = int(max_seconds * rate), 0, np.zeros(0, np.int16)
    for block in blocks:
        held = np.concatenate([held, block])
        while len(held) > most:
            cut = quietest(held[:most], rate, 0.4, 0.95)
            yield start / rate, held[:cut]
            start, held = start + cut, held[cut:]
    yield start / rate, held


def quietest(samples: Samples, rate: int, earliest: float, latest: float) -> int:
    """The sample in the middle of the deepest pause, between two shares of the length."""
    levels = _smoothed(_decibels(samples, rate), _PAUSE_FRAMES)
    first, last = int(earliest * len(levels)), int(latest * len(levels))
    return (last - int(levels[first : last + 1][::-1].argmin())) * (rate // FRAMES_A_SECOND)


def is_silent(samples: Samples, rate: int) -> bool:
    """Whether there is nothing, or only a steady noise: speech swells with every syllable."""
    levels = _decibels(samples, rate)
    if len(levels) < _SYLLABLE_FRAMES:
        return True
    levels = _smoothed(levels, _SYLLABLE_FRAMES)
    floor = max(float(np.percentile(levels, 5)), _FAINTEST_DECIBELS - _LEAST_SWING_DECIBELS)
    return bool(levels.max() < floor + _LEAST_SWING_DECIBELS)


def loud_frames(samples: Samples, rate: int) -> NDArray[np.intp]:
    """Those that are clear of the background."""
    levels = _decibels(samples, rate)
    floor, peak = np.percentile(levels, [5, 100])
    return np.flatnonzero(levels >= max(0.75 * floor + 0.25 * peak, peak - 45))


def _decibels(samples: Samples, rate: int) -> NDArray[np.float32]:
    """Of the steps between samples, in which an offset or a rumble hardly shows."""
    size = rate // FRAMES_A_SECOND
    frames = samples[: len(samples) // size * size].reshape(-1, size).astype(np.float32)
    levels: NDArray[np.float32] = 10 * np.log10(1 + np.square(np.diff(frames)).mean(axis=1))
    return levels


def _smoothed(levels: NDArray[np.float32], width: int) -> NDArray[np.float32]:
    padded = np.pad(levels, (width // 2, (width - 1) // 2), "reflect")
    means: NDArray[np.float32] = sliding_window_view(padded, width).mean(axis=1)
    return means


def joined(pieces: Sequence[tuple[float, Recognition]]) -> Recognition:
    """Each piece comes with its start. A silent piece among others is no fault."""
    if len(pieces) == 1:
        return pieces[0][1]
    words = [word.later(start) for start, piece in pieces for word in piece.words]
    lattice = None
    if lattices := [(start, piece.lattice) for start, piece in pieces if piece.lattice]:
        from asr.lattice.alternatives import in_sequence

        lattice = in_sequence(lattices)
    faults = (piece.fault for _, piece in pieces if piece.fault and (piece.words or not words))
    failure = next((piece.fault for _, piece in pieces if piece.failed), None)
    fault = failure or next(faults, None)
    return Recognition(words, lattice=lattice, fault=fault, failed=bool(failure))
