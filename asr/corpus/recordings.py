"""Finds the recordings that a corpus names."""

import os
from collections.abc import Sequence
from pathlib import Path

from asr.corpus.utterance import is_file
from segmul.errors import InputError
from segmul.files.signatures import AUDIO_SUFFIXES

_AUDIO_FOLDERS = ("clips", "audios", "audio", "wavs", "wav")
_TRANSCRIPT_FOLDERS = ("stm", "transcript", "transcripts", "txt", "text", "etc")
_NAMES_TO_TRY = 20
_MOST_FOLDERS = 20_000


def root_of(names: Sequence[str], folder: Path, part: str = "") -> Path:
    """Where relative `names` start: in the `folder` that lists them, if they are found there.

    Published corpora keep their clips in a folder of their own, and toolkits' paths start where
    their scripts run, which is usually a folder or two up.
    """
    folder = folder.absolute()
    relative = [name for name in names if not Path(name).is_absolute()][:_NAMES_TO_TRY]
    usual = [folder / name for name in _AUDIO_FOLDERS]
    below = [*(place / part for place in usual), folder / part, *usual]
    for root in (folder, *below, *folder.resolve().parents[:3], Path.cwd()):
        if any(is_file(root / name) for name in relative):
            return root
    are_bare = all(len(Path(name).parts) == 1 for name in relative)
    return next((root for root in below if are_bare and root != folder and root.is_dir()), folder)


def recordings_named(names: Sequence[str], listing: Path) -> dict[str, Path]:
    """Those of `names` that are audio files, with or without suffix, at any depth by `listing`."""
    folder = listing.absolute().parent
    if folder.name.lower() in _TRANSCRIPT_FOLDERS:
        folder = folder.parent
    wanted = set(names)
    found: dict[str, list[Path]] = {}
    walk = zip(range(_MOST_FOLDERS), os.walk(folder, followlinks=True), strict=False)
    for _, (above, folders, files) in walk:
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for file in (Path(above, name) for name in sorted(files)):
            if file.suffix.lower() in AUDIO_SUFFIXES:
                relative = file.relative_to(folder)
                ways = {
                    file.name,
                    file.stem,
                    relative.as_posix(),
                    relative.with_suffix("").as_posix(),
                }
                for name in ways & wanted:
                    found.setdefault(name, []).append(file)
    return {name: _only(files, listing) for name, files in found.items()}


def channel_number(name: str, place: str, first: int) -> int:
    """Counted from 0. Letters start at A, and numbers at `first`."""
    if name.upper() in ("A", "B"):
        return "AB".index(name.upper())
    if not (name.isdecimal() and len(name) < 4 and int(name) >= first):
        raise InputError(f"{place}: '{name}' is not a channel. Give A, B or a number from {first}.")
    return int(name) - first


def _only(files: list[Path], listing: Path) -> Path:
    """One recording in two formats is one recording. A name in two folders is not."""
    own = [file for file in files if listing.stem in file.parent.parts] or files
    if len({file.resolve().parent for file in own}) > 1:
        raise InputError(
            f"{listing}: both {own[0]} and {own[-1]} fit one of its names. Give a table with an "
            "audio column."
        )
    return min(own, key=lambda file: AUDIO_SUFFIXES.index(file.suffix.lower()))
