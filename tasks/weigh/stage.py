"""The weigh stage: each part's weights, from its own fits."""

from typing import NamedTuple

from ...data_contracts.settings import Settings
from ...data_contracts.settings.blend import BlendSettings
from ...models import Selections, Triangle
from ..fit.cost import load_seconds
from ..fit.stage import Fits, PartFit, runtime_for
from ..runtime.by_segment import BySegment
from ..runtime.runtime import Runtime
from ..segments.segment import Segments, parts_in
from .weighting import Weighting, among, weighting_of

_SECONDS_A_PART = 0.005


class WeighJob(NamedTuple):
    triangle: Triangle
    fit: PartFit
    """Both without the user's judgement, so that it cannot change a weight."""
    blend: BlendSettings
    selections: Selections


def weigh(
    segments: Segments, fits: Fits, settings: Settings, runtime: Runtime | None = None
) -> BySegment[Weighting]:
    parts, blend = parts_in(segments), settings.blend
    jobs = {
        name: WeighJob(part.data, fits[name].scored, blend, part.triangle.selections)
        for name, part in parts.items()
    }
    found = runtime_for(fits, runtime).results("weigh", _weighted, jobs, _seconds)
    return BySegment({n: among(one, parts[n], fits[n], blend) for n, one in found.items()})


def _seconds(job: WeighJob) -> float:
    return _SECONDS_A_PART + load_seconds(job.triangle)


def _weighted(job: WeighJob) -> Weighting:
    return weighting_of(*job)
