"""What the stages of one run share: workers, a cache and a way to tell of progress."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

from ...data_contracts.settings.operations import ExecutionSettings
from .batches import Batch, batches
from .cache import Cache
from .process import one_thread
from .shelf import Shelf, merged, pack
from .workers import Workers, choose_workers

Job = TypeVar("Job")
Result = TypeVar("Result")
Progress = Callable[[str, float], None]
"""Told the name of a stage, and the share of it that is done."""


def no_progress(stage: str, done: float) -> None:
    pass


def run_batch(batch: Batch, workers: Workers) -> list[Any]:
    return workers.call(batch)


class Runtime:
    """Use it in a `with`, which ends its workers. With no arguments, work stays in this process.

    `run_batch` is replaced in a flow by a Prefect task, which records and retries each batch.
    """

    def __init__(
        self,
        execution: ExecutionSettings | None = None,
        cache: Cache | None = None,
        progress: Progress = no_progress,
        run_batch: Callable[[Batch, Workers], list[Any]] = run_batch,
    ) -> None:
        self.cache, self.progress, self.workers = cache or Cache(), progress, Workers()
        self._execution, self._run_batch = execution, run_batch
        self._stack = ExitStack()

    def __enter__(self) -> Runtime:
        self._stack.enter_context(one_thread())
        return self

    def __exit__(self, *error: object) -> None:
        self.workers.close()
        self._stack.close()

    def in_this_process(self) -> Runtime:
        """The same, without workers or a cache."""
        return Runtime(progress=self.progress, run_batch=self._run_batch)

    def results(
        self,
        stage: str,
        work: Callable[[Job], Result],
        jobs: Mapping[str, Job],
        seconds: Callable[[Job], float],
    ) -> Mapping[str, Result]:
        """Each job's result, from the cache or else from the workers, kept out of memory.

        A job's content is its key in the cache, so `work` may read nothing else.
        """
        shelf, found = Shelf(), {}
        keys = {name: self.cache.key(_name_of(work), job) for name, job in jobs.items()}
        for name, key in keys.items():
            if key and (entry := self.cache.get(key)):
                found[name] = shelf.hold({name: entry}, key)
        names = [name for name in jobs if name not in found]
        due = [jobs[name] for name in names]
        # One job would gain nothing by the journey.
        where = self.in_this_process() if len(due) == 1 else self
        for index, entry in where.map(stage, partial(_packed, work), due, [*map(seconds, due)]):
            name = names[index]
            found[name] = shelf.hold({name: entry}, key := keys[name])
            if key:
                self.cache.put(key, entry)
        if due:
            self.cache.prune()
        return merged(*(found[name] for name in jobs))

    def map(
        self,
        stage: str,
        work: Callable[[Job], Result],
        jobs: Sequence[Job],
        seconds: Sequence[float],
    ) -> Iterator[tuple[int, Result]]:
        """Each job's index with its result, as they end. `seconds` guesses each one's cost."""
        if jobs and self._execution and self.workers.size == 1:
            self.workers = choose_workers(self._execution, sum(seconds))
        size = self.workers.size
        # A thread waits on each batch in flight.
        threads = ThreadPoolExecutor(size + 1 if size > 1 else 1)
        try:
            pending = {}
            for number, indices in enumerate(batches(seconds, size), 1):
                batch = Batch(f"{stage}-batch-{number}", work, [jobs[i] for i in indices])
                call = (self._run_batch, batch, self.workers)
                pending[threads.submit(copy_context().run, *call)] = indices
            done, total = 0.0, sum(seconds)
            self.progress(stage, 0)
            for future in as_completed(pending):
                indices = pending.pop(future)
                yield from zip(indices, results := future.result(), strict=True)
                results.clear()  # In a flow, the list would outlive its batch.
                done += sum(seconds[i] for i in indices)
                self.progress(stage, done / total)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)


def _name_of(work: Callable[..., Any]) -> str:
    return f"{work.__module__}.{work.__qualname__}"


def _packed(work: Callable[[Job], object], job: Job) -> bytes:
    return pack(work(job))
