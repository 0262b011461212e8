"""The hidden file or folder in which an output grows, and the removal of those left behind."""

import glob
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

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
