"""`tasks.results.compute`, in parallel and with the cache. The figures are the same."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from contextvars import copy_context
from functools import partial
from typing import Any

import pyarrow as pa

from ...data_contracts.settings import Settings
from ...models import MODELS, Triangle
from ..book import Book
from ..fit.choice import chosen_models
from ..fit.segment import SegmentFit, fit_settings
from ..results import assemble, prepare
from ..weigh.weights import Weighting, weigh
from . import plan
from .cache import Cache, fit_key
from .jobs import BlendJob, FitJob, blend_batch, fit_batch, fit_jobs, one_thread, pack, unpack
from .workers import Workers, choose_workers

Progress = Callable[[str, float], None]
"""Told the name of a stage, and the share of it that is done."""
Step = Callable[[str, Callable[[], Any]], Any]
"""Does one piece of work of the named stage. The flow's makes it a Prefect task."""


def no_progress(stage: str, done: float) -> None:
    pass


def plain_step(stage: str, work: Callable[[], Any]) -> Any:
    return work()


def _all_ours(models: Iterable[str]) -> bool:
    """Workers and the code version know nothing of a model that a script has registered."""
    return all(MODELS[name].__module__.startswith("runoff.") for name in models)


class Calculation:
    """From a book to its tables. Use it in a `with`, which ends its workers."""

    def __init__(
        self,
        book: Book,
        settings: Settings,
        cache: Cache | None = None,
        step: Step = plain_step,
        progress: Progress = no_progress,
    ) -> None:
        self._book, self._settings = book, settings
        self._step, self._progress = step, progress
        self._models = tuple(chosen_models(settings))
        self._all_ours = _all_ours(self._models)
        self._cache = cache if self._all_ours else None
        self._triangles = prepare(book, settings)
        self._packed: dict[str, bytes] = {}
        self._fits: dict[str, SegmentFit] = {}
        self._stack = ExitStack()
        self.workers = Workers()
        self.counts = {"segments_fitted": len(self._triangles), "segments_cached": 0}

    def __enter__(self) -> Calculation:
        self._stack.enter_context(one_thread())
        return self

    def __exit__(self, *error: object) -> None:
        self.workers.close()
        self._stack.close()

    def weighed(self) -> tuple[dict[str, Triangle], dict[str, SegmentFit], dict[str, Weighting]]:
        """Fit and weigh. Returns the triangles with their selections, the fits and the weights."""
        triangles = self._triangles
        self._fit()
        fits = {segment: self._fits[segment] for segment in triangles}
        self._progress("weigh", 0)
        return triangles, fits, self._step("weigh", partial(weigh, triangles, fits, self._settings))

    def tables(self) -> dict[str, pa.Table]:
        triangles, fits, weightings = self.weighed()
        figures = self._blend(weightings)
        self._progress("assemble", 0)
        work = partial(assemble, triangles, fits, weightings, figures, self._settings)
        return self._step("assemble", work) | self._book.tables

    def refit(self, jobs: Sequence[FitJob], settings: Settings) -> list[SegmentFit]:
        """Fits under other settings, as the walk needs, with this run's workers and cache."""
        if not (self._all_ours and _all_ours(chosen_models(settings))):
            return fit_jobs(jobs, settings)
        relevant = fit_settings(settings)
        keys = [fit_key(job.triangle, relevant | {"models": job.models}) for job in jobs]
        found = {key: packed for key in keys if self._cache and (packed := self._cache.get(key))}
        due = {key: job for key, job in zip(keys, jobs, strict=True) if key not in found}
        seconds = [plan.fit_seconds(j.triangle, settings) * len(j.models) for j in due.values()]
        if due and self.workers.size == 1:
            self.workers = choose_workers(self._settings.execution, sum(seconds))
        key_of = {id(job): key for key, job in due.items()}
        for job, packed in self._spread("refit", fit_batch, [*due.values()], seconds, settings):
            found[key_of[id(job)]] = packed
            if self._cache:
                self._cache.put(key_of[id(job)], packed)
        return [unpack(found[key]) for key in keys]

    def _fit(self) -> None:
        settings = self._settings
        keys = self._read_cache()
        jobs, seconds = self._fit_jobs()
        if self._all_ours:
            blending = sum(plan.blend_seconds(t, settings) for t in self._triangles.values())
            self.workers = choose_workers(settings.execution, sum(seconds) + blending)
        parts: dict[str, SegmentFit] = defaultdict(dict)
        for job, packed in self._spread("fit", fit_batch, jobs, seconds, settings):
            segment = job.triangle.segment
            parts[segment] |= unpack(packed)
            if len(parts[segment]) == len(self._models):
                fit = self._fits[segment] = {name: parts[segment][name] for name in self._models}
                self._packed[segment] = packed if job.models == self._models else pack(fit)
                if self._cache:
                    self._cache.put(keys[segment], self._packed[segment])
        if self._cache:
            self._cache.prune()

    def _read_cache(self) -> dict[str, str]:
        """Take the fits that it holds, and return every segment's key."""
        if self._cache is None:
            return {}
        relevant = fit_settings(self._settings)
        keys = {segment: fit_key(t, relevant) for segment, t in self._triangles.items()}
        for segment, key in keys.items():
            if (packed := self._cache.get(key)) is not None:
                self._packed[segment], self._fits[segment] = packed, unpack(packed)
        cached = len(self._fits)
        self.counts = {"segments_fitted": len(keys) - cached, "segments_cached": cached}
        return keys

    def _fit_jobs(self) -> tuple[list[FitJob], list[float]]:
        """A job for each segment still to fit, or for each of its models if it is large."""
        jobs, seconds = [], []
        for segment, triangle in self._triangles.items():
            if segment not in self._fits:
                each = plan.fit_seconds(triangle, self._settings)
                large = each * len(self._models) > plan.LONGEST_BATCH / 3
                for names in [(name,) for name in self._models] if large else [self._models]:
                    jobs.append(FitJob(triangle, names))
                    seconds.append(each * len(names))
        return jobs, seconds

    def _blend(self, weightings: dict[str, Weighting]) -> dict[str, Any]:
        reserved = [segment for segment, weighting in weightings.items() if weighting.weights]
        jobs = [
            BlendJob(self._triangles[segment], self._packed[segment], weightings[segment].weights)
            for segment in reserved
        ]
        seconds = [plan.blend_seconds(job.triangle, self._settings) for job in jobs]
        done = self._spread("blend", blend_batch, jobs, seconds, self._settings)
        figures = {job.triangle.segment: result for job, result in done}
        return {segment: figures[segment] for segment in reserved}

    def _spread(
        self,
        stage: str,
        work: Callable[..., list[Any]],
        jobs: Sequence[Any],
        seconds: list[float],
        settings: Settings,
    ) -> Iterator[tuple[Any, Any]]:
        """Each job with its result, as they end. A thread waits on each batch in flight."""
        size = self.workers.size
        threads = ThreadPoolExecutor(size + 1 if size > 1 else 1)
        try:
            pending = {}
            for batch in plan.batches(seconds, size):
                call = partial(self.workers.call, work, [jobs[i] for i in batch], settings)
                pending[threads.submit(copy_context().run, self._step, stage, call)] = batch
            done, total = 0.0, sum(seconds)
            self._progress(stage, 0)
            for future in as_completed(pending):
                batch = pending[future]
                yield from zip((jobs[i] for i in batch), future.result(), strict=True)
                done += sum(seconds[i] for i in batch)
                self._progress(stage, done / total)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
