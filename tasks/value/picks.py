"""One part's picked ultimates, from the estimates that its picks weight."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from ...models import Declined, Triangle
from ...models.core.arrays import Floats
from ...models.core.grid import month_number
from ...models.development.priors import stated_priors
from ...models.methods import METHODS, ultimates_by_method
from ...models.methods.expected import prior_basis
from ...models.methods.ratio_to_claims import ultimate_ratios
from ...models.numerics.arithmetic import divide
from ..segments.part import Part
from ..segments.picks import (
    BLEND,
    RATIO,
    REST_OF_PRIOR,
    ROLLED,
    TYPED,
    PlacedPick,
    title_of,
    weighted_titles,
)
from .reserve import Reserve, without_range

_WITHOUT_PAID = "incurred_chain_ladder"
_ROUNDING = 1e-9

Estimates = Mapping[str, Floats | Declined]
"""Ultimates by origin, by the name of a method, a model or the blend. NaN where there is none."""


class WeightedSource(NamedTuple):
    source: str
    weight: float
    ultimate: float


class PickedOrigin(NamedTuple):
    sources: tuple[WeightedSource, ...]
    """Empty if nothing gives this origin an ultimate."""
    pick: PlacedPick | None = None
    missed: str | None = None
    """What the pick names but could not be had, in words."""

    @property
    def ultimate(self) -> float:
        return sum(one.weight * one.ultimate for one in self.sources) if self.sources else np.nan

    @property
    def is_typed(self) -> bool:
        return any(one.source == TYPED for one in self.sources)

    @property
    def is_rolled(self) -> bool:
        return any(one.source == ROLLED for one in self.sources)

    @property
    def in_words(self) -> str | None:
        return weighted_titles({one.source: one.weight for one in self.sources}) or None

    @property
    def is_blend(self) -> bool:
        return all(one.source == BLEND for one in self.sources)


def lacks_paid(triangle: Triangle) -> bool:
    return triangle.incurred is not None and bool(np.isnan(triangle.latest_paid).all())


def estimates_of(
    part: Part,
    reserves: Mapping[str, Floats | Declined],
    others: Sequence[tuple[Part, Floats]] = (),
) -> Estimates:
    """All that its picks could weight. `reserves` are by origin, for the models and any blend.

    `others` are the segment's parts that it may depend on, each with its picked ultimates.
    """
    triangle, wanted = part.triangle, {name for pick in part.picks for name in pick.shares}
    if lacks_paid(triangle):
        wanted.add(_WITHOUT_PAID)
    estimates = {
        name: reserve if isinstance(reserve, Declined) else triangle.latest_paid + reserve
        for name, reserve in reserves.items()
    }
    if wanted := [name for name in METHODS if name in wanted]:
        estimates |= ultimates_by_method(triangle, wanted)
    if part.ratio_to:
        # An event's own expenses and recoveries are in the part of events.
        claims = [u for p, u in others if p.is_claims and p.kind != "events"]
        estimates[RATIO] = ultimate_ratios(triangle, part.ratio_to) * np.sum(claims, axis=0)
    excess = next((ultimate for other, ultimate in others if other.kind == "excess"), None)
    expected = estimates.get("expected_claims")
    if part.prior_share and part.sign and excess is not None and isinstance(expected, np.ndarray):
        # A prior from the ground up is then the whole ultimate, whatever the excess takes of it.
        stated = np.isfinite(stated_priors(triangle, prior_basis(triangle)))
        estimates[REST_OF_PRIOR] = np.where(stated, expected / part.prior_share - excess, np.nan)
    return estimates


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
                chosen[i] = PickedOrigin((WeightedSource(TYPED, 1.0, ultimate),), pick)
            continue
        for i in pick.origins:
            found = _weighted(pick.shares, estimates, i)
            chosen[i] = PickedOrigin(found.sources or origins[i].sources, pick, found.missed)
    return chosen


def ultimates(chosen: Sequence[PickedOrigin]) -> Floats:
    return np.array([origin.ultimate for origin in chosen])


def _weighted(shares: Mapping[str, float], estimates: Estimates, origin: int) -> PickedOrigin:
    """The weight of a source that has no figure for this origin goes to the others."""
    sources, missed, rest = [], [], estimates.get(REST_OF_PRIOR)
    for name, weight in shares.items():
        if name == "expected_claims" and isinstance(rest, np.ndarray) and np.isfinite(rest[origin]):
            name = REST_OF_PRIOR
        found = estimates.get(name, Declined("unsuitable_data", "No model fits."))
        if isinstance(found, Declined):
            missed.append(f"{title_of(name)} cannot be given. {found}")
        elif np.isnan(found[origin]):
            missed.append(f"{title_of(name)} has no figure for this origin.")
        else:
            sources.append(WeightedSource(name, weight, float(found[origin])))
    total = sum(one.weight for one in sources)
    scaled = tuple(one._replace(weight=one.weight / total) for one in sources)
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


class Rolled(NamedTuple):
    """A part's ultimates in a rolled month, by origin, before any floor or later pick."""

    day: date
    """The review's valuation date."""
    earlier: Floats
    """Of the accidents up to the review."""
    later: Floats


