"""Paths that carry the encoding of their text, so that nothing else has to pass it along."""

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, overload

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
