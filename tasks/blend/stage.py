"""The blend stage: on the workers, draw each segment's mixture and reduce it to its figures."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...data_contracts.settings import Settings
from ..figures.segment import SegmentFigures
from ..figures.yield_curve import load_yield_curve
from ..fit.cost import draw_seconds, load_seconds
from ..fit.stage import SegmentFit, runtime_for
from ..judgement.stage import Segment
from ..picks.stage import Picked
from ..runtime.runtime import Runtime
from ..runtime.shelf import Shelved
from ..weigh.stage import Weighting
from .job import BlendJob, PartJob, blend_segment


def blend(
    segments: Mapping[str, Segment],
    fits: Mapping[str, SegmentFit],
    weightings: Mapping[str, Weighting],
    picks: Mapping[str, Picked],
    settings: Settings,
    runtime: Runtime | None = None,
) -> Shelved[SegmentFigures]:
    """The figures of each segment that has a reserve."""
    figures = load_yield_curve(settings)[0].figures

    def part_job(name: str) -> PartJob | None:
        segment, weights = segments[name], weightings[name].by_origin
        picked = picks[name].is_complete and np.isfinite(segment.triangle.latest_paid).all()
        return PartJob(segment, fits[name], weights, picks[name]) if weights or picked else None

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
    return runtime_for(fits, runtime).results("blend", blend_segment, jobs, _seconds)


def _seconds(job: BlendJob) -> float:
    each = (
        0.01
        + load_seconds(job.whole.triangle)
        + 3 * draw_seconds(job.whole.triangle, job.simulations)
    )
    return each * len(job.parts) + any(terms.retention is not None for terms in job.whole.treaties)
