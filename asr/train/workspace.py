"""A folder beside the output for features and finished stages, so that a killed run resumes."""

import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from segmul.errors import InputError
from segmul.files.writing import atomic_file
from segmul.runtime.cache import Cache
from segmul.runtime.workers import Workers


@dataclass(frozen=True)
class Workspace:
    """A `Record` is a dataclass whose fields are arrays, numbers or such dataclasses."""

    folder: Path

    def stage[Record](self, name: str, kind: type[Record], compute: Callable[[], Record]) -> Record:
        path = self.folder / f"{name}.npz"
        if not path.exists():
            save_arrays(path, _flattened(compute()))
        with np.load(path) as arrays:
            return _rebuilt(kind, arrays)

    def repeat[Record](
        self,
        name: str,
        record: Record,
        count: int,
        step: Callable[[Record, int], Record],
        workers: Workers,
    ) -> Record:
        """`count` numbered steps, of which only the latest result is kept."""
        path, done = self.folder / f"{name}.npz", 0
        if path.exists():
            with np.load(path) as arrays:
                record, done = _rebuilt(type(record), arrays), int(arrays["steps done"])

        def advance(number: int) -> None:
            nonlocal record
            record = step(record, number)
            save_arrays(path, {"steps done": number + 1, **_flattened(record)})

        list(workers.track(map(advance, range(done, count)), name, count - done))
        return record


def workspace_of(output: Path) -> Path:
    return output.with_name(f".{output.name}.training")


@contextmanager
def open_workspace(output: Path, inputs: Iterable[object]) -> Iterator[Workspace]:
    """What an earlier run left is kept only if `inputs` are the same. Success removes it all."""
    root = workspace_of(output)
    folder = Cache(root, ["asr"]).stage("training", "train", *map(repr, inputs)).folder
    if not folder.is_dir():
        shutil.rmtree(root, ignore_errors=True)
        folder.mkdir(parents=True)
    try:
        yield Workspace(folder)
    except InputError:  # the inputs must change, so nothing here will serve again
        shutil.rmtree(root, ignore_errors=True)
        raise
    shutil.rmtree(root, ignore_errors=True)


def save_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    with atomic_file(path) as stream:
        np.savez(stream, **arrays)


def _flattened(record: Any, prefix: str = "") -> dict[str, Any]:
    arrays = {}
    for field in fields(record):
        value, name = getattr(record, field.name), prefix + field.name
        arrays.update(_flattened(value, f"{name}.") if is_dataclass(value) else {name: value})
    return arrays


def _rebuilt[Record](kind: type[Record], arrays: Mapping[str, Any], prefix: str = "") -> Record:
    values: dict[str, Any] = {}
    for name, hint in get_type_hints(kind).items():
        if isinstance(hint, type) and is_dataclass(hint):
            values[name] = _rebuilt(hint, arrays, f"{prefix}{name}.")
        else:
            values[name] = arrays[prefix + name][()]
    return kind(**values)
