"""Hypotheses as sclite reads them: `words (id)`."""

import os
from collections.abc import Iterable
from pathlib import Path

from lmbuild.errors import InputError
from lmbuild.text.reading import PathLike
from lmbuild.text.writing import write_lines


def check_writable(path: Path | None) -> None:
    """So that a wrong output path is found before the decoding and not after it."""
    if path is None or str(path) == "-" or path.is_char_device() or path.is_fifo():
        return
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot be written as a file. Give another name with -o.")


def write_trn(path: PathLike | None, hypotheses: Iterable[tuple[str, str]]) -> None:
    write_lines(path, (f"{text} ({name})".lstrip() for name, text in hypotheses))
