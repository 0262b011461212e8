"""A folder of lattices: a file for each utterance, and an index with their order and language."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

from segmul.errors import InputError, refuse_newer
from segmul.files.paths import PathLike
from segmul.files.reading import list_files, read_text
from segmul.files.writing import atomic_folder, write_text

INDEX = "lattices.json"
VERSION = 1
_SUFFIXES = (".slf", ".lat", ".htk")


class Index(NamedTuple):
    files: dict[str, Path]
    """By id."""
    lang: str | None = None
    open_vocabulary: bool = False


def file_name(utterance: str) -> str:
    safe = "".join(c if c.isalnum() else quote(c, safe="") for c in utterance)
    return f"{'%2E' + safe[1:] if safe.startswith('.') else safe}.slf"


@contextmanager
def lattice_folder(
    path: PathLike, ids: Sequence[str], lang: str | None, open_vocabulary: bool = False
) -> Iterator[Path]:
    """A draft to fill with the lattices of `ids`, which then takes the place of `path`."""
    with atomic_folder(path, INDEX, "*.slf") as draft:
        yield draft
        index = {"version": VERSION, "lang": lang, "utterances": list(ids)}
        index |= {"open_vocabulary": True} if open_vocabulary else {}
        write_text(draft / INDEX, json.dumps(index, ensure_ascii=False, indent=1) + "\n")


def read_index(folder: Path) -> Index:
    """Other tools' folders have none, and theirs is made up from the files."""
    path = folder / INDEX
    if not path.is_file():
        return Index(_unindexed(folder))
    text = read_text(Path(path))
    try:
        index = json.loads(text)
        refuse_newer(path, index["version"], VERSION)
        files = {str(name): folder / file_name(name) for name in index["utterances"]}
        lang = None if index["lang"] is None else str(index["lang"])
        return Index(files, lang, bool(index.get("open_vocabulary")))
    except InputError:
        raise
    except ValueError, TypeError, KeyError, AttributeError, RecursionError:
        raise InputError(f"{path}: the index is damaged. Delete it, or decode again.") from None


def _unindexed(folder: Path) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for file in list_files(folder):
        plain = Path(file.name.removesuffix(".gz"))
        if (
            plain.suffix in _SUFFIXES
            and (first := files.setdefault(unquote(plain.stem), file)) != file
        ):
            raise InputError(
                f"{file}: {first} has the same id. Give each system's folder by itself."
            )
    if not files:
        raise InputError(
            f"{folder}: holds no lattices ({', '.join(_SUFFIXES)}). "
            "`segmul decode --lattices` writes them."
        )
    return files
