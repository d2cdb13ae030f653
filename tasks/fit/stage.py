"""The fit stage: take from the cache what it holds, and spread the rest over the workers."""

import pickle
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...data_contracts.settings import Settings
from ...models import Declined, Model
from ..by_segment import BySegment
from ..judgement.stage import Segment
from ..runtime import batches
from ..runtime.cache import content_key
from ..runtime.runtime import Runtime
from .choice import all_built_in, chosen_models
from .cost import fit_seconds
from .segment import FitBasis, ModelFit, fit_models


@dataclass(frozen=True)
class SegmentFit:
    """Both mappings are by model name, in registry order."""

    fitted: dict[str, ModelFit]
    declined: dict[str, Declined]
    cached: bool = False
    """Whether every model's fit came from the cache."""


class FitJob(NamedTuple):
    basis: FitBasis
    models: tuple[Model, ...]


def fit(
    segments: Mapping[str, Segment], settings: Settings, runtime: Runtime | None = None
) -> BySegment[SegmentFit]:
    models = tuple(chosen_models(settings).values())
    jobs = [
        FitJob(fit_basis(segment, settings), (segment.model,) if segment.model else models)
        for segment in segments.values()
    ]
    return BySegment(dict(zip(segments, fit_jobs(jobs, runtime or Runtime()), strict=True)))


def fit_basis(segment: Segment, settings: Settings) -> FitBasis:
    """Without reasons, or anything said of other segments: they change no figure of this one."""
    tail = segment.tail.without_reason()
    draws = settings.simulations, settings.seed
    if segment.model:
        return FitBasis(segment.triangle, tail, *draws, diagonals=0, as_it_is=True)
    return FitBasis(segment.triangle, tail, *draws, settings.blend.diagonals)


def fit_jobs(jobs: Sequence[FitJob], runtime: Runtime, stage: str = "fit") -> list[SegmentFit]:
    if not all_built_in(m.name for job in jobs if not job.basis.as_it_is for m in job.models):
        # A class that a script has made may not pickle.
        seconds = [fit_seconds(job.basis) * len(job.models) for job in jobs]
        done = dict(runtime.in_this_process().map(stage, _fit_by_name, jobs, seconds))
        return [_sorted(job, done[k], cached=False) for k, job in enumerate(jobs)]
    cache, keys = runtime.cache, [_keys(job) for job in jobs]
    found: list[dict[str, ModelFit | Declined]] = [
        {name: pickle.loads(entry) for name, key in own.items() if (entry := cache.get(key))}
        for own in keys
    ]
    due = [(k, part) for k, job in enumerate(jobs) for part in _parts(job, found[k])]
    parts = [part for _, part in due]
    seconds = [fit_seconds(part.basis) * len(part.models) for part in parts]
    for index, entries in runtime.map(stage, _fit_pickled, parts, seconds):
        k, part = due[index]
        for model, entry in zip(part.models, entries, strict=True):
            cache.put(keys[k][model.name], entry)
            found[k][model.name] = pickle.loads(entry)
    cache.prune()
    refitted = {k for k, _ in due}
    return [_sorted(job, found[k], cached=k not in refitted) for k, job in enumerate(jobs)]


def _keys(job: FitJob) -> dict[str, str]:
    basis = content_key(job.basis)
    return {model.name: content_key(basis, model.name, model) for model in job.models}


def _parts(job: FitJob, done: Mapping[str, object]) -> Iterator[FitJob]:
    """The models still to fit: together, or one by one if the segment is large."""
    models = tuple(model for model in job.models if model.name not in done)
    if fit_seconds(job.basis) * len(models) > batches.LONGEST_BATCH / 3:
        yield from (FitJob(job.basis, (model,)) for model in models)
    elif models:
        yield FitJob(job.basis, models)


def _fit_by_name(job: FitJob) -> dict[str, ModelFit | Declined]:
    return dict(zip((model.name for model in job.models), fit_models(*job), strict=True))


def _fit_pickled(job: FitJob) -> list[bytes]:
    """Pickled on the worker, so that each goes to the cache as it is."""
    return [pickle.dumps(outcome, pickle.HIGHEST_PROTOCOL) for outcome in fit_models(*job)]


def _sorted(job: FitJob, found: Mapping[str, ModelFit | Declined], *, cached: bool) -> SegmentFit:
    outcomes = {model.name: found[model.name] for model in job.models}
    fitted = {name: one for name, one in outcomes.items() if isinstance(one, ModelFit)}
    declined = {name: one for name, one in outcomes.items() if isinstance(one, Declined)}
    return SegmentFit(fitted, declined, cached)
