"""Paths for libraries in C, which on Windows cannot open a name with letters outside ASCII."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from segmul.errors import InputError

ASCII_ONLY = sys.platform == "win32"


def native_folder() -> tempfile.TemporaryDirectory[str]:
    """A temporary folder that such a library can open. The usual one lies in the user's home."""
    places = [tempfile.gettempdir(), *map(os.environ.get, ("PUBLIC", "ProgramData"))]
    for place in filter(None, places):
        if place.isascii() or not ASCII_ONLY:
            return tempfile.TemporaryDirectory(
                prefix="segmul-", dir=place, ignore_cleanup_errors=True
            )
    raise InputError(f"{places[0]}: has letters outside ASCII. Set TEMP to a folder with none.")


@contextmanager
def native_path(path: Path) -> Iterator[str]:
    """The file or folder itself if it can be opened so, or else a temporary link or copy."""
    if not ASCII_ONLY or str(path).isascii():
        yield str(path)
        return
    with native_folder() as folder:
        twin = str(Path(folder, "input"))
        if path.is_dir():
            shutil.copytree(path, twin, copy_function=_link_or_copy)
        else:
            _link_or_copy(str(path), twin)
        yield twin


def _link_or_copy(source: str, twin: str) -> None:
    try:
        os.link(source, twin)
    except OSError:  # as on another drive
        shutil.copyfile(source, twin)
