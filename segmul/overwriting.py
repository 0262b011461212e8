"""Keeps an output from replacing an input, however the input was reached.

Outputs are declared before the work, and whatever reads a file asks here first. So a file in a
folder, or one that a manifest lists, is as safe as one that was named.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from segmul.errors import InputError
from segmul.paths import PathLike

_outputs: ContextVar[tuple[Path, ...]] = ContextVar("outputs", default=())


@contextmanager
def replacing(*outputs: PathLike | None) -> Iterator[None]:
    """Inside, reading any of `outputs` that exists already is refused."""
    paths = [Path(output) for output in outputs if output is not None and str(output) != "-"]
    token = _outputs.set((*_outputs.get(), *(p for p in paths if p.is_file() or p.is_dir())))
    try:
        yield
    finally:
        _outputs.reset(token)


def check_input(path: Path) -> None:
    for output in _outputs.get():
        with suppress(OSError):
            if output.samefile(path):
                raise InputError(
                    f"{output}: is also an input, which the output would replace. Give the "
                    "output another name."
                )
