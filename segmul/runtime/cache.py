"""Costly results, each in a folder under a hash of its inputs; and the user's shared cache."""

import atexit
import dataclasses
import errno
import hashlib
import json
import os
import re
import shutil
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock

from segmul.errors import overheard_warnings, warn
from segmul.files.paths import encoding_of
from segmul.files.reading import list_files
from segmul.files.writing import write_text

_FORMAT = 3
_RECORD, _LOCK = "stage.json", ".lock"
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
_REMEMBERED_BYTES = 32 << 20
_COARSEST_TICK = 2.0
"""Of a file system's clock, in seconds. A newer file could change again and keep its times."""


@dataclass(frozen=True)
class Stage:
    """One step's folder. Nothing in it is trusted until its record is written, which is last."""

    label: str
    folder: Path

    @property
    def done(self) -> bool:
        """Whether it has finished, and its files still hold what it wrote."""
        try:
            files = self._record()["files"].items()
            return all(_checksum(self.folder / name) == checksum for name, checksum in files)
        except OSError, ValueError, KeyError:
            return False

    @property
    def facts(self) -> Any:
        """What the step returned."""
        return self._record()["facts"]

    @property
    def seconds(self) -> float:
        """How long the step took, by the clock."""
        return float(self._record()["seconds"])

    def run(self, make: Callable[[Path], object]) -> Any:
        """Call `make` with the folder unless the stage is done; it returns facts fit for JSON."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / _LOCK):  # a second process waits, and finds it done
            if self.done:
                os.utime(self.folder)
                for message in self._record()["warnings"]:
                    warn(message)
            else:
                if (self.folder / _RECORD).exists():
                    warn(f"{self.folder}: the cached files are damaged, so they are made again.")
                started = time.monotonic()
                try:
                    with overheard_warnings() as heard:
                        facts = make(self.start())
                except OSError as error:
                    if error.errno in _DISK_FULL:
                        error.filename = error.filename or str(self.folder)
                    raise
                if not self.done:  # a step that works on several stages finishes them itself
                    self.finish(facts, heard, time.monotonic() - started)
        return self.facts

    def run_if_room(self, make: Callable[[Path], object]) -> bool:
        """`run`, for a step that can do without the cache. False if the disk is full."""
        try:
            self.run(make)
        except OSError as error:
            if error.errno not in _DISK_FULL:
                raise
            with suppress(OSError), FileLock(self.folder / _LOCK):
                if not self.done:
                    self._empty()
            warn(
                f"{self.folder.parent}: the disk is full, so the run goes on without the cache. "
                "Free some space, or set SEGMUL_CACHE to a folder on another disk."
            )
            return False
        return True

    def start(self) -> Path:
        """The folder. What a killed run left stays, for steps that can resume, but not drafts."""
        self.folder.mkdir(parents=True, exist_ok=True)
        if (self.folder / _RECORD).exists():  # no step may resume from damaged files
            self._empty()
        for draft in self.folder.glob(".*.partial"):
            _remove(draft)
        return self.folder

    def finish(self, facts: object, heard: Sequence[str], seconds: float = 0.0) -> None:
        files = [path for path in self.folder.rglob("[!.]*") if path.is_file()]
        sums = {path.relative_to(self.folder).as_posix(): _checksum(path) for path in files}
        record = {"version": _FORMAT, "label": self.label, "files": sums, "seconds": seconds}
        record |= {"facts": facts, "warnings": list(heard)}
        write_text(self.folder / _RECORD, json.dumps(record, ensure_ascii=False, default=_plain))

    def forget(self) -> None:
        """So that it runs again."""
        with FileLock(self.folder / _LOCK):
            self._empty()

    def _record(self) -> Any:
        return json.loads((self.folder / _RECORD).read_bytes())

    def _empty(self) -> None:
        """The record goes last, so that what a kill leaves is still known to be damaged."""
        for path in sorted(self.folder.iterdir(), key=lambda path: path.name == _RECORD):
            if path.name != _LOCK:
                _remove(path)


def _checksum(path: Path) -> str:
    status = path.stat()
    return f"{status.st_size}:{_crc(path, status.st_ino, status.st_size, status.st_ctime_ns):08x}"


@lru_cache(maxsize=1 << 16)  # a run asks several times whether a stage is done
def _crc(path: Path, *_stamp: int) -> int:
    crc = 0
    with path.open("rb", buffering=0) as stream:
        while block := stream.read(1 << 18):
            crc = zlib.crc32(block, crc)
    return crc


def _remove(path: Path) -> None:
    shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()


class Cache:
    def __init__(self, folder: Path, code: Sequence[str]) -> None:
        """`code` names the packages and modules that make the stages, which an edit outdates."""
        self.folder, self._code = Path(folder).absolute(), list(map(code_hash, code))
        self.hashes: dict[Path, str] = {}
        """Of the input files and folders met so far."""

    def stage(self, kind: str, label: str, *inputs: object) -> Stage:
        """`inputs` are settings, paths (which stand for their content) and earlier stages."""
        key = self.digest([_FORMAT, self._code, kind, inputs])
        return Stage(label, self.folder / f"{kind}-{key[:20]}")

    def file(
        self, kind: str, name: str, inputs: Sequence[object], write: Callable[[Path], object]
    ) -> Path:
        """A stage of one file. If the disk is full, this and later ones are temporary."""
        stage = self.stage(kind, name, *inputs)
        if not stage.run_if_room(lambda folder: write(folder / name)):
            self.folder = _temporary_folder()
            stage = self.stage(kind, name, *inputs)
            stage.run(lambda folder: write(folder / name))
        return stage.folder / name

    def digest(self, value: object) -> str:
        text = json.dumps(value, sort_keys=True, default=self._identity)
        return hashlib.sha256(text.encode()).hexdigest()

    def _identity(self, value: object) -> object:
        if isinstance(value, Stage):
            return value.folder.name
        if not isinstance(value, Path):
            return _plain(value)
        if value not in self.hashes:
            self.hashes[value] = hash_of(value)
        return self.hashes[value] + (encoding_of(value) or "")


def hash_of(path: Path) -> str:
    """SHA-256 of a file, or of a folder's file names and their hashes.

    A large file's is remembered for as long as its size and its times of change stay the same.
    """
    if path.is_dir():
        return _hash_of_files(path, list_files(path))
    status = path.stat()
    stamp = str(path.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns
    if status.st_size >= _REMEMBERED_BYTES and time.time() - status.st_ctime > _COARSEST_TICK:
        with suppress(OSError):  # the cache may be full or read-only
            stage = Cache(user_folder(), ()).stage("hash", path.name, stamp, status.st_ino)
            return str(stage.run(lambda _: _sha256(path)))
    return _sha256(path)


def _sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@cache
def code_hash(module: str) -> str:
    """Of a module's source, or of all that in a package."""
    file = Path(str(import_module(module).__file__))
    files = sorted(file.parent.rglob("*.py")) if file.name == "__init__.py" else [file]
    return _hash_of_files(file.parent, files)


