"""What a pretrained encoder made of a clip, in a byte for each number, and the store of those."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from asr.features.cepstra import Floats
from segmul.files.npz import read_npz
from segmul.files.writing import atomic_file
from segmul.runtime.cache import MAX_BYTES

FRAME_RATE = 50
MAX_STORED_BYTES = MAX_BYTES // 2


@dataclass(frozen=True)
class Encoded:
    levels: NDArray[np.uint8]
    """[frame, channel]."""
    low: Floats
    step: Floats
    """A channel's value is its `low`, plus its `step` for each level."""

    @classmethod
    def of(cls, rows: Floats) -> Self:
        low = rows.min(axis=0)
        step = (rows.max(axis=0) - low) / 255 + np.float32(1e-9)
        return cls(np.rint((rows - low) / step).astype(np.uint8), low, step)

    def at(self, times: NDArray[np.integer], length: int) -> Floats:
        """The rows at `times`, on a clock by which the clip lasts `length`."""
        rows: Floats = self.levels[(2 * times + 1) * len(self.levels) // (2 * length)] * self.step
        rows += self.low
        return rows

    def mapped(self, shift: Floats, scale: Floats) -> "Encoded":
        """Each channel less its `shift`, times its `scale`."""
        return Encoded(self.levels, (self.low - shift) * scale, self.step * scale)


@dataclass(frozen=True)
class ClipStore:
    """One encoder's folder of the cache, with a file for each clip that it has heard."""

    folder: Path

    def path(self, samples: NDArray[np.int16]) -> Path:
        return self.folder / f"{hashlib.sha256(samples.tobytes()).hexdigest()[:32]}.npz"

    def get(self, samples: NDArray[np.int16], encode: Callable[[], Floats]) -> Encoded:
        path = self.path(samples)
        with suppress(OSError, ValueError, TypeError):  # absent or damaged
            encoded = Encoded(**read_npz(path))
            os.utime(path)
            return encoded
        encoded = Encoded.of(encode())
        with suppress(OSError), atomic_file(path) as stream:  # a full cache only costs time
            np.savez(stream, levels=encoded.levels, low=encoded.low, step=encoded.step)
        if path.name.startswith(("00", "80")):  # one new clip in 128, in whichever process
            self.trim()
        return encoded

    def trim(self) -> None:
        """Removes the clips longest unused, down to the budget."""
        with suppress(OSError):  # another worker may be doing the same
            files = [(file.stat(), file) for file in self.folder.glob("[!.]*.npz")]
            excess = sum(stat.st_size for stat, _ in files) - MAX_STORED_BYTES
            for stat, file in sorted(files, key=lambda pair: pair[0].st_mtime_ns):
                if excess > 0:
                    file.unlink()
                    excess -= stat.st_size
