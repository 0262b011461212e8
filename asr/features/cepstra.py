"""Mel cepstra and their derivatives, number for number as pocketsphinx computes them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from asr.features.noise_removal import remove_noise
from segmul.runtime.jit import vector_kernel

Floats = NDArray[np.float32]

_LOG_FLOOR = 1e-4


@dataclass(frozen=True)
class Analysis:
    """Front-end settings, under the names and with the defaults of feat.params."""

    samprate: int = 16000
    frate: int = 100
    wlen: float = 0.025625
    nfft: int = 0
    alpha: float = 0.97
    lowerf: float = 133.33334
    upperf: float = 6855.4976
    nfilt: int = 40
    ncep: int = 13
    transform: str = "legacy"
    lifter: int = 0
    round_filters: bool = True
    unit_area: bool = True
    remove_noise: bool = False

    @classmethod
    def parse(cls, params: Mapping[str, str]) -> Self:
        readers: dict[Any, Any] = {
            int: lambda text: int(float(text)),
            bool: lambda text: text.lower() in ("yes", "true", "1"),
        }
        given = [field for field in fields(cls) if field.name in params]
        return cls(**{f.name: readers.get(f.type, f.type)(params[f.name]) for f in given})

    def params(self) -> dict[str, str]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values["nfft"] = self.fft_size
        return {
            name: ("no", "yes")[value] if isinstance(value, bool) else str(value)
            for name, value in values.items()
        }

    @property
    def shift(self) -> int:
        return int(self.samprate / self.frate + 0.5)

    @property
    def window(self) -> int:
        return int(self.wlen * self.samprate + 0.5)

    @property
    def fft_size(self) -> int:
        return self.nfft or 1 << (self.window - 1).bit_length()

    def frame_count(self, samples: int) -> int:
        """Every whole window, and one more for what is left."""
        return max((samples - self.window) // self.shift + 2, 1) if samples else 0


def power_spectra(samples: NDArray[np.int16], analysis: Analysis) -> Floats:
    frames = np.zeros((analysis.frame_count(len(samples)), analysis.fft_size), np.float32)
    window = np.hamming(analysis.window).astype(np.float32)
    _cut_frames(samples.astype(np.float32), analysis.alpha, window, analysis.shift, frames)
    spectra = np.fft.rfft(frames)
    power: Floats = np.square(spectra.real) + np.square(spectra.imag)
    return power


def cepstra(spectra: Floats, analysis: Analysis) -> Floats:
    energies = (spectra @ mel_filters(analysis)).astype(np.float64)
    if analysis.remove_noise:
        remove_noise(energies)
    return (np.log(energies + _LOG_FLOOR) @ _cosines(analysis)).astype(np.float32)


def subtract_mean(static: Floats) -> Floats:
    """Batch normalisation, whose mean leaves out frames of no energy."""
    sounding = static[static[:, 0] >= 0]
    return static - sounding.mean(axis=0) if len(sounding) else static


def with_derivatives(static: Floats) -> Floats:
    padded = static[np.arange(-3, len(static) + 3).clip(0, len(static) - 1)]
    slopes = padded[4:] - padded[:-4]
    return np.hstack([static, slopes[1:-1], slopes[2:] - slopes[:-2]])


@cache
def mel_filters(analysis: Analysis) -> Floats:
    """Triangles as [frequency bin, filter]."""
    low, high = np.log1p(np.array([analysis.lowerf, analysis.upperf]) / 700)
    edges = 700 * np.expm1(np.linspace(low, high, analysis.nfilt + 2))
    spacing = analysis.samprate / analysis.fft_size
    if analysis.round_filters:
        edges = np.floor(edges / spacing + 0.5) * spacing
    hertz = spacing * np.arange(analysis.fft_size // 2 + 1)[:, None]
    left, centre, right = edges[:-2], edges[1:-1], edges[2:]
    filters = np.minimum((hertz - left) / (centre - left), (right - hertz) / (right - centre))
    scale = 2 / (right - left) if analysis.unit_area else 1
    return np.asarray(filters.clip(min=0) * scale, np.float32)


@cache
def _cosines(analysis: Analysis) -> NDArray[np.float64]:
    count, orders = analysis.nfilt, np.arange(analysis.ncep)
    basis = np.cos(np.pi / count * np.outer(np.arange(count) + 0.5, orders))
    if analysis.transform == "legacy":
        basis[0] /= 2
        basis /= count
    else:
        basis *= np.sqrt(2 / count)
        basis[:, 0] /= np.sqrt(2) if analysis.transform == "dct" else 1
    if analysis.lifter:
        basis *= 1 + analysis.lifter // 2 * np.sin(orders * np.pi / analysis.lifter)
    return np.asarray(basis, np.float64)


@vector_kernel
def _cut_frames(samples: Floats, emphasis: float, window: Floats, shift: int, out: Floats) -> None:
    """Pre-emphasises `samples` in place, and starts each row of `out` with a windowed frame."""
    for at in range(len(samples) - 1, 0, -1):
        samples[at] -= emphasis * samples[at - 1]
    for frame in range(len(out)):
        piece, row = samples[frame * shift : frame * shift + len(window)], out[frame]
        for at in range(len(piece)):
            row[at] = piece[at] * window[at]