def _hash_of_files(folder: Path, files: Sequence[Path]) -> str:
    listing = [(file.relative_to(folder).as_posix(), hash_of(file)) for file in files]
    return hashlib.sha256(json.dumps(listing).encode()).hexdigest()


def _plain(value: Any) -> object:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping) or hasattr(value, "model_dump"):
        return dict(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"cannot record a {type(value).__name__}")


MAX_BYTES = 2 << 30
SCRATCH = "segmul-scratch-"
"""Begins the name of a temporary folder there, which a killed run may leave."""
ANSWERS = "answers"
"""The kind that is never removed to make room, since it may have been paid for."""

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
        stage = _STAGE.fullmatch(path.name) if os.path.lexists(path / _LOCK) else None
        if stage or _LEFTOVER.fullmatch(path.name):
            size = _size(path) if path.is_dir() else path.stat().st_size
            found.append(Entry(path.stat().st_mtime, stage[1] if stage else "leftover", size, path))
    return sorted(found)


def _size(folder: os.PathLike[str]) -> int:
    """Every decode measures thousands of files, which takes twice as long with `Path`."""
    with os.scandir(folder) as held:
        return sum(
            _size(each) if each.is_dir(follow_symlinks=False) else os.lstat(each).st_size
            for each in held
        )


def remove(entry: Entry) -> None:
    _remove(entry.path)


def _make_room() -> None:
    """Spares what another run may be about to load."""
    held = [entry for entry in entries() if entry.kind != ANSWERS]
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