class PartValue(NamedTuple):
    """One part, through the steps of the valuation. A reserve is None if it cannot be had."""

    part: Part
    blend: Reserve | None
    estimates: Estimates
    origins: list[PickedOrigin]
    picked: Reserve | None
    """The blend, moved to the picked ultimates."""
    inflated: Reserve | None = None
    rolled: Rolled | None = None

    @property
    def ultimate(self) -> Floats:
        """By origin, before inflation. NaN where there is none."""
        return ultimates(self.origins)

    @property
    def is_picked(self) -> bool:
        """Whether anything is published in place of its blend."""
        overruled = self.part.picks or self.part.ratio_to or self.rolled
        return bool(overruled) or lacks_paid(self.part.data)


def picked(
    part: Part,
    blend: Reserve | None,
    models: Mapping[str, Floats | Declined] | None,
    others: Sequence[PartValue],
    simulations: int,
) -> PartValue:
    """`models` is None until they are fitted. What rests on one then has no figure."""
    reserves = {**(models or {}), **({BLEND: blend.by_origin} if blend else {})}
    estimates = estimates_of(part, reserves, [(one.part, one.ultimate) for one in others])
    origins = choose(part.triangle, part.picks, estimates)
    if models is None:
        waiting = [o.pick and o.pick.shares.keys() - METHODS.keys() for o in origins]
        origins = [
            PickedOrigin((), o.pick) if w else o for o, w in zip(origins, waiting, strict=True)
        ]
    return moved(PartValue(part, blend, estimates, origins, blend), simulations)


def moved(found: PartValue, simulations: int) -> PartValue:
    """Every draw of an origin is moved by the same amount: its picked reserve less the blend's."""
    part, blend = found.part, found.blend
    amounts = found.ultimate - part.data.latest_paid
    if not np.isfinite(amounts).all():
        return found._replace(picked=None)
    if blend is None:
        return found._replace(picked=without_range(part.triangle, amounts, simulations))
    if not found.is_picked:
        return found._replace(picked=blend)
    gaps = amounts - blend.by_origin
    kept = np.array([origin.is_blend for origin in found.origins])
    gaps[kept | (np.abs(gaps) <= _ROUNDING * np.abs(found.ultimate))] = 0
    return found._replace(picked=blend.with_same_error(blend.payable.shifted(gaps)))


def share_by(day: date, one: PartValue) -> Floats:
    """By origin, the share of a part's ultimate that is on accidents up to an earlier month end."""
    share = _share_of_accidents(day, one)
    if one.rolled is None or day < one.rolled.day:
        return share
    reviewed, (_, earlier, later) = _share_of_accidents(one.rolled.day, one), one.rolled
    by_then = earlier + later * np.where(reviewed < 1, divide(share - reviewed, 1 - reviewed), 1)
    rolled = np.array([origin.is_rolled for origin in one.origins]) & (earlier + later != 0)
    return np.where(rolled, divide(by_then, earlier + later), share)


def _share_of_accidents(day: date, one: PartValue) -> Floats:
    """That of the exposure, unless the part's own claims say when they happened."""
    data, grid = one.part.data, one.part.data.grid
    by_time = grid.exposed_by((month_number(day) + 1 - grid.origin_starts).clip(0)) / grid.exposed
    if one.part.kind == "one_offs" and day in data.month_ends:
        then = data.at(day)
        known = np.nan_to_num(then.latest(then.paid if then.incurred is None else then.incurred))
        return np.maximum(np.pad(known != 0, (0, grid.n_origins - len(known))), by_time == 1) * 1.0
    models = one.blend.mixture.components if one.blend and one.part.model else ()
    if not models or (by_month := models[0].forecast.by_accident_month) is None:
        return by_time
    months = max(month_number(day) + 1 - month_number(grid.first_origin), 0)
    total = by_month.sum(axis=1)
    return np.where(total != 0, divide(by_month[:, :months].sum(axis=1), total), by_time)
