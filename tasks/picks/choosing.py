"""One segment's picked ultimates, from the estimates that its picks weight."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...models import Declined, Triangle
from ...models.core.arrays import Floats
from ...models.methods import METHODS, ultimates_by_method
from ...models.parts.ratio import ultimate_ratios
from ..judgement.stage import Segment
from .placing import BLEND, PlacedPick

TYPED, RATIO = "typed", "ratio_to_claims"
_WITHOUT_PAID = "incurred_chain_ladder"

Estimates = Mapping[str, Floats | Declined]
"""Ultimates by origin, by the name of a method, a model or the blend. NaN where there is none."""


class Part(NamedTuple):
    source: str
    weight: float
    ultimate: float


class PickedOrigin(NamedTuple):
    parts: tuple[Part, ...]
    """Empty if nothing gives this origin an ultimate."""
    pick: PlacedPick | None = None
    missed: str | None = None
    """What the pick names but could not be had, in words."""

    @property
    def ultimate(self) -> float:
        return sum(part.weight * part.ultimate for part in self.parts) if self.parts else np.nan

    @property
    def is_blend(self) -> bool:
        return all(part.source == BLEND for part in self.parts)


def lacks_paid(triangle: Triangle) -> bool:
    return triangle.incurred is not None and bool(np.isnan(triangle.latest_paid).all())


def estimates_of(segment: Segment, reserves: Mapping[str, Floats | Declined]) -> Estimates:
    """`reserves` are by origin, for the models and any blend."""
    triangle, wanted = segment.triangle, {name for pick in segment.picks for name in pick.shares}
    if lacks_paid(triangle):
        wanted.add(_WITHOUT_PAID)
    estimates = {
        name: reserve if isinstance(reserve, Declined) else triangle.latest_paid + reserve
        for name, reserve in reserves.items()
    }
    if segment.claims_ultimate is not None and segment.part and (claims := segment.part.ratio_to):
        estimates[RATIO] = ultimate_ratios(triangle, claims) * segment.claims_ultimate
    return estimates | ultimates_by_method(triangle, [name for name in METHODS if name in wanted])


def choose(
    triangle: Triangle, picks: Sequence[PlacedPick], estimates: Estimates
) -> list[PickedOrigin]:
    """An origin without a pick keeps the blend, or without paid, the incurred chain ladder."""
    default = {
        _WITHOUT_PAID if lacks_paid(triangle) else RATIO if RATIO in estimates else BLEND: 1.0
    }
    origins = [_weighted(default, estimates, i) for i in range(triangle.grid.n_origins)]
    chosen = list(origins)
    for pick in picks:
        if pick.pick.ultimate is not None:
            unpicked = np.array([origin.ultimate for origin in origins])
            for i, ultimate in _typed(triangle, pick, unpicked):
                chosen[i] = PickedOrigin((Part(TYPED, 1.0, ultimate),), pick)
            continue
        for i in pick.origins:
            found = _weighted(pick.shares, estimates, i)
            chosen[i] = PickedOrigin(found.parts or origins[i].parts, pick, found.missed)
    return chosen


def ultimates(chosen: Sequence[PickedOrigin]) -> Floats:
    return np.array([origin.ultimate for origin in chosen])


def _weighted(shares: Mapping[str, float], estimates: Estimates, origin: int) -> PickedOrigin:
    """The weight of a source that has no figure for this origin goes to the others."""
    parts, missed = [], []
    for name, weight in shares.items():
        found = estimates.get(name, Declined("unsuitable_data", "No model fits."))
        if isinstance(found, Declined):
            missed.append(f"{name} cannot be given. {found}")
        elif np.isnan(found[origin]):
            missed.append(f"{name} has no figure for this origin.")
        else:
            parts.append(Part(name, weight, float(found[origin])))
    total = sum(part.weight for part in parts)
    scaled = tuple(part._replace(weight=part.weight / total) for part in parts)
    return PickedOrigin(scaled, missed=" ".join(missed) or None)


def _typed(triangle: Triangle, pick: PlacedPick, unpicked: Floats) -> Iterator[tuple[int, float]]:
    """The origins of one year share its unpaid amount as their unpicked figures do."""
    assert pick.pick.ultimate is not None
    for period in map(list, pick.periods):
        paid = np.nan_to_num(triangle.latest_paid[period])
        size = np.abs(np.nan_to_num(unpicked[period] - paid))
        share = size / size.sum() if size.any() else np.full(len(period), 1 / len(period))
        amounts = paid + share * (pick.pick.ultimate - paid.sum())
        yield from zip(
            period, amounts.tolist() if period[1:] else [pick.pick.ultimate], strict=True
        )
