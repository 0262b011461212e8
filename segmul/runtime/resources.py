"""Refuses at its start the work that memory or disk could not hold."""

import shutil
from contextlib import suppress
from pathlib import Path

from segmul.errors import InputError


def require_memory(needed: int, what: str, remedy: str) -> None:
    if (free := free_memory()) is not None and free < needed:
        raise InputError(
            f"{what}: needs {_size(needed)} of memory, and {_size(free)} is free. {remedy}"
        )


def require_disk(needed: int, folder: Path, remedy: str) -> None:
    if (free := shutil.disk_usage(folder).free) < needed:
        raise InputError(
            f"{folder}: needs {_size(needed)} of disk, and {_size(free)} is free. {remedy}"
        )


def free_memory() -> int | None:
    """Known only on Linux. A container's limit counts, if it is lower."""
    bounds = []
    with suppress(OSError, ValueError, IndexError):
        available = Path("/proc/meminfo").read_text().partition("MemAvailable:")[2]
        bounds.append(1024 * int(available.split()[0]))
        bounds.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(bounds, default=None)


def _size(count: int) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"
