"""The stages that value a segment: `pick` prices its judgement, and `blend` draws its reserve."""

from collections.abc import Mapping

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...models import Declined
from ...models.methods.registry import METHODS, ultimates_by_method
from ..fit.cost import draw_seconds, load_seconds
from ..fit.stage import Fits, runtime_for
from ..runtime.by_segment import BySegment
from ..runtime.runtime import Runtime
from ..segments.segment import Segments, parts_in
from ..segments.yield_curve import load_yield_curve
from ..weigh.weighting import Weightings
from .effects import Effects, effects_of
from .result import SegmentResult, ValueJob, segment_result


def pick(
    segments: Segments,
    fits: Fits,
    weightings: Weightings,
    settings: Settings,
    runtime: Runtime | None = None,
) -> BySegment[Effects]:
    _require_use(segments, fits)
    return effects_of(segments, fits, weightings, settings, runtime or Runtime())


def blend(
    segments: Segments,
    fits: Fits,
    weightings: Weightings,
    picks: Mapping[str, Effects],
    settings: Settings,
    runtime: Runtime | None = None,
) -> Mapping[str, SegmentResult]:
    """The valuation makes the picks itself, so `picks` only puts this stage after that one."""
    settings = load_yield_curve(settings)[0]
    jobs = {name: ValueJob.of(one, fits, weightings, settings) for name, one in segments.items()}
    return runtime_for(fits, runtime).results("blend", segment_result, jobs, _seconds)


def _seconds(job: ValueJob) -> float:
    triangle = job.segment.data
    each = 0.02 + load_seconds(triangle) + 3 * draw_seconds(triangle, job.sampling.simulations)
    layered = any(terms.retention is not None for terms in job.segment.treaties)
    return each * len(job.segment.parts) + layered


def _require_use(segments: Segments, fits: Fits) -> None:
    """Refuses a pick for which no segment has the input. Any other gap raises an alert."""
    useless: dict[int, str] = {}
    used: set[int] = set()
    for part in parts_in(segments).values():
        for placed in (placed for placed in part.picks if placed.number not in used):
            methods = ultimates_by_method(part.triangle, placed.shares.keys() & METHODS.keys())
            found = [(fits[part.name].declined | methods).get(name) for name in placed.shares]
            if found and all(
                isinstance(f, Declined) and f.reason == "missing_input" for f in found
            ):
                useless.setdefault(placed.number, f"{next(iter(placed.shares))}: {found[0]}")
            else:
                used.add(placed.number)
    for number in sorted(useless.keys() - used):
        raise Refused(f"Pick {number} cannot be applied to any segment. {useless[number]}")
