"""The one way kernels are compiled: cached on disk, and free of the interpreter lock."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def vector_kernel(function: Function) -> Function:
    """A kernel whose float sums may be reordered for SIMD. Infinities keep their meaning."""
    flags = {"reassoc", "contract", "arcp", "nsz", "afn"}
    compile_it = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=flags)
    return cast(Function, compile_it(function))


def inline(function: Function) -> Function:
    """A small step of a hot loop, compiled into the kernels that call it."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
