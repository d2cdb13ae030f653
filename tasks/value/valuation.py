"""The valuation: from a segment, its fits and its weights to its reserve.

The run, the effect of a judgement, the walk, the roll-forward and the review page all call `value`:

1. Each part's blend, with its tail and the segment's model risk.
2. Picks, or the figures held from the last review.
3. Future inflation, on each part.
4. Reinsurance, on the parts and claims that each treaty covers.
5. The signed sum of the parts, then unallocated expenses.

`figures` then discounts gross, ceded and net alike, and measures their risk.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models import Declined
from ...models.adjustments.payable import Payable, order_for, scaled, signed_sum
from ...models.core.arrays import Bools, Floats
from ...models.numerics.draws import Draws
from ...models.risk.copula import copula_places
from ...models.risk.discounting import growth_factors
from ...models.risk.model_risk import risk_factors
from ..fit.stage import Fits
from ..segments.part import Part
from ..segments.segment import Segment
from ..weigh.weighting import Weightings
from .picks import PartValue, picked
from .reinsurance import Ceded, cede
from .reserve import MEANS_ALONE, Reserve, Sampling, draw_blend, mixture_of
from .rolling import rolled_forward

Weights = Mapping[str, Mapping[str, Floats]]
"""By part and then model, a weight for each origin. Those of an origin sum to 1."""
INFLATION, UNALLOCATED = "future inflation", "unallocated expenses"
_FIRST = ("excess", "events", "one_offs", "claims")
"""Parts are picked in this order and then the rest, as a later one may rest on an earlier one."""


class Valuation(NamedTuple):
    """A reserve is None unless every part that adds to it has one."""

    segment: Segment
    parts: dict[str, PartValue]
    claims: Reserve | None
    """The signed sum of the parts, with inflation."""
    gross: Reserve | None
    """With unallocated expenses. It is what is published."""
    ceded: Ceded | None

    @property
    def added(self) -> list[PartValue]:
        """Without net or ceded amounts."""
        return [one for one in self.parts.values() if one.part.sign]

    @property
    def ultimate(self) -> Floats:
        """By origin, as published. NaN where there is none."""
        if self.gross is not None:
            return self.segment.data.latest_paid + self.gross.by_origin
        return np.sum([one.part.sign * one.ultimate for one in self.added], axis=0)

    @property
    def claims_ultimate(self) -> Floats:
        """The same without unallocated expenses."""
        return self.ultimate - self.loadings.get(UNALLOCATED, 0)

    @property
    def loadings(self) -> dict[str, Floats]:
        """What is added to the parts' picked reserves, by origin."""
        found: dict[str, Floats] = {}
        if self.claims and self.segment.inflation:
            before = [one.part.sign * one.picked.by_origin for one in self.added if one.picked]
            found[INFLATION] = self.claims.by_origin - np.sum(before, axis=0)
        if self.claims and self.gross and self.segment.unallocated:
            found[UNALLOCATED] = self.gross.by_origin - self.claims.by_origin
        return found

    def blend(self) -> Reserve | None:
        """The gross reserve if nothing were picked. A part that no model fits keeps its picks."""
        if self.gross is None or not any(one.blend and one.is_picked for one in self.added):
            return self.gross
        rate, blends = (
            self.segment.inflation,
            [(one, one.blend or one.picked) for one in self.added],
        )
        own = [(one.part.sign, _inflated(blend, rate)) for one, blend in blends if blend]
        return _with_unallocated(_summed(own), self.segment)


def value(
    segment: Segment, fits: Fits, weights: Weights, sampling: Sampling = MEANS_ALONE
) -> Valuation:
    """A part that is not among the `fits` is taken to be awaiting them."""
    blends = _blends(segment, fits, weights, sampling)
    parts = _picked(segment.parts, blends, fits, sampling.simulations)
    if segment.held is not None:
        bare = [replace(part, picks=()) for part in segment.parts]
        means = {name: _without_draws(blend) for name, blend in blends.items()}
        unpicked = _with_inflation(_picked(bare, means, fits, 0), segment.inflation)
        parts = rolled_forward(segment, segment.held, parts, unpicked, sampling.simulations)
    parts = _with_inflation(parts, segment.inflation)
    added = [(one.part.sign, one.inflated) for one in parts.values() if one.part.sign]
    if len(known := [(sign, own) for sign, own in added if own]) < len(added):
        return Valuation(segment, parts, None, None, None)
    claims = _summed(known)
    ceded = cede(segment, [*parts.values()], claims.payable)
    return Valuation(segment, parts, claims, _with_unallocated(claims, segment), ceded)


