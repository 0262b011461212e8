"""Many small results in one stage of the cache, such as an encoder's output for each clip."""

import hashlib
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from segmul.files.npz import read_npz
from segmul.files.writing import atomic_file
from segmul.runtime.cache import MAX_BYTES, user_cache

Arrays = dict[str, NDArray[Any]]

MAX_STORED_BYTES = MAX_BYTES // 2
_saved = threading.local()


def saved_seconds() -> float:
    """The CPU seconds that this thread has not spent, since its results were cached."""
    return float(vars(_saved).get("seconds", 0))


def cpu_clock() -> float:
    return time.thread_time() + saved_seconds()


def add_to_clock(seconds: float) -> None:
    """For work that was done for this thread elsewhere: earlier, or by another program."""
    _saved.seconds = saved_seconds() + seconds


class ArrayCache:
    """A file for each key. Its checksums show damage, and then the result is made again."""

    def __init__(self, kind: str, *inputs: object) -> None:
        with user_cache() as cache:
            stage = cache.stage(kind, kind, *inputs)
            stage.run(lambda _: None)
        self.folder, self._written = stage.folder, 0

    def path(self, key: bytes) -> Path:
        return self.folder / f"{hashlib.sha256(key).hexdigest()[:32]}.npz"

    def get(self, key: bytes, make: Callable[[], Arrays]) -> Arrays:
        path = self.path(key)
        with suppress(OSError, ValueError, KeyError):  # absent or damaged
            arrays = read_npz(path)
            os.utime(path)
            add_to_clock(float(arrays.pop("cpu_seconds")))
            return arrays
        started, arrays = cpu_clock(), make()
        if self._written < MAX_STORED_BYTES:  # past that, it would only push out its own
            self._written += sum(array.nbytes for array in arrays.values())
            stored: dict[str, Any] = {"cpu_seconds": cpu_clock() - started, **arrays}
            with suppress(OSError), atomic_file(path) as stream:  # a full disk only costs time
                np.savez(stream, **stored)
            if path.name.startswith(("00", "80")):  # one new file in 128, in whichever process
                self.trim()
        return arrays

    def trim(self) -> None:
        """Removes the files longest unused, down to the budget."""
        with suppress(OSError):  # another worker may be doing the same
            files = [(file.stat(), file) for file in self.folder.glob("[!.]*.npz")]
            excess = sum(stat.st_size for stat, _ in files) - MAX_STORED_BYTES
            for stat, file in sorted(files, key=lambda pair: pair[0].st_mtime_ns):
                if excess > 0:
                    file.unlink()
                    excess -= stat.st_size
