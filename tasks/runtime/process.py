"""Setting up the process that does the work. It imports neither Prefect nor Great Expectations."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil

from .imports import tune_process
from .version import code_version


def one_thread() -> Any:
    """Hold BLAS to one thread, whose sums do not depend on the machine's cores."""
    import scipy.linalg  # noqa: F401 - it brings a second BLAS, which must be loaded to be limited
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


def start_worker(parent: int) -> None:
    """Tune a local worker, and end it if the run that started it is killed."""

    def watch() -> None:
        # Not by `os.getppid`, which on Windows goes on naming a parent that has ended.
        with suppress(psutil.NoSuchProcess):
            run = psutil.Process(parent)
            while run.is_running() and run.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C, the run ends its workers itself.
    threading.Thread(target=watch, daemon=True).start()
    tune_process()


@contextmanager
def without_ctrl_c() -> Iterator[None]:
    """Processes that this thread starts meanwhile never get Ctrl-C. Our other threads still do."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def on_cluster(version: str, work: Callable[..., Any], *arguments: Any) -> Any:
    if code_version() != version:
        raise RuntimeError(
            "A Dask worker has other versions of runoff, numpy or scipy than this run, so its "
            "figures could differ. Install the same versions on every worker."
        )
    tune_process()
    one_thread()
    return work(*arguments)
