"""The blend stage: on the workers, draw each segment's mixture and reduce it to its figures."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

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
from ..runtime.runtime import Runtime
from ..weigh.stage import Weighting
from .mixture import SegmentMixture, draw_blend, mixture_of


class BlendJob(NamedTuple):
    segment: Segment
    models: SegmentMixture
    simulations: int
    seed: int
    figures: FigureSettings


def blend(
    segments: Mapping[str, Segment],
    fits: Mapping[str, SegmentFit],
    weightings: Mapping[str, Weighting],
    settings: Settings,
    runtime: Runtime | None = None,
) -> BySegment[SegmentFigures]:
    """The figures of each segment that has a reserve."""
    runtime, figures = runtime or Runtime(), load_yield_curve(settings)[0].figures
    names = [name for name in segments if weightings[name].weights]
    jobs = [
        BlendJob(
            segments[name],
            mixture_of(name, fits[name], weightings[name].weights),
            settings.simulations,
            settings.seed,
            figures,
        )
        for name in names
    ]
    if not all_built_in(model for job in jobs for model in job.models.names):
        runtime = runtime.in_this_process()
    seconds = [0.01 + 3 * draw_seconds(job.segment.triangle, job.simulations) for job in jobs]
    done = dict(runtime.map("blend", blend_segment, jobs, seconds))
    return BySegment({name: done[k] for k, name in enumerate(names)})


def blend_segment(job: BlendJob) -> SegmentFigures:
    drawn = draw_blend(job.models, job.simulations, job.seed)
    return segment_figures(job.segment.triangle, drawn, job.figures, job.seed)


def require_reserves(figures: Mapping[str, SegmentFigures], fits: Mapping[str, SegmentFit]) -> None:
    """Refuses a run in which no segment has a reserve."""
    if figures:
        return
    reasons = Counter(
        f"{name}: {declined}" for fit in fits.values() for name, declined in fit.declined.items()
    )
    lines = [reason for reason, _ in reasons.most_common(6)]
    raise Refused("\n  ".join(["No segment could be reserved, as the models declined:", *lines]))
