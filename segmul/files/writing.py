"""Atomic output: a file or folder grows in a hidden draft, and appears whole or not at all."""

import bz2
import glob
import gzip
import lzma
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, BinaryIO

from segmul.errors import InputError
from segmul.files.paths import PathLike

LISTING = ".segmul"


@contextmanager
def atomic_file(path: PathLike | None) -> Iterator[BinaryIO]:
    """A binary stream to `path`, compressed if its suffix says so; None or `-` is stdout."""
    if path is None or str(path) == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target}: is a folder. Give a file name for the output.")
    if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
        with target.open("wb") as device:
            yield device
        return
    target = target.resolve()
    try:
        with draft_beside(target) as draft:
            with draft.open("wb") as raw, _compressor(raw, Path(path).suffix) as stream:
                yield stream
            draft.replace(target)
    except OSError as error:
        if error.filename in (None, str(target)):
            error.filename = os.fspath(path)
        raise


def write_lines(path: PathLike | None, lines: Iterable[str]) -> None:
    with atomic_file(path) as stream:
        for line in lines:
            stream.write(f"{line}\n".encode())


def write_text(path: PathLike | None, text: str) -> None:
    with atomic_file(path) as stream:
        stream.write(text.encode())


@contextmanager
def atomic_folder(path: PathLike, marker: str, *stale: str) -> Iterator[Path]:
    """An empty folder to fill, which then takes the place of `path`; see `check_replaceable`.

    What the earlier folder holds under other names is the user's, and stays, unless it matches one
    of the globs `stale`.
    """
    check_replaceable(path, marker)
    target = Path(path).resolve()
    with draft_beside(target, folder=True) as draft, draft_beside(target, folder=True) as old:
        yield draft
        if target.exists():
            ours = {found for pattern in stale for found in target.glob(pattern)}
            for kept in set(target.iterdir()) - ours:
                if not os.path.lexists(copy := draft / kept.name):
                    _copy(kept, copy)
            target.rename(old / "earlier")
        draft.rename(target)


@contextmanager
def listed_folder(path: Path) -> Iterator[Path]:
    """An `atomic_folder` whose names are not known in advance, so its marker lists them."""
    listed = (path / LISTING).read_text("utf-8").splitlines() if (path / LISTING).is_file() else []
    with atomic_folder(path, LISTING, *map(glob.escape, listed)) as draft:
        yield draft
        write_lines(draft / LISTING, sorted(file.name for file in draft.iterdir()))


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Refuse a second run on `folder`. The lock ends with its process, however that ends."""
    from filelock import FileLock, Timeout

    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another run is using this folder. Wait for it, or give another with -o."
        ) from None
    with lock:
        yield


def check_writable(path: Path | None) -> None:
    """So that a wrong output path is found before the work and not after it."""
    if path is None or str(path) == "-" or path.is_char_device() or path.is_fifo():
        return
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot be written as a file. Give another name with -o.")


def check_replaceable(path: PathLike, marker: str) -> None:
    """A folder is an earlier output, not the user's data, if it holds a match of glob `marker`."""
    target = Path(path)
    ours = target.is_dir() and (not any(target.iterdir()) or any(target.glob(marker)))
    if target.exists() and not ours:
        raise InputError(f"{path}: already exists and holds other data. Choose a new folder.")


def _copy(source: Path, copy: Path) -> None:
    if source.is_dir() and not source.is_symlink():
        shutil.copytree(source, copy, symlinks=True)
    else:
        shutil.copy2(source, copy, follow_symlinks=False)


def _compressor(raw: BinaryIO, suffix: str) -> AbstractContextManager[Any]:
    if suffix == ".gz":  # no name and no time, so that equal content gives equal bytes
        return gzip.GzipFile("", "wb", 4, raw, mtime=0)
    if suffix == ".xz":
        return lzma.LZMAFile(raw, "wb", preset=1)
    if suffix == ".bz2":
        return bz2.BZ2File(raw, "wb")
    return nullcontext(raw)


_SUFFIX = ".partial"
_open_drafts: set[Path] = set()


@contextmanager
def draft_beside(target: Path, folder: bool = False) -> Iterator[Path]:
    """A new, empty draft, which is removed afterwards unless it has been renamed."""
    target.parent.mkdir(parents=True, exist_ok=True)
    stem = f".{target.name[:40]}."
    if target.parent.suffix != _SUFFIX:  # a new folder has none, and may have very many files
        for earlier in target.parent.glob(f"{glob.escape(stem)}{'[0-9a-f]' * 8}{_SUFFIX}"):
            with _claimed(earlier) as abandoned:
                if abandoned:
                    _remove(earlier)
    draft = target.with_name(f"{stem}{secrets.token_hex(4)}{_SUFFIX}")
    _open_drafts.add(draft)
    try:
        draft.mkdir() if folder else draft.touch()
        with _claimed(draft):
            yield draft
    except OSError as error:
        if error.filename == str(draft):
            error.filename = str(target)
        raise
    finally:
        _remove(draft)
        _open_drafts.discard(draft)


def discard_open_drafts() -> None:
    """For a process that is about to end without unwinding."""
    for draft in list(_open_drafts):
        _remove(draft)


@contextmanager
def _claimed(draft: Path) -> Iterator[bool]:
    """Whether no living process holds the draft. A lock ends with its process, however it ends."""
    if sys.platform == "win32":  # where a file that is being written cannot be removed
        yield draft.is_file()
        return
    import fcntl

    descriptor, free = None, False
    try:
        with suppress(OSError):
            descriptor = os.open(draft, os.O_RDONLY)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            free = True
        yield free
    finally:
        if descriptor is not None:
            os.close(descriptor)


def _remove(draft: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(draft) if draft.is_dir() else draft.unlink()
