"""Ctrl-C ends a command at once, with status 130 and nothing left behind."""

import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from segmul.files.writing import discard_open_drafts

_STOPS = (signal.SIGINT, signal.SIGTERM)
_SECONDS_TO_UNWIND = 0.7


@contextmanager
def prompt_interrupts(tidy: Callable[[], None]) -> Iterator[None]:
    """Python hears of a signal only between kernels, and numba may then turn it into any error.

    So every error after a signal counts as the signal, and a thread ends the process, after
    calling `tidy`, if it has not unwound in time.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heard: list[int] = []

    def stop(number: int, _: FrameType | None) -> None:
        heard.append(number)
        sys.unraisablehook = lambda _: None  # as when it is raised in the compiler's callbacks
        if len(heard) == 1:  # a second would cut the cleaning up short
            raise KeyboardInterrupt

    bell, ringer = socket.socketpair()
    ringer.setblocking(False)
    unwound = threading.Event()
    threading.Thread(target=_watch, args=(bell, unwound, tidy), daemon=True).start()
    wakeup = signal.set_wakeup_fd(ringer.fileno(), warn_on_full_buffer=False)
    wanted = [number for number in _STOPS if signal.getsignal(number) is not signal.SIG_IGN]
    handlers = {number: signal.signal(number, stop) for number in wanted}
    try:
        yield
    finally:
        unwound.set()
        signal.set_wakeup_fd(wakeup)
        ringer.close()
        if heard:
            raise SystemExit(128 + heard[0]) from None
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _watch(bell: socket.socket, unwound: threading.Event, tidy: Callable[[], None]) -> None:
    with bell:
        while rung := bell.recv(1):
            if rung[0] in _STOPS and not unwound.wait(_SECONDS_TO_UNWIND):
                for worker in multiprocessing.active_children():
                    worker.kill()
                tidy()
                discard_open_drafts()
                os._exit(128 + rung[0])
