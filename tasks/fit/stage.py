"""The fit stage: take from the cache what it holds, and spread the rest over the workers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...data_contracts.settings import Settings
from ...models import Declined
from ..by_segment import BySegment
from ..judgement.stage import Segment
from ..runtime import batches
from ..runtime.keys import INCIDENTAL
from ..runtime.runtime import Runtime
from ..runtime.shelf import Shelf, Shelved, Stored
from .choice import all_built_in, chosen_models
from .cost import fit_seconds
from .reuse import FitJob, Reuse, fit_packed, model_keys
from .segment import FitBasis, ModelFit, fit_models

__all__ = ["FitJob", "SegmentFit", "fit", "fit_basis", "fit_jobs", "runtime_for"]

Outcome = ModelFit | Stored[ModelFit] | Declined


@dataclass(frozen=True)
class SegmentFit:
    """Both mappings are by model name, in registry order."""

    fitted: Mapping[str, ModelFit]
    declined: dict[str, Declined]
    cached: bool = field(default=False, metadata=INCIDENTAL)
    """Whether every model's fit came from the cache."""


def fit(
    segments: Mapping[str, Segment], settings: Settings, runtime: Runtime | None = None
) -> BySegment[SegmentFit]:
    """With a runtime, each model's fit is shelved. Without one, all are held in memory."""
    models = tuple(chosen_models(settings).values())
    jobs = [
        FitJob(fit_basis(segment, settings), (segment.model,) if segment.model else models)
        for segment in segments.values()
    ]
    fits = fit_jobs(jobs, runtime or Runtime())
    if runtime is None:
        fits = [replace(one, fitted=dict(one.fitted)) for one in fits]
    return BySegment(dict(zip(segments, fits, strict=True)))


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
        seconds = [fit_seconds(job.basis, job.models) for job in jobs]
        done = dict(runtime.in_this_process().map(stage, _fit_by_name, jobs, seconds))
        return [_sorted(job, done[k], cached=False) for k, job in enumerate(jobs)]
    shelf = Shelf()
    distinct = {id(job.models): job.models for job in jobs}  # Most segments share their models.
    keys = {identity: model_keys(models) for identity, models in distinct.items()}
    known = [Reuse(job, keys[id(job.models)], runtime.cache, shelf) for job in jobs]
    due = [(k, part) for k, own in enumerate(known) for part in _parts(own.rest())]
    parts = [part for _, part in due]
    seconds = [fit_seconds(part.basis, part.models) for part in parts]
    for index, fitted in runtime.map(stage, fit_packed, parts, seconds):
        known[due[index][0]].add(fitted)
    runtime.cache.prune()
    refitted = {k for k, _ in due}
    return [_sorted(job, known[k].outcomes, cached=k not in refitted) for k, job in enumerate(jobs)]


def runtime_for(fits: Mapping[str, SegmentFit], runtime: Runtime | None) -> Runtime:
    """For later work on these fits, which stays here if a script has made any of the models."""
    runtime = runtime or Runtime()
    built_in = all_built_in({model for one in fits.values() for model in one.fitted})
    return runtime if built_in else runtime.in_this_process()


def _parts(job: FitJob) -> Iterator[FitJob]:
    """Its models in groups, each large enough to outweigh the work that every group repeats."""
    repeated, group = fit_seconds(job.basis, ()), ()
    least = repeated + max(repeated, batches.LONGEST_BATCH / 3)
    for model in sorted(job.models, key=lambda model: -fit_seconds(job.basis, [model])):
        if fit_seconds(job.basis, group := (*group, model)) > least:
            yield job._replace(models=group)
            group = ()
    if group:
        yield job._replace(models=group)


def _fit_by_name(job: FitJob) -> dict[str, Outcome]:
    names = (model.name for model in job.models)
    return dict(zip(names, fit_models(job.basis, job.models), strict=True))


def _sorted(job: FitJob, found: Mapping[str, Outcome], *, cached: bool) -> SegmentFit:
    outcomes = {model.name: found[model.name] for model in job.models}
    fitted = {name: one for name, one in outcomes.items() if not isinstance(one, Declined)}
    declined = {name: one for name, one in outcomes.items() if isinstance(one, Declined)}
    return SegmentFit(Shelved(fitted), declined, cached)