def weights_in(segment: Segment, weightings: Weightings) -> Weights:
    return {part.name: weightings[part.name].by_origin for part in segment.parts}


def _blends(
    segment: Segment, fits: Fits, weights: Weights, sampling: Sampling
) -> dict[str, Reserve]:
    """Draw k of each part is one outcome: their totals are in the order of a Gaussian copula,
    and they share one factor for model risk."""
    n, seed, correlation = sampling
    blends = {
        part.name: draw_blend(mixture_of(part.name, fits[part.name], own), n, seed)
        for part in segment.parts
        if (own := weights.get(part.name))
    }
    if segment.is_split and n:
        places = copula_places(list(blends), correlation, {}, n, seed)
        blends = {
            name: blend.with_same_error(blend.payable.in_order(order_for(blend.draws.total, own)))
            for (name, blend), own in zip(blends.items(), places, strict=True)
        }
    if segment.model_risk and n:
        factors = risk_factors(segment.model_risk, segment.name, n, seed)
        blends = {name: one.at_risk(segment.model_risk, factors) for name, one in blends.items()}
    return blends


def _picked(
    parts: Sequence[Part], blends: Mapping[str, Reserve], fits: Fits, simulations: int
) -> dict[str, PartValue]:
    found: dict[str, PartValue] = {}
    for part in sorted(parts, key=_order_of_picking):
        models = _named_models(part, fits)
        found[part.name] = picked(
            part, blends.get(part.name), models, [*found.values()], simulations
        )
    return {part.name: found[part.name] for part in parts}


def _without_draws(blend: Reserve) -> Reserve:
    return blend.with_same_error(Payable(blend.mean, Draws.zeros(blend.draws.grid, 0)))


def _with_inflation(parts: Mapping[str, PartValue], rate: float) -> dict[str, PartValue]:
    """A typed or rolled ultimate is taken to allow for it already."""
    found = {}
    for name, one in parts.items():
        fixed = np.array([origin.is_typed or origin.is_rolled for origin in one.origins])
        found[name] = one._replace(inflated=one.picked and _inflated(one.picked, rate, fixed))
    return found


def _order_of_picking(part: Part) -> int:
    return _FIRST.index(part.kind) if part.kind in _FIRST else len(_FIRST)


def _named_models(part: Part, fits: Fits) -> dict[str, Floats | Declined] | None:
    """The reserves of the models that its picks weight."""
    if (fit := fits.get(part.name)) is None:
        return None
    named = {name for pick in part.picks for name in pick.shares}
    return fit.declined | {n: fit.fitted[n].reserve.mean[:-1] for n in named if n in fit.fitted}


def _inflated(reserve: Reserve, rate: float, fixed: Bools | None = None) -> Reserve:
    """Each payment times (1 + rate)^t, but for the `fixed` origins."""
    if not rate:
        return reserve
    factors = growth_factors(reserve.draws.grid, rate)
    if fixed is not None:
        factors = np.where(fixed[:, None], 1, factors)
    return reserve.paying(scaled(reserve.payable, factors))


def _summed(parts: Sequence[tuple[int, Reserve]]) -> Reserve:
    """The first is the main part."""
    main = parts[0][1]
    return main.paying(signed_sum([(s, own.payable) for s, own in parts])) if parts[1:] else main


def _with_unallocated(claims: Reserve, segment: Segment) -> Reserve:
    """Paid to paid: ratio x (IBNR + (1 - opening share) x case reserves), neither below zero.

    Each draw of the claims moves the expenses by the ratio times its own departure from the mean.
    """
    if segment.unallocated is None:
        return claims
    share, opening_share = segment.unallocated
    case = segment.data.latest_case_reserve
    case = 0 if case is None else np.nan_to_num(case).clip(min=0)
    to_handle = (claims.by_origin - case).clip(min=0) + (1 - opening_share) * case
    loaded = signed_sum([(1 + share, claims.payable)])
    return claims.paying(loaded.shifted(share * (to_handle - claims.by_origin)))
