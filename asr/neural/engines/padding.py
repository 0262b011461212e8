"""Thins the padding that makes each of Whisper's inputs 30 seconds long.

Without its padding Whisper loops, but many frames of it are nearly alike. So the padding of one
probe is clustered, and a clip is encoded with one frame of each cluster. Attention counts that
frame as often as its cluster has members. After each layer, those frames are corrected by the error
that the same thinning makes on the probe.

Every part is needed. Of every n-th frame, the few that draw most of the attention are missed.
Stored frames lack what the padding takes in from a noisy clip. Uncorrected, `whisper-tiny` drifts.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from segmul.runtime.onnx_graph import Floats

CLUSTERS = 64
SOUND_FRAMES = 50
"""Those of `probe`, with its margin. They are in no cluster."""
_ROUNDS, _DIMENSIONS = 10, 512
_FILE = "padding.npz"


class States(NamedTuple):
    """Of the fully padded probe, by layer."""

    asked: Sequence[Floats]
    """The keys and values."""
    streams: Sequence[Floats]


class Padding:
    def __init__(self, folder: Path) -> None:
        with np.load(folder / _FILE) as stored:
            self._labels, self._places = stored["labels"], stored["places"]
            self._corrections = stored["corrections"]

    def places(self, kept: int) -> NDArray[np.int64]:
        """Of the first `kept` frames, and then of one for each cluster."""
        return np.concatenate([np.arange(kept), self._places])

    def bias(self, kept: int) -> Floats:
        return _bias(self._labels, kept)

    def corrections(self, kept: int) -> Floats:
        """By layer."""
        return np.pad(self._corrections, [(0, 0), (kept, 0), (0, 0)])


def _bias(labels: NDArray[np.intp], kept: int) -> Floats:
    """The log of the number of frames that each one stands for."""
    counts = np.bincount(labels[kept - SOUND_FRAMES :], minlength=CLUSTERS)
    with np.errstate(divide="ignore"):
        return np.pad(np.log(counts, dtype=np.float32), (kept, 0))


def probe() -> NDArray[np.int16]:
    """Half a second of a vowel. Padding after a voice differs from that after noise."""
    times = np.arange(8000) / 16_000
    harmonics = 140 * np.arange(1, 40)
    gains = sum(1 / (1 + ((harmonics - formant) / 120) ** 2) for formant in (700, 1200, 2600))
    buzz = np.sin(2 * np.pi * np.outer(times - times**2 / 4, harmonics)) @ gains
    return np.asarray(buzz * np.hanning(len(times)) * 3000 / buzz.std(), np.int16)


def write_padding(
    folder: Path, true: States, each_layer: Callable[[Sequence[Floats], Floats], States]
) -> None:
    """`each_layer` runs every layer on the given streams of the one before, with a bias."""
    random, rows = np.random.default_rng(0), np.zeros(1)
    for state in true.asked:  # a random projection of them all, in which each weighs the same
        centred = state[SOUND_FRAMES:] - state[SOUND_FRAMES:].mean(axis=0)
        projection = random.standard_normal((state.shape[1], _DIMENSIONS), np.float32)
        rows = rows + centred @ projection / np.linalg.norm(centred)
    labels, middles = _clusters(rows)
    places, bias = SOUND_FRAMES + middles, np.full(len(true.streams[0]), -np.inf, np.float32)
    np.maximum.at(bias, np.r_[:SOUND_FRAMES, places], _bias(labels, SOUND_FRAMES))
    pairs = zip(true.streams, each_layer(true.streams, bias).streams, strict=True)
    corrections = np.array([right[places] - thinned[places] for right, thinned in pairs])
    np.savez(folder / _FILE, labels=labels, places=places, corrections=corrections)


def _clusters(rows: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Each row's cluster by k-means, and the row nearest to each cluster's mean.

    It starts from the farthest rows, so that the rare ones get their own.
    """
    lengths = np.square(rows).sum(axis=1)
    distances, starts = np.square(rows - rows.mean(axis=0)).sum(axis=1), []
    for _ in range(CLUSTERS):
        starts.append(far := distances.argmax())
        distances = np.minimum(distances, lengths - 2 * rows @ rows[far] + lengths[far])
    means = rows[starts]
    for _ in range(_ROUNDS):
        labels = (np.square(means).sum(axis=1) - 2 * rows @ means.T).argmin(axis=1)
        for label in np.unique(labels):
            means[label] = rows[labels == label].mean(axis=0)
    away = lengths[:, None] - 2 * rows @ means.T
    return labels, np.where(labels[:, None] == np.arange(CLUSTERS), away, np.inf).argmin(axis=0)
