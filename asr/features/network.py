"""Features from a small time-delay network that was trained to tell the tied states apart."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from asr.features.cepstra import Analysis, Floats, mel_filters, power_spectra
from asr.features.pitch import pitch_features
from asr.neural.encoder import Encoded
from asr.sphinx_files.arrays import damaged
from segmul.files.npz import read_npz

BANDS = Analysis(lowerf=50, upperf=7900, nfilt=64, round_filters=False, unit_area=False)
FILTERS = 40
STRIDE = 3
"""Hidden layers look this many frames back and ahead, so training can skip those between."""
WINDOW = 7
INPUTS = WINDOW * (FILTERS + 3)

_FILTER_HERTZ = (70, 7300)
_FLOOR = 1e-3
"""Of a band's level in speech. What is quieter is the recording's silence, not the speaker's."""
_LOG_SCALE = 0.4


def measure(samples: NDArray[np.int16]) -> Floats:
    """For each frame: the energies of narrow mel bands, then pitch and voicing."""
    energies = power_spectra(samples, BANDS) @ mel_filters(BANDS)
    return np.hstack([energies + 1, pitch_features(samples, BANDS)])


def normalised(measured: Floats, warp: float = 1.0) -> Floats:
    """Log energies relative to the louder frames, with frequencies multiplied by `warp`."""
    energies = measured[:, :-2] @ _filters(warp)
    logs = np.log(energies)
    loudness = logs.mean(axis=1)
    level = np.exp(logs[loudness >= min(loudness.mean(), loudness.max())].mean(axis=0))
    pitch = np.pad(measured[:, -2], 1, "edge")
    slope = (4 * (pitch[2:] - pitch[:-2])).clip(-2, 2)
    return np.column_stack(
        [_LOG_SCALE * np.log(energies / level + _FLOOR), measured[:, -2:], slope]
    )


def windows(frames: Floats, centres: NDArray[np.integer]) -> Floats:
    around = centres[:, None] + np.arange(WINDOW) - WINDOW // 2
    return frames.take(around, axis=0, mode="clip").reshape(len(centres), -1)


def inverse_size(rows: Floats) -> Floats:
    """What gives each row a mean square of one."""
    squares: Floats = np.einsum("ij,ij->i", rows, rows)[:, None]
    return np.asarray(1 / np.sqrt(squares / rows.shape[1] + 1e-5), np.float32)


def with_neighbours(rows: Floats, step: int) -> Floats:
    stacked = np.empty((len(rows), 3, rows.shape[1]), np.float32)
    stacked[:step, 0] = stacked[-step:, 2] = 0
    stacked[step:, 0], stacked[:, 1], stacked[:-step, 2] = rows[:-step], rows, rows[step:]
    return stacked.reshape(len(rows), -1)


def affine(rows: Floats, layer: Floats) -> Floats:
    """A layer's last row is its bias."""
    result = rows @ layer[:-1]
    result += layer[-1]
    return result


@dataclass(frozen=True)
class Network:
    first: Floats
    """Its rows are for a window of frames, then for an encoder's channels, if there is one."""
    hidden: Floats
    """[layer, three frames' units and a bias, unit]. Each layer adds to the one before."""
    last: Floats

    def __call__(self, frames: Floats, encoded: Encoded | None = None) -> Floats:
        times = np.arange(len(frames))
        inputs = windows(frames, times)
        if encoded:
            inputs = np.hstack([inputs, encoded.at(times, len(frames))])
        units = np.maximum(affine(inputs, self.first), 0)
        for layer in self.hidden:
            stacked = with_neighbours(units * inverse_size(units), STRIDE)
            units += np.maximum(affine(stacked, layer), 0)
        return affine(units * inverse_size(units), self.last)

    @property
    def width(self) -> int:
        return int(self.last.shape[1])

    def after(self, shift: Floats, scale: Floats) -> Network:
        """This network, for an encoder's channels that have yet to be `mapped`."""
        first = self.first.copy()
        first[INPUTS:-1] *= scale[:, None]
        first[-1] -= shift @ first[INPUTS:-1]
        return Network(first, self.hidden, self.last)

    def then(self, layer: Floats) -> Network:
        """This network, followed by an affine map."""
        last = np.vstack([self.last[:-1] @ layer[:-1], affine(self.last[-1:], layer)])
        return Network(self.first, self.hidden, last.astype(np.float32))

    def write(self, path: Path) -> None:
        np.savez(path, first=self.first, hidden=self.hidden, last=self.last)

    @classmethod
    def read(cls, path: Path, encoder_width: int = 0) -> Self:
        try:
            arrays = read_npz(path)
            layers = [arrays[name].astype(np.float32) for name in ("first", "hidden", "last")]
            first, hidden, last = (layer.shape for layer in layers)
            units = first[1]
            fits = (first[0], hidden[1:], last[:-1]) == (
                INPUTS + encoder_width + 1,
                (3 * units + 1, units),
                (units + 1,),
            )
        except ValueError, LookupError, TypeError:
            fits = False
        if not fits or not all(np.isfinite(layer).all() for layer in layers):
            raise damaged(path, "is not a whole network")
        return cls(*layers)


@cache
def _filters(warp: float) -> Floats:
    """Triangles on the mel scale, as [band, filter]."""
    band_range, filter_range = np.log1p(
        np.array([(BANDS.lowerf, BANDS.upperf), _FILTER_HERTZ]) / 700
    )
    bands = np.linspace(band_range[0], band_range[1], BANDS.nfilt + 2)[1:-1]
    edges = np.linspace(filter_range[0], filter_range[1], FILTERS + 2)
    centres = np.log1p(np.expm1(edges[1:-1]) / warp).clip(bands[0], bands[-1])
    distances = np.abs(bands[:, None] - centres) / (edges[1] - edges[0])
    return np.asarray((1 - distances).clip(min=0), np.float32)
