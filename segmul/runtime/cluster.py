"""A Dask scheduler as an executor. Nothing imports this module until a cluster is named."""

import atexit
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any

from segmul.errors import InputError, WorkerError, missing_extra, setting

try:
    import distributed
except ImportError:
    raise missing_extra("cluster", f"{setting('cluster')}") from None


_CONNECT_SECONDS = 10
_WAIT_FOR_WORKER_SECONDS = 600  # a batch queue may take minutes to start the first


class _ClusterFuture[Result](Future[Result]):
    """Fetches the result only when asked, so a task whose worker dies is simply run again."""

    def __init__(self, task: Any) -> None:
        super().__init__()
        self.task = task

    def result(self, timeout: float | None = None) -> Result:
        result: Result = self.task.result(timeout)
        return result


class _ClusterExecutor(Executor):
    def __init__(self, client: Any) -> None:
        self.client = client

    def submit[**Arguments, Result](
        self, fn: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        # Dask rewrites the containers among a task's arguments, so hand it a closure.
        def segmul_task() -> Result:
            return fn(*args, **kwargs)

        return _ClusterFuture(self.client.submit(segmul_task, pure=False))


@contextmanager
def cluster_pool(address: str) -> Iterator[tuple[Executor, Callable[[], int]]]:
    client = _connect(address)
    if client.status != "running":
        _connect.cache_clear()
        client = _connect(address)
    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_SECONDS)
    except TimeoutError:
        raise WorkerError(f"{address}: no worker joined. Run: dask worker {address}") from None
    try:
        yield _ClusterExecutor(client), lambda: _threads(client, int(time.monotonic()))
    except distributed.KilledWorker:
        raise WorkerError(
            f"{address}: one task killed several workers in turn. Give them more memory, and "
            "look at their logs."
        ) from None
    except CancelledError:
        raise WorkerError(f"{address}: the scheduler went away. Start it and run again.") from None


@lru_cache(maxsize=1)
def _threads(client: Any, second: int) -> int:
    """Asked once a `second`, so that workers that join late get work too."""
    return sum(client.nthreads().values()) or 1


@cache
def _connect(address: str) -> Any:
    connect: Callable[..., Any] = distributed.Client
    try:
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{setting('cluster')} {address}: no Dask scheduler there ({error}). Start one with "
            "'dask scheduler' and give the address it prints."
        ) from None
    atexit.register(client.close)
    return client
