"""A segment's picked ultimates at once, with the blend as it last stood."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models import Declined
from ...models.core.arrays import Floats
from ...models.methods import METHODS
from ...tasks.judgement.stage import Segment
from ...tasks.picks.choosing import TYPED, Estimates, PickedOrigin, choose, estimates_of, ultimates

Reserves = Mapping[str, Floats | Declined]
"""By origin, for the blend and each model."""


class Priced(NamedTuple):
    segment: Segment
    estimates: Estimates
    origins: list[PickedOrigin]

    @property
    def ultimate(self) -> Floats:
        return ultimates(self.origins)

    @property
    def reserve(self) -> float:
        return float((self.ultimate - self.segment.triangle.latest_paid).sum())

    @property
    def is_modelled(self) -> bool:
        """Whether any of it rests on the blend or a model."""
        sources = {part.source for origin in self.origins for part in origin.parts}
        return bool(sources - {TYPED, *METHODS}) or not all(o.parts for o in self.origins)

    @property
    def sign(self) -> int:
        return self.segment.part.sign if self.segment.part else 1


def parts_of_whole(segments: Mapping[str, Segment], name: str) -> dict[str, Segment]:
    """The segment itself, if it is not split."""
    whole = segments[name].whole
    return {part: segments[part] for part in (whole and whole.parts) or [name]}


def priced(parts: Mapping[str, Segment], reserves: Mapping[str, Reserves]) -> dict[str, Priced]:
    """Of one segment's parts. Until a part has `reserves`, what rests on a model has no figure."""
    found: dict[str, Priced] = {}
    for name, segment in parts.items():
        if segment.part and segment.part.ratio_to:
            claims = [
                one.ultimate for one in found.values() if (p := one.segment.part) and p.is_claims
            ]
            segment = replace(segment, claims_ultimate=np.sum(claims, axis=0))
        estimates = estimates_of(segment, reserves.get(name, {}))
        origins = choose(segment.triangle, segment.picks, estimates)
        if name not in reserves:
            origins = [_if_known(origin) for origin in origins]
        found[name] = Priced(segment, estimates, origins)
    return found


def _if_known(origin: PickedOrigin) -> PickedOrigin:
    """A run would give the weight of a missing model to the others. Here it is yet to be fitted."""
    waits = origin.pick and origin.pick.shares.keys() - METHODS.keys()
    return PickedOrigin((), origin.pick) if waits else origin


def added_up(parts: Mapping[str, Priced]) -> tuple[Floats, float]:
    """The whole's ultimates and reserve, before loadings. Net and ceded parts are not added."""
    counted = [one for one in parts.values() if one.sign]
    ultimate = np.sum([one.sign * one.ultimate for one in counted], axis=0)
    return ultimate, sum(one.sign * one.reserve for one in counted)
