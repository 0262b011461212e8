"""Stage outputs, kept under a key made from the content of their inputs and their settings."""

import dataclasses
import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from pydantic import BaseModel

from recipes.runner.overhear import overheard_warnings
from segmul.errors import InputError, warn
from segmul.reading import list_files
from segmul.writing import write_text

_FORMAT = 1
_RECORD = "stage.json"


@dataclass(frozen=True)
class Stage:
    """One step's folder. Nothing in it is trusted until its record is written, which is last."""

    label: str
    folder: Path

    @property
    def done(self) -> bool:
        try:
            record = self._record()
            sizes = record["files"].items()
            whole = all((self.folder / name).stat().st_size == size for name, size in sizes)
            return whole and record["version"] == _FORMAT
        except (OSError, ValueError, KeyError):
            return False

    @property
    def facts(self) -> Any:
        """What the step returned."""
        return self._record()["facts"]

    def run(self, make: Callable[[Path], object]) -> Any:
        """Call `make` with the folder unless the stage is done; it returns facts fit for JSON."""
        if self.done:
            for message in self._record()["warnings"]:
                warn(message)
        else:
            with overheard_warnings() as heard:
                facts = make(self.start())
            if not self.done:  # a step that works on several stages finishes them itself
                self.finish(facts, heard)
        return self.facts

    def start(self) -> Path:
        """The folder. What a killed run left stays, for steps that can resume, but not drafts."""
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / _RECORD).unlink(missing_ok=True)
        for draft in self.folder.glob(".*.partial"):
            shutil.rmtree(draft) if draft.is_dir() else draft.unlink()
        return self.folder

    def finish(self, facts: object, heard: Sequence[str]) -> None:
        files = [path for path in self.folder.rglob("*") if path.is_file()]
        sizes = {path.relative_to(self.folder).as_posix(): path.stat().st_size for path in files}
        record = {"version": _FORMAT, "label": self.label, "files": sizes}
        record |= {"facts": facts, "warnings": list(heard)}
        write_text(self.folder / _RECORD, json.dumps(record, ensure_ascii=False, default=_plain))

    def _record(self) -> Any:
        return json.loads((self.folder / _RECORD).read_bytes())


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.hashes: dict[Path, str] = {}
        """Of the input files and folders met so far."""

    def stage(self, kind: str, label: str, *inputs: object) -> Stage:
        """`inputs` are settings, paths (which stand for their content) and earlier stages."""
        key = self.digest([self._versions, kind, inputs])
        return Stage(label, self.folder / f"{kind}-{key[:20]}")

    def digest(self, value: object) -> str:
        text = json.dumps(value, sort_keys=True, default=self._identity)
        return hashlib.sha256(text.encode()).hexdigest()

    def content_hash(self, path: Path) -> str:
        if path not in self.hashes:
            self.hashes[path] = hash_of(path)
        return self.hashes[path]

    @cached_property
    def _versions(self) -> list[str]:
        return [version("segmul"), version("pocketsphinx")]

    def _identity(self, value: object) -> object:
        if isinstance(value, Stage):
            return value.folder.name
        return self.content_hash(value) if isinstance(value, Path) else _plain(value)


def hash_of(path: Path) -> str:
    """SHA-256 of a file, or of a folder's file names and their hashes."""
    if path.is_dir():
        listing = [(file.relative_to(path).as_posix(), hash_of(file)) for file in list_files(path)]
        return hashlib.sha256(json.dumps(listing).encode()).hexdigest()
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Refuse a second run on `folder`. The lock ends with its process, however that ends."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another run is using this folder. Wait for it, or give another with -o."
        ) from None
    with lock:
        yield


def _plain(value: object) -> object:
    if isinstance(value, BaseModel):
        return dict(value)
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"cannot record a {type(value).__name__}")
