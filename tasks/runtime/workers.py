"""Where a batch runs: in this process, in local worker processes, or on a Dask cluster."""

import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from multiprocessing import resource_tracker
from typing import Any

import loky

from ...data_contracts.errors import Refused
from ...data_contracts.settings.operations import ExecutionSettings
from .batches import WORTH_WORKERS
from .process import on_cluster, start_worker, without_ctrl_c
from .version import code_version

_BLAS_THREADS = ("OMP", "OPENBLAS", "MKL")


class Workers:
    """This process alone."""

    size = 1
    local = True
    """Whether they see this process's files."""

    def call(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """Wait for `work(*arguments)`. Several threads may call at once."""
        return work(*arguments)

    def close(self) -> None:
        pass


class LocalWorkers(Workers):
    """Fresh processes that never import the caller's script, so it needs no `__main__` guard."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._lock = threading.Lock()
        self._closed = False
        if sys.platform != "win32":
            # If it were started with the first worker, it would undo `without_ctrl_c`.
            resource_tracker.ensure_running()
        self._pool = self._new_pool()

    def _new_pool(self) -> loky.ProcessPoolExecutor:
        threads = {f"{name}_NUM_THREADS": "1" for name in _BLAS_THREADS}
        return loky.ProcessPoolExecutor(
            self.size,
            initializer=start_worker,
            initargs=(os.getpid(),),
            # One large job is no leak, for which loky would warn and replace the worker.
            env=threads | {"VECLIB_MAXIMUM_THREADS": "1", "LOKY_MAX_MEMORY_LEAK_SIZE": "1e12"},
        )

    def call(self, work: Callable[..., Any], *arguments: Any) -> Any:
        pool = self._pool
        try:
            with without_ctrl_c():
                future = pool.submit(work, *arguments)
            return future.result()
        except BrokenExecutor as error:
            with self._lock:
                if self._closed:
                    raise RuntimeError("The run was stopped.") from None
                if self._pool is pool:
                    self._pool = self._new_pool()
            raise BrokenExecutor(
                "A worker process was lost. If memory ran out, lower execution.workers."
            ) from error

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self._pool.shutdown(kill_workers=True)


class DaskWorkers(Workers):
    """Jobs and results travel in the messages, and task states are kept by the flow's process.

    So the cluster needs no shared folder, no route to Prefect and none of its credentials.
    """

    local = False

    def __init__(self, address: str, wait_seconds: float) -> None:
        try:
            from dask import config
            from prefect_dask.task_runners import DaskTaskRunner
        except ImportError:
            raise Refused("execution.dask_address needs the extra `runoff[dask]`.") from None
        self._wait_seconds = wait_seconds
        self._stack = ExitStack()
        runner = DaskTaskRunner(address=address, client_kwargs={"timeout": wait_seconds})
        try:
            self._client = self._stack.enter_context(runner).client
        except ValueError as error:
            raise Refused(f"execution.dask_address: {error}") from None
        except OSError as error:
            raise ConnectionError(f"No Dask scheduler answers at {address}.") from error
        self.size = max(self._threads(), 2)
        # Large messages are by design.
        limit = {"distributed.admin.large-graph-warning-threshold": "1TB"}
        self._stack.enter_context(config.set(limit))

    def _threads(self) -> int:
        return sum(self._client.nthreads().values())

    def call(self, work: Callable[..., Any], *arguments: Any) -> Any:
        # Packed in a closure, which Dask does not search for its own collections.
        version = code_version()
        future = self._client.submit(lambda: on_cluster(version, work, *arguments), pure=False)
        last_seen = time.monotonic()
        while True:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                if future.done():
                    return future.result()
                if self._threads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > self._wait_seconds:
                    raise RuntimeError("The Dask cluster has no workers.") from None

    def close(self) -> None:
        self._stack.close()


def choose_workers(settings: ExecutionSettings, seconds: float) -> Workers:
    """The workers for about `seconds` of work."""
    if settings.dask_address:
        return DaskWorkers(settings.dask_address, settings.dask_wait_seconds)
    size = settings.workers or min(loky.cpu_count(), int(2 * seconds / WORTH_WORKERS))
    return LocalWorkers(size) if size > 1 else Workers()
