"""One-off amounts on the latest diagonal, which most models would develop like any other."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.triangle import Triangle
from ..development.departures import expectation, ramp

OUTLYING = 4.0
"""An amount starts to count as a one-off this many standard deviations above what is expected,
and counts fully at twice as many."""
LEAST_NOISE = 0.1
"""No cell is taken to be predictable to less than this share of its expected amount."""
MATERIAL = 0.05
"""Likewise for its share of the latest diagonal's amounts."""


class OneOffs(NamedTuple):
    """By origin, the part of the latest diagonal that is beyond what was expected."""

    paid: Floats
    case_reserve: Floats

    def removed_from(self, triangle: Triangle) -> Triangle:
        latest, incurred = triangle.grid.period == 0, triangle.incurred
        paid = triangle.paid - latest * self.paid[:, None]
        if incurred is not None:
            incurred = incurred - latest * (self.paid + self.case_reserve)[:, None]
        return replace(triangle, paid=paid, incurred=incurred, recorded=None)


def find_one_offs(triangle: Triangle) -> OneOffs | None:
    """An amount must stand out against every measure of its origin's size, so that a year that is
    large or bad throughout is not a one-off."""
    paid = triangle.paid
    case = None if triangle.incurred is None else triangle.incurred - paid
    given = (triangle.premium, triangle.exposure, np.ones(len(paid)))
    volume = next(v for v in given if v is not None)[:, None] * np.ones_like(paid)
    payments = _excess(triangle, triangle.increments, [volume, _before(paid), case])
    reserves = np.zeros_like(payments)
    if case is not None:
        reserves = _excess(triangle, case, [volume, _before(case), paid])
    return OneOffs(payments, reserves) if payments.any() or reserves.any() else None


def _before(amounts: Floats) -> Floats:
    """At the age before."""
    return np.column_stack([np.full(len(amounts), np.nan), amounts[:, :-1]])


def _excess(triangle: Triangle, amounts: Floats, bases: list[Floats | None]) -> Floats:
    """By origin, the least excess over what any of `bases` suggests."""
    period = triangle.grid.period
    latest = amounts[period == 0]
    least = np.full(len(latest), np.nan)
    for base in (base for base in bases if base is not None):
        mean, sd = (values[period == 0] for values in expectation(amounts, base, period < 0))
        with np.errstate(all="ignore"):
            distance = (latest - mean) / np.hypot(sd, LEAST_NOISE * mean)
        least = np.fmin(least, (latest - mean) * ramp(distance, OUTLYING, 2 * OUTLYING))
    least, total = np.nan_to_num(least), np.nansum(np.abs(latest))
    by_origin = np.zeros(len(amounts))
    if total:
        by_origin[(period == 0).any(axis=1)] = least * ramp(least / total, MATERIAL, 2 * MATERIAL)
    return by_origin
