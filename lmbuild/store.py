"""Arrays that stay in memory while the budget lasts, and go to disk after that."""

import math
import os
import sys
import tempfile
import threading
import weakref
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from segmul.errors import InputError
from segmul.files.paths import PathLike

PROGRAM_BYTES = 200 << 20

_MOST_IN_ONE_READ = 1 << 30


class Budget:
    """The bytes that stored arrays may take, and the folder for those that do not fit."""

    def __init__(self, size: int = sys.maxsize, folder: Path | None = None) -> None:
        self._free = size
        self.folder = folder
        self._lock = threading.RLock()

    def claim(self, size: int, owner: object) -> bool:
        """Set `size` bytes aside for as long as `owner` lives, if they are free."""
        with self._lock:
            if size > self._free:
                return False
            self._free -= size
        weakref.finalize(owner, self._release, size).atexit = False
        return True

    def _release(self, size: int) -> None:
        with self._lock:
            self._free += size


def spill_folder(output: PathLike | None) -> Path | None:
    """Beside `output`, since a system's temporary folder is often in memory."""
    if output is None or str(output) == "-":
        return None
    path = Path(output)
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give a file name for the output.")
    return None if path.exists() and not path.is_file() else path.resolve().parent


class Shelf:
    """Arrays that are dropped at about the same time, and so can share a file.

    The file has no name, so nothing is left behind however the process ends.
    """

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def put(self, array: NDArray[Any]) -> Stored:
        """Keeps a copy. Call it on one thread, whose allocator can then reuse what was freed."""
        return Stored(array, self)

    def write(self, array: NDArray[Any]) -> int:
        with self._lock:
            try:
                if self._file is None:
                    if self.budget.folder is not None:
                        self.budget.folder.mkdir(parents=True, exist_ok=True)
                    self._file = tempfile.TemporaryFile(dir=self.budget.folder)  # noqa: SIM115
                    weakref.finalize(self, self._file.raw.close)
                offset = self._file.seek(0, 2)
                self._file.write(np.ascontiguousarray(array).data)
                self._file.flush()
            except OSError as error:
                error.filename = str(self.budget.folder or tempfile.gettempdir())
                raise
        return offset

    def read_into(self, buffer: memoryview, offset: int) -> None:
        assert self._file is not None
        if hasattr(os, "preadv") and len(buffer) < _MOST_IN_ONE_READ:  # needs no lock
            os.preadv(self._file.fileno(), [buffer], offset)
            return
        with self._lock:
            self._file.seek(offset)
            self._file.readinto(buffer)  # type: ignore[attr-defined]


class Stored:
    """An array, wherever it is. What `load` gives must not be changed."""

    def __init__(self, array: NDArray[Any], shelf: Shelf) -> None:
        self._shape, self._dtype, self._shelf = array.shape, array.dtype, shelf
        self._array = array.copy() if shelf.budget.claim(array.nbytes, self) else None
        self._offset = shelf.write(array) if self._array is None else 0

    def __len__(self) -> int:
        return int(self._shape[0])

    def load(self, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        if self._array is not None:
            return self._array[start:stop]
        return joined([(self, start, len(self) if stop is None else stop)])


def joined(spans: Sequence[tuple[Stored, int, int]]) -> NDArray[Any]:
    """The rows from a start to a stop of each of some like arrays, as one. Made for small spans."""
    like = spans[0][0]
    array = np.empty((sum(stop - start for _, start, stop in spans), *like._shape[1:]), like._dtype)
    raw, at = array.reshape(-1).view(np.uint8).data, 0
    width = array.itemsize * math.prod(like._shape[1:])
    for stored, start, stop in spans:
        end = at + stop - start
        if stored._array is not None:
            array[at:end] = stored._array[start:stop]
        elif end > at:
            stored._shelf.read_into(raw[at * width : end * width], stored._offset + start * width)
        at = end
    return array


class StoredList:
    """Arrays to go through any number of times. The `last_pass` frees them as it goes."""

    def __init__(self, arrays: Iterable[NDArray[Any]], budget: Budget) -> None:
        self._arrays = deque(map(Shelf(budget).put, arrays))
        self.last_pass = False

    def __len__(self) -> int:
        return len(self._arrays)

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return self._drain() if self.last_pass else (array.load() for array in self._arrays)

    def _drain(self) -> Iterator[NDArray[Any]]:
        while self._arrays:
            yield self._arrays.popleft().load()
