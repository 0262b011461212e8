"""Tells a corpus's layout from its path, and finds its train, dev and test parts."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asr.corpus.layouts import (
    aishell_transcripts,
    read_aishell,
    read_kaldi,
    read_loose_audio,
    read_sphinxtrain,
    read_vivos,
)
from asr.corpus.manifest import PART_NAMES, is_manifest, read_manifest, splits_of
from asr.corpus.utterance import Utterance
from segmul.errors import InputError, examples, nearest, warn
from segmul.files.paths import PathLike, as_path, check_input, encoded
from segmul.files.signatures import is_audio

Corpus = PathLike | Sequence[Utterance]

_PART_FILES = {"wav.scp": read_kaldi, "prompts.txt": read_vivos}


def read_corpus(
    path: PathLike, encoding: str | None = None, *, part: str | None = None
) -> list[Utterance]:
    """The utterances at `path`: a manifest, a corpus folder, or a folder of audio.

    In every layout, `FOLDER/test` names the test part of the corpus in FOLDER. `part` is the one to
    take when `path` is a folder that holds several.

    >>> read_corpus("test.tsv")[0].id
    'test-001'
    """
    source = _locate(encoded(path, encoding), part)
    utterances = _read_part(source)
    if not utterances:
        raise InputError(
            f"{source}: holds no utterances. Give a table or JSON lines with audio and text, a "
            "corpus folder such as Kaldi's or Common Voice's, or a folder of audio."
        )
    seen: dict[str, Utterance] = {}
    for utterance in utterances:
        check_input(utterance.audio)
        if (first := seen.setdefault(utterance.id, utterance)) is not utterance:
            raise InputError(
                f"{utterance.place}: the id '{utterance.id}' is also used at {first.place}. "
                "Give each utterance an id of its own."
            )
    return utterances


def utterances_of(corpus: Corpus, part: str, encoding: str | None = None) -> list[Utterance]:
    """With absolute paths, for workers that start elsewhere."""
    if isinstance(corpus, str | os.PathLike):
        return read_corpus(corpus, encoding, part=part)
    if len({utterance.id for utterance in corpus}) < len(corpus):
        raise InputError("two utterances have the same id. Give each an id of its own.")
    return [replace(utterance, audio=utterance.audio.absolute()) for utterance in corpus]


def is_corpus(path: PathLike) -> bool:
    """Whether `path` is for `read_corpus`, as opposed to a file or a pipe of transcripts."""
    path = as_path(path)
    if not path.is_file():
        return path.is_dir() or not (path.exists() or str(path) == "-")
    return path.suffix == ".fileids" or path.name in _PART_FILES or is_manifest(path)


def _locate(path: Path, part: str | None) -> Path:
    if not path.exists():
        parts = _parts(path.parent) if not path.suffix else {}
        if path.name in parts:
            return parts[path.name]
        remedy = nearest(path.name, parts) if parts else "Check the path."
        raise InputError(f"{path}: no such file, folder or part of a corpus. {remedy}")
    if path.is_file() or _is_part(path):
        return path
    parts = _parts(path)
    if not parts:
        # A folder of audio may have its manifest beside it: test/ and test.tsv.
        beside = _parts(path.parent).get(path.name)
        return beside or path
    if len(parts) == 1:
        return next(iter(parts.values()))
    if part not in parts:
        raise InputError(
            f"{path}: holds several parts ({examples(parts, 8)}). Name one, as in "
            f"{path / next(iter(parts))}."
        )
    warn(f"{path}: holds several parts, so {parts[part]} is used. Name a part to choose it.")
    return parts[part]


def _is_part(folder: Path) -> bool:
    return any((folder / name).is_file() for name in _PART_FILES)


def _parts(folder: Path) -> dict[str, Path]:
    """What `folder` holds that is a corpus by itself, by name."""
    parts: dict[str, Path] = {}
    for pattern in ("*.csv", "*.tsv"):
        parts |= {file.stem: file for file in sorted(folder.glob(pattern))}
    # Other files, such as a recogniser's output, may be JSON lines too.
    tables = [*folder.glob("*/metadata.*"), *folder.glob("data/*/metadata.*")]
    for file in sorted([*folder.glob("*.json*"), *tables]):
        if file.is_file() and _is_readable_manifest(file):
            is_beside = file.parent == folder
            parts.setdefault(
                file.name.partition(".json")[0] if is_beside else file.parent.name, file
            )
    for above in {table.parent.parent for table in tables if table in parts.values()}:
        parts = {name: above / name for name in PART_NAMES if (above / name).is_dir()} | parts
    if "metadata" in parts and len(splits := splits_of(parts["metadata"])) > 1:
        parts = {split: parts["metadata"] / split for split in splits}
    # Lhotse's, such as `vivos_cuts_test` and `supervisions_test`. The cuts win.
    for kind in ("supervisions", "cuts"):
        own = [name for name in parts if kind in re.split("[-_.]", name)]
        by_part = {name.rpartition("_")[2]: parts[name] for name in own}
        parts |= {name: file for name, file in by_part.items() if name in PART_NAMES}
    for table in sorted(folder.glob("ss-corpus-*.tsv")):  # Common Voice Spontaneous Speech
        parts = {split: table / split for split in splits_of(table)} or {table.stem: table}
    parts |= {
        part.name: part for part in sorted(folder.glob("wav/*/")) if aishell_transcripts(part)
    }
    for name in _PART_FILES:
        for pattern in (f"data/*/{name}", f"*/{name}"):
            parts |= {file.parent.name: file.parent for file in sorted(folder.glob(pattern))}
    fileids = sorted([*folder.glob("*.fileids"), *folder.glob("etc/*.fileids")])
    short = [file.stem.rpartition("_")[2] for file in fileids]
    names = short if len(set(short)) == len(short) else [file.stem for file in fileids]
    parts |= dict(zip(names, fileids, strict=True))
    return {name: path for name, path in parts.items() if not path.name.startswith(".")}


def _is_readable_manifest(path: Path) -> bool:
    try:
        return is_manifest(path)
    except InputError:
        return False


def _read_part(path: Path) -> list[Utterance]:
    if path.parent.is_file():
        return read_manifest(path.parent, split=path.name)
    if path.is_dir() and (transcripts := aishell_transcripts(path)):
        return read_aishell(path, transcripts)
    for name, read in _PART_FILES.items():
        if path.name == name:
            return read(path.parent)
        if (path / name).is_file():
            return read(path)
    if path.is_dir() or is_audio(path):
        return read_loose_audio(path)
    if path.suffix in (".fileids", ".transcription"):
        return read_sphinxtrain(path)
    return read_manifest(path)
