"""The blend stage: on the workers, draw each segment's mixture and reduce it to its figures."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...data_contracts.settings import Settings
from ..by_segment import BySegment
from ..figures.segment import SegmentFigures
from ..figures.yield_curve import load_yield_curve
from ..fit.choice import all_built_in
from ..fit.cost import draw_seconds
from ..fit.stage import SegmentFit
from ..judgement.stage import Segment
from ..picks.stage import Picked
from ..runtime.runtime import Runtime
from ..weigh.stage import Weighting
from .job import BlendJob, PartJob, blend_segment
from .mixture import mixture_of


def blend(
    segments: Mapping[str, Segment],
    fits: Mapping[str, SegmentFit],
    weightings: Mapping[str, Weighting],
    picks: Mapping[str, Picked],
    settings: Settings,
    runtime: Runtime | None = None,
) -> BySegment[SegmentFigures]:
    """The figures of each segment that has a reserve."""
    runtime, figures = runtime or Runtime(), load_yield_curve(settings)[0].figures

    def part_job(name: str) -> PartJob | None:
        segment, weights = segments[name], weightings[name].by_origin
        if weights:
            return PartJob(segment, mixture_of(name, fits[name], weights), picks[name])
        picked = picks[name].is_complete and np.isfinite(segment.triangle.latest_paid).all()
        return PartJob(segment, None, picks[name]) if picked else None

    jobs, draws = {}, (settings.simulations, settings.seed)
    for name, segment in segments.items():
        if whole := segment.whole:
            parts = {part: part_job(part) for part in whole.parts or [name]}
            # Net or ceded amounts that have no reserve do not hold up the gross one.
            if all(
                job or not getattr(segments[part].part, "sign", 1) for part, job in parts.items()
            ):
                whole = replace(whole, parts=tuple(part for part in whole.parts if parts[part]))
                own = tuple(filter(None, parts.values()))
                jobs[name] = BlendJob(whole, own, *draws, figures, settings.parts.correlation)
    if not all_built_in(model for fit in fits.values() for model in fit.fitted):
        runtime = runtime.in_this_process()
    done = dict(
        runtime.map("blend", blend_segment, [*jobs.values()], [*map(_seconds, jobs.values())])
    )
    return BySegment({name: done[k] for k, name in enumerate(jobs)})


def _seconds(job: BlendJob) -> float:
    each = 0.01 + 3 * draw_seconds(job.whole.triangle, job.simulations)
    return each * len(job.parts) + any(terms.retention is not None for terms in job.whole.treaties)
