"""The encoder's one pass over the training speech."""

import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asr.neural.encoder import FRAME_RATE, Encoded, Encoder
from asr.train.distort import distorted
from asr.train.shards import Recording
from asr.train.workspace import workspace_of
from segmul.errors import setting
from segmul.runtime.resources import require_disk

_OTHER_BYTES_PER_SECOND = 100_000


def encode_for_training(encoder: Encoder, samples: NDArray[np.int16]) -> Encoded:
    """A new copy for each epoch would cost too much, so half the clips are changed for good."""
    return encoder(distorted(samples, 1) if zlib.crc32(samples.tobytes()) % 2 else samples)


def check_disk(encoder: Encoder, recordings: Sequence[Recording], output: Path) -> None:
    """What a killed run has left will be used or removed, so it counts as free."""
    seconds = sum(recording.seconds for recording in recordings)
    needed = seconds * (FRAME_RATE * encoder.width + _OTHER_BYTES_PER_SECOND)
    held = sum(file.stat().st_size for file in workspace_of(output).rglob("*.npy"))
    remedy = f"Write the model to a larger disk, or train on fewer {setting('minutes')}."
    require_disk(int(needed) - held, next(filter(Path.is_dir, output.parents)), remedy)
