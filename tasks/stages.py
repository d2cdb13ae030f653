"""The Prefect task on top of each stage."""

import errno
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from functools import partial
from typing import Any, TypeVar

import duckdb
from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import State, TaskRun
from prefect.futures import PrefectFuture

from ..data_contracts.settings.operations import ExecutionSettings

Result = TypeVar("Result")

STAGES = {
    "ingest": "Read the input",
    "validate": "Check it against the data contracts",
    "triangles": "Build the triangles and reconcile them to the input",
    "keep-inputs": "Copy the input to the store",
    "fit": "Fit a batch of segments and models, now and at earlier cuts",
    "weigh": "Weight the models by their record",
    "blend": "Mix the models of a batch of segments",
    "assemble": "Build the tables",
    "compare": "Measure what changed since the previous valuation",
    "refit": "Fit a batch at the previous run's settings, to measure the effect of the change",
    "write": "Write the tables and the manifest",
    "report": "Build the page or the workbook",
    "publish": "Move the run into the store",
    "announce": "Deliver the artifacts, events and alerts",
}
LAST_STAGE = "announce"

_LASTING = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.ENOTDIR}


def is_transient(error: object) -> bool:
    """Whether trying again might help. It never does for bad data, or a full disk."""
    if isinstance(error, OSError):
        return error.errno not in _LASTING
    return isinstance(error, BrokenExecutor | duckdb.IOException)


def _should_retry(task: Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    return is_transient(state.data)


def _do(work: Callable[[], Any]) -> Any:
    return work()


class Stages:
    """Runs a stage's plain function as a task of that name.

    The function arrives bound to its arguments, so that Prefect neither hashes nor walks the data.
    """

    def __init__(self, settings: ExecutionSettings) -> None:
        delays = [settings.retry_seconds * 2**attempt for attempt in range(settings.retries)]
        define = partial(
            task,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=settings.retries,
            retry_delay_seconds=delays or 0,
            retry_condition_fn=_should_retry,
        )
        self._tasks = {
            name: define(name=name, description=description)(_do)
            for name, description in STAGES.items()
        }

    def __call__(self, stage: str, work: Callable[[], Result]) -> Result:
        return self._tasks[stage](work)

    def submit(self, stage: str, work: Callable[[], Result]) -> PrefectFuture[Result]:
        return self._tasks[stage].submit(work)
