"""Costly results, each in a folder under a hash of its inputs; and the user's shared cache."""

import atexit
import dataclasses
import hashlib
import json
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock

from segmul.errors import overheard_warnings, warn
from segmul.files.paths import encoding_of
from segmul.files.reading import list_files
from segmul.files.writing import write_text

_FORMAT = 2
_RECORD = "stage.json"


@dataclass(frozen=True)
class Stage:
    """One step's folder. Nothing in it is trusted until its record is written, which is last."""

    label: str
    folder: Path

    @property
    def done(self) -> bool:
        try:
            sizes = self._record()["files"].items()
            return all((self.folder / name).stat().st_size == size for name, size in sizes)
        except (OSError, ValueError, KeyError):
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
        with FileLock(self.folder / ".lock"):  # a second process waits, and finds it done
            if self.done:
                os.utime(self.folder)
                for message in self._record()["warnings"]:
                    warn(message)
            else:
                started = time.monotonic()
                with overheard_warnings() as heard:
                    facts = make(self.start())
                if not self.done:  # a step that works on several stages finishes them itself
                    self.finish(facts, heard, time.monotonic() - started)
        return self.facts

    def start(self) -> Path:
        """The folder. What a killed run left stays, for steps that can resume, but not drafts."""
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / _RECORD).unlink(missing_ok=True)
        for draft in self.folder.glob(".*.partial"):
            shutil.rmtree(draft) if draft.is_dir() else draft.unlink()
        return self.folder

    def finish(self, facts: object, heard: Sequence[str], seconds: float = 0.0) -> None:
        files = [path for path in self.folder.rglob("[!.]*") if path.is_file()]
        sizes = {path.relative_to(self.folder).as_posix(): path.stat().st_size for path in files}
        record = {"version": _FORMAT, "label": self.label, "files": sizes, "seconds": seconds}
        record |= {"facts": facts, "warnings": list(heard)}
        write_text(self.folder / _RECORD, json.dumps(record, ensure_ascii=False, default=_plain))

    def _record(self) -> Any:
        return json.loads((self.folder / _RECORD).read_bytes())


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
    """SHA-256 of a file, or of a folder's file names and their hashes."""
    if path.is_dir():
        return _hash_of_files(path, list_files(path))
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
