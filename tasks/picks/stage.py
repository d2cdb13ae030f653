"""The pick stage."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...models import Declined
from ...models.core.arrays import Bools, Floats
from ..by_segment import BySegment
from ..fit.stage import SegmentFit
from ..judgement.stage import Segment
from ..runtime.runtime import Runtime
from ..weigh.stage import Weighting
from .choosing import TYPED, PickedOrigin, choose, estimates_of, lacks_paid, ultimates
from .effects import Effect, pick_effects, reserves_of, selection_effects


@dataclass(frozen=True)
class Picked:
    """One segment's judgement, in money."""

    origins: list[PickedOrigin] = field(default_factory=list)
    """Empty if the blend is published as it is."""
    effects: list[Effect] = field(default_factory=list)
    declined: dict[str, Declined] = field(default_factory=dict)
    """The methods and models that could not be given."""

    @property
    def ultimate(self) -> Floats:
        return ultimates(self.origins)

    def typed(self, n_origins: int) -> Bools:
        """The origins that have a typed ultimate."""
        sources = [origin.parts and origin.parts[0].source for origin in self.origins]
        return np.array([source == TYPED for source in sources] or [False] * n_origins)

    @property
    def is_complete(self) -> bool:
        """Whether it gives every origin an ultimate."""
        return bool(self.origins) and bool(np.isfinite(self.ultimate).all())


def pick(
    segments: Mapping[str, Segment],
    fits: Mapping[str, SegmentFit],
    weightings: Mapping[str, Weighting],
    settings: Settings,
    runtime: Runtime | None = None,
) -> BySegment[Picked]:
    segments, picked = dict(segments), BySegment()
    # A segment's claims come before its other parts, which may be projected as ratios to them.
    claims: list[Floats] = []
    for name, segment in segments.items():
        claims = [] if segment.whole else claims
        if segment.part and segment.part.ratio_to:
            segment = segments[name] = replace(segment, claims_ultimate=np.sum(claims, axis=0))
        picked[name] = _pick(segment, fits[name], weightings[name])
        if segment.part and segment.part.is_claims:
            claims.append(_ultimate(segment, fits[name], weightings[name], picked[name]))
    _require_use(segments, picked)
    priced = selection_effects(segments, fits, weightings, settings, runtime or Runtime())
    for name, effect in priced:
        picked[name].effects.append(effect)
    for one in picked.values():
        one.effects.sort(key=lambda effect: effect.kind == "pick")
    return picked


def _pick(segment: Segment, fit: SegmentFit, weighting: Weighting) -> Picked:
    triangle = segment.triangle
    if not (segment.picks or lacks_paid(triangle) or segment.claims_ultimate is not None):
        return Picked()
    estimates = estimates_of(segment, reserves_of(fit, weighting))
    declined = {name: one for name, one in estimates.items() if isinstance(one, Declined)}
    origins = choose(triangle, segment.picks, estimates)
    return Picked(origins, [*pick_effects(segment, estimates)], declined)


def _ultimate(segment: Segment, fit: SegmentFit, weighting: Weighting, picked: Picked) -> Floats:
    if picked.origins:
        return picked.ultimate
    return ultimates(
        choose(segment.triangle, (), estimates_of(segment, reserves_of(fit, weighting)))
    )


def _require_use(segments: Mapping[str, Segment], picked: Mapping[str, Picked]) -> None:
    """Refuses a pick for which no segment has the input. Any other gap raises an alert."""
    verdicts: dict[int, list[str | None]] = {}
    for name, segment in segments.items():
        for placed in segment.picks:
            found = [picked[name].declined.get(source) for source in placed.shares]
            lacking = [one for one in found if one and one.reason == "missing_input"]
            useless = lacking and len(lacking) == len(found)
            why = f"{next(iter(placed.shares))}: {lacking[0]}" if useless else None
            verdicts.setdefault(placed.number, []).append(why)
    for number, reasons in sorted(verdicts.items()):
        if all(reasons):
            raise Refused(f"Pick {number} cannot be applied to any segment. {reasons[0]}")
