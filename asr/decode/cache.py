"""Files made for the decoder, kept between runs under a hash of what they were made from."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

MAX_BYTES = 2 << 30
_IN_USE_SECONDS = 3600
_PREFIX = "decoder-1-"
"""Carries the version of the formats. Only files so named are ever removed."""


@contextmanager
def cache_folder() -> Iterator[Path]:
    """The user's cache, or a temporary folder where that cannot be written."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folder = Path(os.environ.get("SEGMUL_CACHE") or Path(home, "segmul")).absolute()
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if folder.is_dir() and os.access(folder, os.W_OK):
        yield folder
    else:
        with tempfile.TemporaryDirectory(prefix="segmul-") as temporary:
            yield Path(temporary)


def cached(folder: Path, name: str, write: Callable[[Path], None]) -> Path:
    """The file for `name`, which `write` makes atomically if it is not there."""
    path = folder / f"{_PREFIX}{name}"
    try:
        os.utime(path)
    except OSError:
        write(path)
        _make_room(folder)
    return path


def _make_room(folder: Path) -> None:
    """Removes the files longest unused, except those another run may be about to load."""
    with suppress(OSError):  # another run may be doing the same
        files = [(file.stat(), file) for file in folder.glob(f"*{_PREFIX}*")]
        excess = sum(status.st_size for status, _ in files) - MAX_BYTES
        for status, file in sorted(files, key=lambda entry: entry[0].st_mtime):
            if excess > 0 and time.time() - status.st_mtime > _IN_USE_SECONDS:
                file.unlink()
                excess -= status.st_size
