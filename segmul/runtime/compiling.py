"""Word that a kernel is being compiled, for code that must not load numba to hear of it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_listeners: list[Callable[[], object]] = []


@contextmanager
def on_first_compile(listener: Callable[[], object]) -> Iterator[None]:
    """Calls `listener` once, on any thread, if a kernel is not found in numba's cache."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners[:] = [other for other in _listeners if other is not listener]


def announce() -> None:
    while _listeners:
        _listeners.pop(0)()
