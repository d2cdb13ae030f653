"""The fit stage: take from the cache what it holds, and spread the rest over the workers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...data_contracts.settings import Settings
from ...models import Declined, Model
from ...models.large_claims.models import LargeClaimExcess
from ..runtime import batches
from ..runtime.by_segment import BySegment
from ..runtime.keys import INCIDENTAL
from ..runtime.runtime import Runtime
from ..runtime.shelf import Shelf, only
from ..segments.models import all_built_in, chosen_models
from ..segments.part import Part
from ..segments.segment import Segment, Segments, parts_in
from .cost import fit_seconds
from .fitting import FitBasis, ModelFit, fit_models
from .reuse import FitJob, Reuse, fit_packed, model_keys


@dataclass(frozen=True)
class PartFit:
    """Both mappings are by model name, in registry order."""

    fitted: Mapping[str, ModelFit]
    declined: dict[str, Declined]
    cached: bool = field(default=False, metadata=INCIDENTAL)
    """Whether every model's fit came from the cache."""
    unselected: PartFit | None = None
    """The fits to the data alone, if the part has selections or a tail of its own."""

    @property
    def scored(self) -> PartFit:
        """The fits that have records, and so decide the weights."""
        return self.unselected or self

    def in_memory(self) -> PartFit:
        """With each model's fit loaded once, for work that reads them again and again."""
        return replace(self, fitted=dict(self.fitted))


Fits = Mapping[str, PartFit]
"""By the name of a part."""


def fit(
    segments: Segments, settings: Settings, runtime: Runtime | None = None
) -> BySegment[PartFit]:
    """With a runtime, each model's fit is shelved. Without one, all are held in memory.

    The models are scored on the data alone, so that no selection can reach another segment.
    """
    parts, models = parts_in(segments), tuple(chosen_models(settings).values())
    draws, tail = (settings.simulations, settings.seed), settings.tail_of(None).without_reason()
    jobs = [
        job_for(part, settings, models)
        if part.model
        else FitJob(FitBasis(part.data, tail, *draws, settings.blend.diagonals), models)
        for part in parts.values()
    ]
    first = zip(parts.values(), fit_jobs(jobs, runtime or Runtime()), strict=True)
    fits = _selected(list(first), settings, runtime or Runtime(), "fit")
    if runtime is None:
        fits = [one.in_memory() for one in fits]
    return BySegment(dict(zip(parts, fits, strict=True)))


def refit(
    cases: Sequence[tuple[Segment, Segment]],
    fits: Fits,
    settings: Settings,
    runtime: Runtime,
    stage: str,
) -> list[dict[str, PartFit]]:
    """Each case is a segment as it has `fits`, and the same under other judgement, to be fitted."""
    found = [{part.name: fits[part.name] for part in before.parts} for before, _ in cases]
    due = [
        (k, part)
        for k, (before, after) in enumerate(cases)
        for old, part in zip(before.parts, after.parts, strict=True)
        if what_decides(part) != what_decides(old)
    ]
    given = [(part, None if part.model else fits[part.name].scored) for _, part in due]
    for (k, part), one in zip(due, _selected(given, settings, runtime, stage), strict=True):
        found[k][part.name] = one
    return found


def what_decides(part: Part) -> tuple[object, ...]:
    """Of its judgement, all that reaches a fit."""
    stops = isinstance(part.model, LargeClaimExcess) and part.model.to_last_age
    return part.triangle.selections, part.tail.without_reason(), stops


def job_for(part: Part, settings: Settings, models: tuple[Model, ...]) -> FitJob:
    """Under its selections. Reasons are left out, as they change no figure."""
    basis = FitBasis(part.triangle, part.tail.without_reason(), settings.simulations, settings.seed)
    return FitJob(basis, (part.model,) if part.model else models)


def _selected(
    cases: Sequence[tuple[Part, PartFit | None]], settings: Settings, runtime: Runtime, stage: str
) -> list[PartFit]:
    """Each part's fit under its judgement, which is the one beside it if that changes nothing."""
    models, tail = tuple(chosen_models(settings).values()), settings.tail_of(None).without_reason()
    due = {
        k: job_for(part, settings, models)
        for k, (part, known) in enumerate(cases)
        if known is None
        or (not part.model and (part.choices or part.tail.without_reason() != tail))
    }
    made = dict(zip(due, fit_jobs(list(due.values()), runtime, stage), strict=True))
    found = []
    for k, (_, known) in enumerate(cases):
        one = made.get(k) or known
        assert one is not None
        if known and one is not known:
            one = replace(one, cached=one.cached and known.cached, unselected=known)
        found.append(one)
    return found


def fit_jobs(jobs: Sequence[FitJob], runtime: Runtime, stage: str = "fit") -> list[PartFit]:
    if not jobs:
        return []
    if not all_built_in(m.name for job in jobs for m in job.models):
        # A class that a script has made may not pickle.
        seconds = [fit_seconds(job.basis, job.models) for job in jobs]
        done = dict(runtime.in_this_process().map(stage, _fit_in_memory, jobs, seconds))
        return [done[k] for k in range(len(jobs))]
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
    return [_in_order(job, known[k], cached=k not in refitted) for k, job in enumerate(jobs)]


def runtime_for(fits: Mapping[str, PartFit], runtime: Runtime | None) -> Runtime:
    """For later work on these fits, which stays here if a script has made any of the models."""
    runtime = runtime or Runtime()
    built_in = all_built_in({model for one in fits.values() for model in one.scored.fitted})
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


def _fit_in_memory(job: FitJob) -> PartFit:
    found = [*zip((m.name for m in job.models), fit_models(job.basis, job.models), strict=True)]
    fitted = {name: one for name, one in found if not isinstance(one, Declined)}
    return PartFit(fitted, {name: one for name, one in found if isinstance(one, Declined)})


def _in_order(job: FitJob, known: Reuse, *, cached: bool) -> PartFit:
    names = [model.name for model in job.models]
    return PartFit(only(known.fitted, names), dict(only(known.declined, names)), cached)
