"""The blend stage: on the workers, draw each segment's mixture and reduce it to its figures."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.settings.figures import FigureSettings
from ..by_segment import BySegment
from ..figures.segment import SegmentFigures, segment_figures
from ..figures.yield_curve import load_yield_curve
from ..fit.choice import all_built_in
from ..fit.cost import draw_seconds
from ..fit.stage import SegmentFit
from ..judgement.stage import Segment
from ..picks.stage import Picked
from ..runtime.runtime import Runtime
from ..weigh.stage import Weighting
from .mixture import SegmentMixture, draw_blend, mixture_of
from .picked import moved_to, without_range


class BlendJob(NamedTuple):
    segment: Segment
    models: SegmentMixture | None
    picked: Picked
    simulations: int
    seed: int
    figures: FigureSettings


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
    names = [
        name
        for name, segment in segments.items()
        if weightings[name].weights
        or (picks[name].is_complete and np.isfinite(segment.triangle.latest_paid).all())
    ]
    jobs = [
        BlendJob(
            segments[name],
            mixture_of(name, fits[name], weights)
            if (weights := weightings[name].weights)
            else None,
            picks[name],
            settings.simulations,
            settings.seed,
            figures,
        )
        for name in names
    ]
    if not all_built_in(model for job in jobs if job.models for model in job.models.names):
        runtime = runtime.in_this_process()
    seconds = [0.01 + 3 * draw_seconds(job.segment.triangle, job.simulations) for job in jobs]
    done = dict(runtime.map("blend", blend_segment, jobs, seconds))
    return BySegment({name: done[k] for k, name in enumerate(names)})


def blend_segment(job: BlendJob) -> SegmentFigures:
    triangle, unpicked = job.segment.triangle, None
    if job.models is None:
        drawn = without_range(job.picked, triangle, job.simulations)
    else:
        drawn = draw_blend(job.models, job.simulations, job.seed)
        if job.picked.origins:
            drawn, unpicked = moved_to(job.picked, triangle, drawn)
    figures = segment_figures(triangle, drawn, job.figures, job.seed)
    return replace(figures, unpicked=unpicked, has_range=job.models is not None)


def require_reserves(figures: Mapping[str, SegmentFigures], fits: Mapping[str, SegmentFit]) -> None:
    """Refuses a run in which no segment has a reserve."""
    if not figures:
        raise Refused("No segment could be reserved")
