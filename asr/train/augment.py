"""Other speakers, rooms, noises and channels, simulated on band energies.

That costs a small part of doing it on samples, so every epoch can hear new copies.
"""

from functools import cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from asr.features.cepstra import Floats
from asr.features.network import BANDS, FILTERS, normalised
from asr.neural.encoder import Encoded
from segmul.runtime.jit import vector_kernel

_TEMPO_RANGE = 0.18
_WARP_RANGE = 0.16
_PITCH_BANDS = 22
_NOISE_DECIBELS = (3, 30)
_REVERBERATION_SECONDS = (0.15, 0.9)
_DIRECT_DECIBELS = (-3, 15)
_FIRST_CUT_BAND = 42
_JITTER_FRAMES = 1 << 14
_MASK_FILTERS = 7
_MASK_FRAMES = 10
_FRAMES_PER_MASK = 100
_CHANNEL_DROPOUT = 0.2
_CHANNEL_SHIFT = 0.1
_MASK_ROWS = 5
_ROWS_PER_MASK = 25


def at_another_tempo(frames: int, random: Generator) -> NDArray[np.intp]:
    """The frames to take, of which some are repeated or skipped."""
    tempo = np.exp(random.uniform(-_TEMPO_RANGE, _TEMPO_RANGE))
    return np.arange(0, frames, tempo).astype(np.intp).clip(max=frames - 1)


def perturbed(measured: Floats, other: Floats, random: Generator) -> Floats:
    """Network inputs for a changed copy of an utterance.

    `other` is more speech, from which voices in the background are drawn.
    """
    copy = measured.copy()
    energies = copy[:, :-2].copy()
    if random.random() < 0.35:
        _reverberate(energies, random)
    if random.random() < 0.5:
        _add_noise(energies, other, random)
    if random.random() < 0.15:
        _limit_band(energies, random)
    clean, heard = (e[:, :_PITCH_BANDS].sum(axis=1) for e in (copy, energies))
    correlation = (1.05 - np.exp(-1 - copy[:, -1])) * np.minimum(clean / heard, 1) ** 0.5
    copy[:, :-2], copy[:, -1] = energies, -np.log(1.05 - correlation) - 1
    copy[:, -2] *= np.exp(random.normal(0, 0.2))
    warp = round(float(np.exp(random.uniform(-_WARP_RANGE, _WARP_RANGE))), 2)
    frames = normalised(copy, warp)
    # The mean of a short utterance depends on what was said, and the range on the recording.
    frames[:, :FILTERS] *= np.exp(random.normal(0, 0.08))
    frames[:, :FILTERS] += _curve(FILTERS, 6, 0.12, random)
    return frames


def mask(frames: Floats, random: Generator) -> None:
    """Hides a few runs of filters and of frames (Park et al. 2019)."""
    for _ in range(2):
        start = random.integers(FILTERS + 3)
        frames[:, start : start + random.integers(_MASK_FILTERS)] = 0
    for start in random.integers(len(frames), size=len(frames) // _FRAMES_PER_MASK):
        frames[start : start + random.integers(_MASK_FRAMES)] = 0


def masked_encoding(
    encoded: Encoded, times: NDArray[np.integer], length: int, random: Generator
) -> Floats:
    """Standardised rows with some channels hidden, the rest shifted, and a few runs hidden."""
    width = len(encoded.low)
    kept: Floats = (random.random(width) >= _CHANNEL_DROPOUT).astype(np.float32)
    kept /= np.float32(1 - _CHANNEL_DROPOUT)
    shift = _CHANNEL_SHIFT * random.standard_normal(width, np.float32)
    rows = encoded.mapped(shift, kept).at(times, length)
    for start in random.integers(len(rows) + 1, size=len(rows) // _ROWS_PER_MASK):
        rows[start : start + random.integers(_MASK_ROWS)] = 0
    return rows


def _reverberate(energies: Floats, random: Generator) -> None:
    decay = 10 ** (-6 / (BANDS.frate * random.uniform(*_REVERBERATION_SECONDS)))
    tail = np.empty_like(energies)
    _decaying_mean(energies, decay, tail)
    _mix(energies, tail * 10 ** (-random.uniform(*_DIRECT_DECIBELS) / 10), random)


def _add_noise(energies: Floats, other: Floats, random: Generator) -> None:
    frames, bands = energies.shape
    spectrum = energies.mean(axis=0)
    if random.random() < 0.3:
        starts = random.integers(len(other), size=(random.integers(3, 7), 1))
        noise = other[(starts + np.arange(frames)) % len(other), :-2].sum(axis=0)
    else:
        colour = spectrum ** random.uniform(0, 1) * np.exp(_curve(bands, 6, 1.2, random))
        swell = np.exp(_curve(frames, 2 + frames // 30, random.uniform(0, 0.8), random))
        noise = np.outer(swell, colour)
    ratio = 10 ** (-random.uniform(*_NOISE_DECIBELS) / 10)
    _mix(energies, noise * float(ratio * spectrum.sum() / noise.mean(axis=0).sum()), random)


def _limit_band(energies: Floats, random: Generator) -> None:
    """As a telephone or a low sample rate does: beyond the edges there is only leakage."""
    low, high = random.integers(6), random.integers(_FIRST_CUT_BAND, energies.shape[1])
    leakage = 1e-5 * energies[:, low:high].mean(axis=1, keepdims=True)
    floor = leakage + np.float32(10 ** random.uniform(-6, -3) * energies.mean())
    outside = np.r_[:low, high : energies.shape[1]]
    energies[:, outside] = floor * np.exp(_jitter(len(energies), random)[:, outside])


def _mix(energies: Floats, added: Floats, random: Generator) -> None:
    """Adds sound of random phase, whose energy in any one frame is only roughly `added`."""
    added = added * np.exp(_jitter(len(energies), random))
    energies += added + np.sqrt(energies * added) * _jitter(len(energies), random).clip(-1.5, 1.5)


def _curve(length: int, knots: int, deviation: float, random: Generator) -> Floats:
    places = np.linspace(0, knots - 1, length)
    return np.interp(places, np.arange(knots), random.normal(0, deviation, knots)).astype(
        np.float32
    )


def _jitter(frames: int, random: Generator) -> Floats:
    start = random.integers(_JITTER_FRAMES - frames)
    return _jitter_table()[start : start + frames]


@cache
def _jitter_table() -> Floats:
    """How the log energy of steady noise varies: most in the low bands, which are narrowest."""
    normal = np.random.default_rng(0).standard_normal((_JITTER_FRAMES, BANDS.nfilt + 1))
    deviations = np.linspace(0.9, 0.35, BANDS.nfilt)
    return np.asarray((normal[:, 1:] + normal[:, :-1]) * deviations / np.sqrt(2), np.float32)


@vector_kernel
def _decaying_mean(energies: Floats, decay: float, out: Floats) -> None:
    """Fills `out` with each band's mean over the earlier frames, whose weights fall by `decay`."""
    for band in range(energies.shape[1]):
        out[0, band] = energies[0, band]
    for frame in range(1, len(energies)):
        for band in range(energies.shape[1]):
            out[frame, band] = (
                decay * out[frame - 1, band] + (1 - decay) * energies[frame - 1, band]
            )
