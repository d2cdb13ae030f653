"""The size, timing and uncertainty of a tail."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.arrays import Floats
from ...core.grid import Grid
from ...core.model import Declined
from ...core.triangle import Triangle
from ...development.links import Links
from ...numerics.arithmetic import ROUNDING

Curve = Literal["exponential", "inverse_power"]

SPREAD_YEARS = 10
"""Years of a tail that get their own cells. What is later falls in the last of them."""
LARGEST_FITTED = 3.0
SETTLED_YEARS = 3
MATERIAL_GROWTH, MATERIAL_CASE = 0.01, 0.02


@dataclass(frozen=True)
class Tail:
    growth: Floats
    """Payments at each further age, per unit paid by the triangle's last age."""
    shared_variance: float = 0.0
    """Squared coefficient of variation of their size, common to all origins."""
    own_variance: float = 0.0
    """The same for each origin apart."""

    @property
    def factor(self) -> float:
        return 1 + float(self.growth.sum())

    @property
    def standard_error(self) -> float:
        return abs(self.factor - 1) * self.shared_variance**0.5


def given_tail(
    grid: Grid, links: Links | None, factor: float, standard_error: float, years: int
) -> Tail:
    """Paid off at the rate at which the link ratios decay, or else by half each year."""
    slope = -np.log(2)
    if links is not None:
        ages, growth = _points(links, grid.origin_months)
        if len(ages) >= 3 and (fitted := np.polyfit(ages, np.log(growth), 1)[0]) < 0:
            slope = fitted
    later = _later_ages(grid, years)
    shares = np.exp(slope * (later - later[0]))
    variance = (standard_error / (factor - 1)) ** 2 if factor != 1 else 0.0
    return Tail(_gathered(grid, (factor - 1) * shares / shares.sum()), variance)


def fitted_tail(links: Links, curve: Curve, from_age: int, years: int) -> Tail:
    """Regresses log(factor - 1) on age, or on its logarithm. Declines a curve that is no use."""
    if _has_settled(links):
        raise Declined("unsuitable_data", f"Paid did not grow in its last {SETTLED_YEARS} years.")
    ages, growth = _points(links, from_age)
    if len(ages) < 3:
        raise Declined("too_little_data", "A curve needs three link ratios above 1.")
    known, later = (
        np.column_stack([np.ones(len(x)), x if curve == "exponential" else np.log(x)])
        for x in (ages, _later_ages(links.grid, years))
    )
    inverse = np.linalg.inv(known.T @ known)
    line = inverse @ known.T @ np.log(growth)
    if line[1] >= 0:
        raise Declined("unsuitable_data", "The link ratios do not fall with age.")
    steps = np.exp(later @ line)
    if np.log1p(steps).sum() > np.log(LARGEST_FITTED):
        raise Declined("implausible", f"The curve gives a factor above {LARGEST_FITTED:g}.")
    cumulative = np.expm1(np.log1p(steps).cumsum())
    payments = np.diff(cumulative, prepend=0)
    if cumulative[-1] <= ROUNDING:
        return Tail(_gathered(links.grid, 0 * payments))

    # Delta method: how log(tail factor - 1) moves with the logarithm of each step.
    weights = steps / (1 + steps) * (1 + 1 / cumulative[-1])
    scatter = ((np.log(growth) - known @ line) ** 2).sum() / (len(ages) - 2)
    gradient = weights @ later
    shared, own = scatter * gradient @ inverse @ gradient, scatter * weights @ weights
    tail = Tail(_gathered(links.grid, payments), float(shared), float(own))
    if tail.standard_error > 1:
        raise Declined("implausible", "The curve's factor has a standard error above 1.")
    return tail


def signs_of_development(triangle: Triangle, links: Links | None) -> list[str]:
    """Evidence, in words, that payments go on after the last age."""
    signs = []
    if links is not None:
        growth = _last_factors(links, 1).prod() - 1
        if growth > MATERIAL_GROWTH:
            signs.append(f"paid grew by {growth:.1%} in the last year of development")
    if triangle.incurred is not None:
        case = triangle.incurred[:, -1] - triangle.paid[:, -1]
        paid = triangle.paid[np.isfinite(case), -1].sum()
        if (still_open := np.nansum(case)) > MATERIAL_CASE * abs(paid):
            size = f"{still_open / paid:.1%} of paid" if paid > 0 else "more than has been paid"
            signs.append(f"case reserves at the last age are {size}")
    return signs


def _last_factors(links: Links, years: int) -> Floats:
    known = links.factors[(links.growth.volume != 0) | links.selected]
    return known[-_steps(links.grid, years) :]


def _has_settled(links: Links) -> bool:
    last = _last_factors(links, SETTLED_YEARS)
    return len(last) > 0 and bool((last <= 1 + ROUNDING).all())


def _points(links: Links, from_age: int) -> tuple[Floats, Floats]:
    """Age in years at the start of each link that shows growth, and that growth."""
    ages = links.grid.ages[:-1]
    chosen = (ages >= from_age) & (links.factors > 1 + ROUNDING)
    return ages[chosen] / 12, links.factors[chosen] - 1


def _steps(grid: Grid, years: int) -> int:
    return -(-12 * years // grid.step_months)


def _later_ages(grid: Grid, years: int) -> Floats:
    return (grid.ages[-1] + grid.step_months * np.arange(_steps(grid, years))) / 12


def _gathered(grid: Grid, payments: Floats) -> Floats:
    """Bounds the cells, keeping one to come for an origin that is far past the last age."""
    cells = max(_steps(grid, SPREAD_YEARS), 1 - int(grid.period[0, -1]))
    return np.add.reduceat(payments, np.arange(min(cells, len(payments))))
