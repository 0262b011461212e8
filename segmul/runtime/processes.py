"""Worker processes that are safe to start from any program."""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any

_starting = threading.Lock()
_PR_SET_PDEATHSIG = 1


class _Process(SpawnProcess):
    """Spawned, since forking a process that has threads can deadlock."""

    def start(self) -> None:
        # A spawned child runs the parent's main script again, unless it sees none.
        with _starting, ExitStack() as restore:
            restore.callback(sys.modules.update, __main__=sys.modules["__main__"])
            sys.modules["__main__"] = ModuleType("__main__")
            if sys.platform != "win32":  # or Ctrl-C would find the child before it ignores that
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                restore.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            restore.enter_context(_interrupt_deferred())
            super().start()


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """A child that is left half started prints a traceback. Another thread may take the signal."""
    handler, heard = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *arguments: heard.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if heard:
            handler(*heard[0])


class _Context(SpawnContext):
    def __init__(self) -> None:
        self.made: list[_Process] = []

    def Process(self, *arguments: Any, **keywords: Any) -> _Process:  # type: ignore[override]
        self.made.append(_Process(*arguments, **keywords))
        return self.made[-1]


@contextmanager
def process_pool(size: int) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """Work that is given up is not waited for."""
    context = _Context()
    with ProcessPoolExecutor(size, context, initializer=_follow_parent) as executor:
        try:
            yield executor, lambda: size
        except BaseException:
            for process in filter(_Process.is_alive, context.made):
                process.kill()
            raise


@contextmanager
def aside(function: Callable[[Any], object], argument: object) -> Iterator[None]:
    """Runs work that nothing waits for in another process, for as long as the context lasts."""
    process = _Process(target=_quietly, args=(function, argument))
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()


def may_have_children() -> bool:
    return not multiprocessing.current_process().daemon


def _quietly(function: Callable[[Any], object], argument: object) -> None:
    _follow_parent()
    with suppress(Exception):  # the parent meets the same fault, and reports it
        function(argument)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it is killed rather than wait for ever."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000, 20, 100)  # as in the command's own process
    threading.Thread(target=watch, daemon=True).start()
    if sys.platform == "linux":  # that thread cannot act while a decoder holds the interpreter
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
