"""Where work runs (threads, processes or a Dask cluster) and who hears of its progress."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ThreadPoolExecutor,
)
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from importlib import import_module

from threadpoolctl import ThreadpoolController

from segmul.errors import InputError, WorkerError, setting
from segmul.runtime.processes import process_pool

Progress = Callable[[str, int, int | None], None]
"""Called with a label, the steps done, and the total if known. Done equals total at the end."""

Pool = AbstractContextManager[tuple[Executor, Callable[[], int]]]
"""An executor, and what tells how many tasks it can run at once: a cluster grows."""


@dataclass(frozen=True)
class Workers:
    """`jobs` local cores (default: all), or the Dask scheduler at the address `cluster`.

    Every kind of map is lazy, keeps the order of its items, and holds only a few in flight.
    """

    jobs: int | None = None
    cluster: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"{setting('jobs')} is {self.jobs}. Give 1 or more, or leave it out.")

    @property
    def cores(self) -> int:
        return self.jobs or os.process_cpu_count() or 1

    def map_local[Item, Result](
        self, function: Callable[[Item], Result], items: Iterable[Item], label: str = ""
    ) -> Iterator[Result]:
        """On this machine's threads, for kernels that share memory with the caller."""
        if self.cores == 1:
            return self.track(_in_turn(function, items), label, _length(items))
        pool = _closing(ThreadPoolExecutor(self.cores), self.cores)
        return self.track(_ordered(pool, function, items), label, _length(items))

    def map[Item, Result](
        self, function: Callable[[Item], Result], items: Iterable[Item], label: str = ""
    ) -> Iterator[Result]:
        """On threads or the cluster. `function` must pickle, and be safe to run twice."""
        if self.cluster is None:
            return self.map_local(function, items, label)
        return self.map_isolated(function, items, label)

    def map_isolated[Item, Result](
        self, function: Callable[[Item], Result], items: Iterable[Item], label: str = ""
    ) -> Iterator[Result]:
        """In other processes or on the cluster, for code that holds the GIL or may crash."""
        if self.cluster is None:
            pool = process_pool(self.cores)
        else:
            from segmul.runtime.cluster import cluster_pool

            pool = cluster_pool(self.cluster)
        return self.track(_ordered(pool, function, items), label, _length(items))

    def track[Item](
        self, items: Iterable[Item], label: str, total: int | None = None
    ) -> Iterator[Item]:
        """Pass `items` through, reporting each as a step of `label`."""
        if self.progress is None or not label:
            yield from items
            return
        total = total or _length(items)
        done = 0
        self.progress(label, done, total)
        for item in items:
            done += 1
            self.progress(label, done, total)
            yield item
        if done != total:
            self.progress(label, done, done)


ALL_CORES = Workers()


_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Its sums round by the number of threads. The last caller to leave lifts the limit."""
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()


@cache
def _controller() -> ThreadpoolController:
    import_module("numpy")  # only libraries that are loaded are found
    return ThreadpoolController()


def _length[Item](items: Iterable[Item]) -> int | None:
    return len(items) if isinstance(items, Sized) else None


@one_blas_thread()
def _task[Item, Result](function: Callable[[Item], Result], item: Item) -> Result:
    return function(item)


def _in_turn[Item, Result](
    function: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    with one_blas_thread():  # once, since setting it costs as much as a small task
        yield from map(function, items)


def _ordered[Item, Result](
    pool: Pool, function: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    # threadpoolctl ignores other threads than one that has set a limit, as the caller may have.
    with one_blas_thread(), pool as (executor, width):
        running: deque[Future[Result]] = deque()
        try:
            for item in items:
                running.append(executor.submit(_task, function, item))
                if len(running) > 2 * width():
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        except BrokenExecutor:
            raise WorkerError(
                "a worker process died: it crashed, was killed or ran out of memory. Run again, "
                f"with fewer {setting('jobs')} if memory is short."
            ) from None


@contextmanager
def _closing(executor: Executor, width: int) -> Iterator[tuple[Executor, Callable[[], int]]]:
    try:
        yield executor, lambda: width
    finally:
        executor.shutdown(cancel_futures=True)
