"""Keeps warnings for the results, while the user still sees each one once, as it happens."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from segmul.errors import SegmulWarning


@contextmanager
def overheard_warnings() -> Iterator[list[str]]:
    heard: list[str] = []
    show = warnings.showwarning

    def keep(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
        if str(message) not in heard:
            show(message, category, *rest, **more)
            if issubclass(category, SegmulWarning):
                heard.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", SegmulWarning)
        warnings.showwarning = keep
        yield heard
