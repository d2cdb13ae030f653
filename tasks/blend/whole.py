"""From the draws of a segment's parts to those of the whole, with its loadings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...models import Triangle
from ...models.core.arrays import Bools, Floats, Ints
from ...models.numerics.arithmetic import ratio
from ...models.parts.joint import Payable, order_for, scaled, signed_sum, timed
from ...models.risk.copula import copula_places
from ...models.risk.discounting import growth_factors
from ..fit.distribution import with_total
from ..parts.whole import Unallocated
from .mixture import Blend


def payable(blend: Blend) -> Payable:
    return Payable(blend.mean, blend.draws)


def joint_orders(
    names: Sequence[str], blends: Sequence[Blend], correlation: float, seed: int
) -> list[Ints]:
    """The order of each part's draws that gives their totals this correlation."""
    places = copula_places(names, correlation, {}, len(blends[0].draws.total), seed)
    return [order_for(blend.draws.total, own) for blend, own in zip(blends, places, strict=True)]


def joined(signs: Sequence[int], blends: Sequence[Blend], orders: Sequence[Ints]) -> Blend:
    """The first is the main part."""
    parts = zip(signs, blends, orders, strict=True)
    whole = signed_sum(
        [(sign, payable(blend).in_order(order)) for sign, blend, order in parts if sign]
    )
    return with_payments(blends[0], whole)


def with_payments(blend: Blend, payments: Payable) -> Blend:
    """Its error is that of the draws, corrected as that of `blend` is by its closed form."""
    before, after = (with_total(p.draws.by_origin).std(axis=1) for p in (blend, payments))
    sd = np.sqrt(
        np.maximum(
            after**2 + (blend.sd**2 - before**2) * np.minimum(ratio(after, before), 1) ** 2, 0
        )
    )
    between = np.minimum(blend.between_models, sd)
    return replace(blend, mean=payments.mean, draws=payments.draws, sd=sd, between_models=between)


def inflated(blend: Blend, rate: float, fixed: Bools) -> Blend:
    """The `fixed` origins are left as they are."""
    factors = np.where(fixed[:, None], 1, growth_factors(blend.draws.grid, rate))
    return with_payments(blend, scaled(payable(blend), factors))


def with_unallocated(blend: Blend, triangle: Triangle, expenses: Unallocated) -> Blend:
    """Paid to paid: ratio x (IBNR + (1 - opening share) x case reserves)."""
    case: Floats | None = triangle.latest_case_reserve
    opened = 0 if case is None else expenses.opening_share * np.nan_to_num(case)[:, None]
    claims = payable(blend)
    spent = timed(claims, np.zeros_like(blend.draws.by_origin) + opened, blend.mean)
    return with_payments(
        blend, signed_sum([(1 + expenses.ratio, claims), (-expenses.ratio, spent)])
    )
