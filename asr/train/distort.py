"""Other voices, rooms and microphones, simulated on samples, since an encoder takes no less."""

import zlib

import numpy as np
import soxr
from numpy.random import Generator
from numpy.typing import NDArray

_RATE = 16_000
_SPEED_RANGE = 0.15
_REVERBERATION_SECONDS = (0.15, 0.8)
_DIRECT_DECIBELS = (0, 15)
_NOISE_DECIBELS = (8, 30)

_Wave = NDArray[np.float64]


def distorted(samples: NDArray[np.int16], copy: int) -> NDArray[np.int16]:
    """The same clip and number always give the same copy, so the cache knows it again."""
    random = np.random.default_rng([zlib.crc32(samples.tobytes()), copy])
    speed = np.exp(random.uniform(-_SPEED_RANGE, _SPEED_RANGE))
    wave = soxr.resample(samples.astype(np.float64), _RATE * speed, _RATE)
    size = 1 << (len(wave) + _RATE).bit_length()
    hertz = np.asarray(np.fft.rfftfreq(size, 1 / _RATE), np.float64)
    spectrum = np.fft.rfft(wave, size)
    spectrum *= _microphone(hertz, random)
    if random.random() < 0.45:
        spectrum *= np.fft.rfft(_room(random), size)
    wave = np.fft.irfft(spectrum)[: len(wave)]
    if random.random() < 0.65:
        noise = _voices(wave, random) if random.random() < 0.2 else _hiss(hertz, random)
        ratio = 10 ** (-random.uniform(*_NOISE_DECIBELS) / 20)
        wave += noise[: len(wave)] * (ratio * wave.std() / (noise.std() + 1e-9))
    return np.asarray(np.rint(wave * (30_000 / (np.abs(wave).max() + 1e-9))), np.int16)


def _microphone(hertz: _Wave, random: Generator) -> _Wave:
    gains = _colour(hertz, 4, random)
    if random.random() < 0.2:
        gains[(hertz < random.uniform(50, 350)) | (hertz > random.uniform(3400, 7000))] *= 0.003
    return gains


def _room(random: Generator) -> _Wave:
    decay = 10 ** (-3 * np.arange(_RATE) / (_RATE * random.uniform(*_REVERBERATION_SECONDS)))
    response = random.standard_normal(_RATE) * decay
    response *= 10 ** (-random.uniform(*_DIRECT_DECIBELS) / 20) / np.sqrt((response**2).sum())
    response[0] = 1
    return np.asarray(response)


def _voices(wave: _Wave, random: Generator) -> _Wave:
    """The clip itself, backwards and several times over."""
    return np.asarray(sum(np.roll(wave[::-1], by) for by in random.integers(len(wave), size=5)))


def _hiss(hertz: _Wave, random: Generator) -> _Wave:
    white = np.fft.rfft(random.standard_normal(2 * len(hertz) - 2))
    return np.fft.irfft(white * _colour(hertz, 6, random) / (hertz + 100) ** random.random())


def _colour(hertz: _Wave, decibels: float, random: Generator) -> _Wave:
    mels = np.log1p(hertz / 700)
    curve = np.interp(mels, np.linspace(0, mels[-1], 8), random.normal(0, decibels, 8))
    return np.asarray(10 ** (curve / 20))
