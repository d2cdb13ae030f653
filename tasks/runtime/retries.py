"""Which failures of a stage are worth another attempt."""

import errno
from concurrent.futures import BrokenExecutor
from typing import Any

import duckdb
from prefect import Task
from prefect.client.schemas import State, TaskRun

from ...data_contracts.settings.operations import ExecutionSettings
from .deadline import Overdue

_LASTING = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.ENOTDIR}


def retry_options(settings: ExecutionSettings) -> dict[str, Any]:
    delays = [settings.retry_seconds * 2**attempt for attempt in range(settings.retries)]
    return {
        "retries": settings.retries,
        "retry_delay_seconds": delays or 0,
        "retry_condition_fn": _should_retry,
    }


def is_transient(error: object) -> bool:
    """Whether trying again might help. It never does for bad data, or a full disk."""
    if isinstance(error, OSError):
        return error.errno not in _LASTING and not isinstance(error, Overdue)
    return isinstance(error, BrokenExecutor | duckdb.IOException)


def _should_retry(task: Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    return is_transient(state.data)
