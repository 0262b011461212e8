"""The cache that all of a user's commands share: where it is, what it holds, and its budget."""

import atexit
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from segmul.cache import Cache

MAX_BYTES = 2 << 30
SCRATCH = "segmul-scratch-"
"""Begins the name of a temporary folder there, which a killed run may leave."""

_IN_USE_SECONDS = 3600
_STAGE = re.compile(r"(\w+)-[0-9a-f]{20}")
_LEFTOVER = re.compile(rf"{SCRATCH}\w+|decoder-1-[\w.-]+")


class Entry(NamedTuple):
    last_used: float
    kind: str
    size: int
    path: Path


@contextmanager
def user_cache(*code: str) -> Iterator[Cache]:
    """It is cut to its budget afterwards. If it cannot be written, a temporary one stands in."""
    folder = user_folder()
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    writable = folder.is_dir() and os.access(folder, os.W_OK)
    yield Cache(folder if writable else _temporary_folder(), code)
    with suppress(OSError):  # another run may be doing the same
        _make_room()


def user_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(os.environ.get("SEGMUL_CACHE") or Path(home, "segmul"))


def entries() -> list[Entry]:
    """What segmul put there, the longest unused first. The folder may hold the user's files too."""
    found = []
    for path in user_folder().glob("*"):
        stage = _STAGE.fullmatch(path.name) if os.path.lexists(path / ".lock") else None
        if stage or _LEFTOVER.fullmatch(path.name):
            size = sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())
            found.append(Entry(path.stat().st_mtime, stage[1] if stage else "leftover", size, path))
    return sorted(found)


def remove(entry: Entry) -> None:
    shutil.rmtree(entry.path) if entry.path.is_dir() else entry.path.unlink()


def _make_room() -> None:
    """Spares what another run may be about to load."""
    held = entries()
    excess = sum(entry.size for entry in held) - MAX_BYTES
    for entry in held:
        if excess > 0 and time.time() - entry.last_used > _IN_USE_SECONDS:
            remove(entry)
            excess -= entry.size


@cache
def _temporary_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="segmul-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
