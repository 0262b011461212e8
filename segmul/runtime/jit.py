"""The one way kernels are compiled: cached on disk, and free of the interpreter lock.

Kernels often cast an index, as in `costs[np.uint64(arc)]`. Numba counts a negative index from the
end, as Python does, and the test for one slows a hot loop and keeps it from being vectorised. An
unsigned index needs no test. The cast never changes a result, so read past it. Numba adds unsigned
to signed 64-bit integers as signed or as floats, so their constants are cast too: `np.uint64(1)`.

A cached kernel is compiled again only when its own file changes. After editing a step or a kernel
that other files call, delete their `__pycache__`.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

import numba
import numpy as np
from numba.core import caching, event
from numba.core.runtime import rtsys

from segmul.runtime.compiling import announce

wide = cast(Callable[[object], int], np.int64)
"""Makes any integer 64 bits wide, so that the kernel that gets it is compiled for one type only."""


_ALWAYS = {"error_model": "numpy", "no_cfunc_wrapper": True}


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        announce()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _Announcer())


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    """Loads a kernel without importing the rest of the compiler, which takes 0.3 seconds.

    Machine code needs only numba's runtime, unless it hashes strings, which no kernel may do.
    """

    def load_overload(self, signature: object, context: object) -> object:
        rtsys.initialize(context)
        with suppress(Exception):  # these are numba's internals, and its own way remains
            return self._load_overload(signature, context)
        return super().load_overload(signature, context)


def _cached[Function: Callable[..., Any]](function: Function, **options: object) -> Function:
    compiled = numba.njit(nogil=True, **_ALWAYS, **options)(function)
    compiled._cache = _QuickCache(function)
    return cast(Function, compiled)


def kernel[Function: Callable[..., Any]](function: Function) -> Function:
    return _cached(function)


def vector_kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """A kernel whose float sums may be reordered for SIMD. Infinities keep their meaning."""
    return _cached(function, fastmath={"reassoc", "contract", "arcp", "nsz", "afn"})


def inline[Function: Callable[..., Any]](function: Function) -> Function:
    """A small step of a hot loop, compiled into the kernels that call it."""
    return cast(Function, numba.njit(inline="always", **_ALWAYS)(function))


def borrowing[Function: Callable[..., Any]](function: Function) -> Function:
    """A step that makes no array, and so need not count references to those that it is given.

    In an `inline` step with loops or branches, that counting can triple a kernel's time.
    """
    compile_it = numba.njit(forceinline=True, _nrt=False, no_cpython_wrapper=True, **_ALWAYS)
    return cast(Function, compile_it(function))


@inline
def log_add(a: float, b: float) -> float:
    """log(exp(a) + exp(b)), without overflow. Either may be minus infinity."""
    high, low = max(a, b), min(a, b)
    return high if low == -np.inf else high + np.log1p(np.exp(low - high))
