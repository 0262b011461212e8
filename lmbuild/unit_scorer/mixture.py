"""The file of a mixture by units: JSON that names ARPA models and gives their weights."""

import json
import math
import os
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from lmbuild.arpa.layout import entry_blocks
from segmul.errors import InputError, refuse_newer
from segmul.files.paths import PathLike, as_path
from segmul.files.reading import read_text
from segmul.files.writing import write_text

VERSION = 1
SUFFIX = ".json"
_FORMAT = "segmul mixture"


class Part(NamedTuple):
    path: Path
    weight: float


def names_mixture(path: PathLike) -> bool:
    """Whether a file of this name, compressed or not, is for a mixture."""
    suffixes = [suffix.lower() for suffix in Path(path).suffixes]
    if suffixes[-1:] in ([".gz"], [".bz2"], [".xz"]):
        suffixes.pop()
    return suffixes[-1:] == [SUFFIX]


def is_mixture(path: PathLike) -> bool:
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as stream:
        return names_mixture(path) or _FORMAT.encode() in stream.read(64)


def read_parts(path: PathLike) -> list[Part]:
    """A mixture's models, with weights that sum to 1. Any other model is its own only part."""
    path = as_path(path)
    if not is_mixture(path):
        return [Part(path, 1.0)]
    listed = _listed(path)
    # A link to a mixture must find the models that lie beside the mixture itself.
    folder = (path.resolve() if path.is_symlink() else path).parent
    total = sum(weight for _, weight in listed)
    for name, _ in listed:
        if not os.path.isfile(folder / name):  # noqa: PTH113 (which raises for no name)
            raise InputError(
                f"{path}: its model {folder / name} is missing. Paths are relative to the "
                "mixture's file, so move the two together."
            )
        if is_mixture(folder / name):
            raise InputError(f"{path}: {name} is a mixture itself. List its ARPA models instead.")
    return [Part(folder / name, weight / total) for name, weight in listed]


def model_files(path: PathLike) -> list[Path]:
    """The ARPA files behind a model."""
    return [part.path for part in read_parts(path)]


def model_words(path: PathLike) -> set[str]:
    """Of the ARPA files behind a model, whose longer n-grams are not read."""
    words: set[str] = set()
    for file in model_files(path):
        for _, block in takewhile(lambda run: run[0] == 1, entry_blocks(file, [], set())):
            words.update(word for line in block.lines() for word in line.split()[1:2])
    return words


def write_mixture(path: PathLike, parts: Sequence[Part]) -> None:
    folder = Path(path).resolve().parent
    models = [
        {
            "path": Path(os.path.relpath(model.parent.resolve() / model.name, folder)).as_posix(),
            "weight": weight,
        }
        for model, weight in parts
    ]
    content = {"format": _FORMAT, "version": VERSION, "models": models}
    write_text(path, json.dumps(content, ensure_ascii=False, indent=1) + "\n")


def _listed(path: Path) -> list[tuple[str, float]]:
    text = read_text(Path(path))
    try:
        content: Any = json.loads(text)
        if content["format"] == _FORMAT:
            refuse_newer(path, content["version"], VERSION)
            listed = [(os.fspath(m["path"]), float(m["weight"])) for m in content["models"]]
            weights = [weight for _, weight in listed]
            if min(weights) > 0 and math.isfinite(sum(weights)):
                return listed
    except InputError:
        raise
    except ValueError, TypeError, KeyError, OverflowError, RecursionError:
        pass
    raise InputError(
        f"{path}: not a mixture, which lists models, each with a path and a weight above 0. "
        f"`segmul mix -o NAME{SUFFIX}` writes one."
    )
