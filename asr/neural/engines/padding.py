"""Stands in for the padding that makes each of Whisper's inputs 30 seconds long.

Without its padding Whisper loops, but the padding hardly depends on the clip. So it is encoded
once, and each layer's frames are clustered. Attention then counts a cluster's mean as often as it
has members. Keeping every n-th frame does worse: a few frames draw most of the attention.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from segmul.runtime.onnx_graph import Floats

_CLUSTERS, _ROUNDS = 32, 10
_FILE = "padding.npz"
_SOUND_FRAMES = 50
"""Those of `probe`, with its margin."""


class Padding:
    def __init__(self, folder: Path) -> None:
        with np.load(folder / _FILE) as stored:
            self._labels = stored["labels"]
            *self.layers, self.output = (stored[f"arr_{at}"] for at in range(len(self._labels)))

    def biases(self, kept: int) -> Floats:
        """By layer: the log of each row's count, for `kept` real frames and then the clusters."""
        members = self._labels[:, max(kept - _SOUND_FRAMES, 0) :]
        counts = [np.bincount(labels, minlength=_CLUSTERS) for labels in members]
        with np.errstate(divide="ignore"):
            return np.pad(np.log(counts, dtype=np.float32), [(0, 0), (kept, 0)])


def probe() -> NDArray[np.int16]:
    """Half a second of a vowel. Padding after a voice differs from that after noise."""
    times = np.arange(8000) / 16_000
    harmonics = 140 * np.arange(1, 40)
    gains = sum(1 / (1 + ((harmonics - formant) / 120) ** 2) for formant in (700, 1200, 2600))
    buzz = np.sin(2 * np.pi * np.outer(times - times**2 / 4, harmonics)) @ gains
    return np.asarray(buzz * np.hanning(len(times)) * 3000 / buzz.std(), np.int16)


def write_padding(folder: Path, states: Sequence[Floats]) -> None:
    """`states` are of `probe`, fully padded: each layer's keys and values, and then the output."""
    labels, means = zip(*(_clusters(rows[_SOUND_FRAMES:]) for rows in states), strict=True)
    np.savez(folder / _FILE, *means, labels=labels)


def _clusters(frames: Floats) -> tuple[NDArray[np.intp], Floats]:
    """k-means. It starts from the farthest frames, so that the rare ones get their own."""
    rows = frames.astype(np.float64)
    lengths = np.square(rows).sum(axis=1)
    distances, starts = np.square(rows - rows.mean(axis=0)).sum(axis=1), []
    for _ in range(_CLUSTERS):
        starts.append(far := distances.argmax())
        distances = np.minimum(distances, lengths - 2 * rows @ rows[far] + lengths[far])
    means = rows[starts]
    for _ in range(_ROUNDS):
        labels = (np.square(means).sum(axis=1) - 2 * rows @ means.T).argmin(axis=1)
        for label in np.unique(labels):
            means[label] = rows[labels == label].mean(axis=0)
    return labels, means.astype(np.float32)
