"""The one store of costly results: a folder for each, under a hash of all that it was made from."""

import dataclasses
import hashlib
import json
import os
import shutil
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from filelock import FileLock

from segmul.errors import overheard_warnings, warn
from segmul.paths import encoding_of
from segmul.reading import list_files
from segmul.writing import write_text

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
