"""Paths that carry the encoding of their text, and a guard against overwriting an input.

Outputs are declared before the work, and whatever reads a file calls `check_input` first. So a file
in a folder, or one that a manifest lists, is as safe as one that was named.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, overload

from segmul.errors import InputError

PathLike = str | os.PathLike[str]
Sources = PathLike | Sequence[PathLike]


@overload
def encoded(source: PathLike, encoding: str | None) -> Path: ...
@overload
def encoded(source: PathLike | None, encoding: str | None) -> Path | None: ...
def encoded(source: PathLike | None, encoding: str | None) -> Path | None:
    """A path whose text, unless it is plainly Unicode, is read as `encoding`.

    Every path made from it inherits that, such as a folder's files. `Path(...)` drops it.
    """
    if source is None:
        return None
    return _path_type(encoding)(source) if encoding else as_path(source)


def all_encoded(sources: Sources, encoding: str | None) -> list[Path]:
    listed = [sources] if isinstance(sources, str | os.PathLike) else sources
    return [encoded(source, encoding) for source in listed]


def as_path(source: PathLike) -> Path:
    """Like `Path(source)`, but keeps an encoding."""
    return source if isinstance(source, Path) else Path(source)


def encoding_of(path: Path) -> str | None:
    return getattr(path, "encoding", None)


@cache
def _path_type(encoding: str) -> type[Path]:
    """A class for each encoding, since the class is all that pathlib hands on to a new path."""

    def pickled(path: Path) -> tuple[Any, ...]:
        return encoded, (str(path), encoding)

    return type("EncodedPath", (type(Path()),), {"encoding": encoding, "__reduce__": pickled})


_outputs: ContextVar[tuple[Path, ...]] = ContextVar("outputs", default=())


@contextmanager
def replacing(*outputs: PathLike | None) -> Iterator[None]:
    """Inside, reading any of `outputs` that exists already is refused."""
    paths = [Path(output) for output in outputs if output is not None and str(output) != "-"]
    token = _outputs.set((*_outputs.get(), *(p for p in paths if p.is_file() or p.is_dir())))
    try:
        yield
    finally:
        _outputs.reset(token)


def check_input(path: Path) -> None:
    for output in _outputs.get():
        with suppress(OSError):
            if output.samefile(path):
                raise InputError(
                    f"{output}: is also an input, which the output would replace. Give the "
                    "output another name."
                )
