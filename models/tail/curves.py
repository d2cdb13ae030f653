"""Tails that the user chooses: a given factor, or a curve through the link ratios."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ..core.arrays import Floats
from ..core.grid import Grid
from ..core.model import Declined
from ..core.triangle import Triangle
from ..development.links import Links
from ..numerics.arithmetic import ROUNDING
from .shape import Tail, later_ages, steady_timing, steps_in, timing_of

Curve = Literal["exponential", "inverse_power"]

LARGEST_FITTED = 3.0
SETTLED_YEARS = 3
MATERIAL_GROWTH, MATERIAL_CASE = 0.01, 0.02
FLAT_GROWTH, FLAT_BESIDE_TREND = (0.001, 0.01), (0.03, 0.1)
"""A link's growth, and its share of the trend's. It has no weight in a curve if it is below the
first of both, and full weight if it is above the second of either."""


def given_tail(
    grid: Grid, links: Links | None, factor: float, standard_error: float, years: int
) -> Tail:
    """Paid off at the rate at which the link ratios decay, or else by half each year."""
    slope = -np.log(2)
    if links is not None:
        ages, logs, weights = _points(links, grid.origin_months)
        if len(ages) >= 3 and (fitted := np.polyfit(ages, logs, 1, w=weights**0.5)[0]) < 0:
            slope = fitted
    variance = (standard_error / (factor - 1)) ** 2 if factor != 1 else 0.0
    return Tail(factor - 1, steady_timing(grid, -slope, years), variance)


def fitted_tail(links: Links, curve: Curve, from_age: int, years: int) -> Tail:
    """Regresses log(factor - 1) on age, or on its logarithm. Declines a curve that is no use."""
    if _has_settled(links):
        raise Declined(
            "unsuitable_data", f"Amounts did not grow in the last {SETTLED_YEARS} years."
        )
    ages, logs, trust = _points(links, from_age)
    if len(ages) < 3:
        raise Declined("too_little_data", "A curve needs three link ratios above 1.")
    known, later = _design(curve, ages), _design(curve, later_ages(links.grid, years))
    line, inverse = _regression(known, logs, trust)
    if line[1] >= 0:
        raise Declined("unsuitable_data", "The link ratios do not fall with age.")
    steps = np.exp(later @ line)
    if np.log1p(steps).sum() > np.log(LARGEST_FITTED):
        raise Declined("implausible", f"The curve gives a factor above {LARGEST_FITTED:g}.")
    cumulative = np.expm1(np.log1p(steps).cumsum())
    timing = timing_of(links.grid, np.diff(cumulative, prepend=0))
    if cumulative[-1] <= ROUNDING:
        return Tail(0.0, timing)

    # Delta method: how log(tail factor - 1) moves with the logarithm of each step.
    weights = steps / (1 + steps) * (1 + 1 / cumulative[-1])
    scatter = trust @ (logs - known @ line) ** 2 / (len(ages) - 2)
    gradient = weights @ later
    shared, own = scatter * gradient @ inverse @ gradient, scatter * weights @ weights
    tail = Tail(float(cumulative[-1]), timing, float(shared), float(own))
    if tail.standard_error > 1:
        raise Declined("implausible", "The curve's factor has a standard error above 1.")
    return tail


def curve_links(links: Links, curve: Curve, from_age: int, ages: Floats) -> Floats:
    """The link ratio from each of these ages, in months, on a curve that `fitted_tail` accepts."""
    years, logs, trust = _points(links, from_age)
    line, _ = _regression(_design(curve, years), logs, trust)
    return 1 + np.exp(_design(curve, ages / 12) @ line)


def _design(curve: Curve, years: Floats) -> Floats:
    return np.column_stack(
        [np.ones(len(years)), years if curve == "exponential" else np.log(years)]
    )


def _regression(design: Floats, logs: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Intercept and slope, and their covariance per unit of scatter."""
    inverse = np.linalg.inv(design.T * weights @ design)
    return inverse @ design.T @ (weights * logs), inverse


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
    return known[-steps_in(links.grid, years) :]


def _has_settled(links: Links) -> bool:
    last = _last_factors(links, SETTLED_YEARS)
    return len(last) > 0 and bool((last <= 1 + ROUNDING).all())


def _points(links: Links, from_age: int) -> tuple[Floats, Floats, Floats]:
    """Of each link that shows growth: its starting age in years, log(factor - 1), its weight."""
    ages = links.grid.ages[:-1]
    chosen = (ages >= from_age) & (links.factors > 1 + ROUNDING)
    years, logs = ages[chosen] / 12, np.log(links.factors[chosen] - 1)
    weights = _weights(years, logs) if len(years) > 3 else np.ones(len(years))
    return years[weights > 0], logs[weights > 0], weights[weights > 0]


def _weights(ages: Floats, logs: Floats) -> Floats:
    """A link ratio of 1 has no logarithm, and one barely above 1 must not decide the line.

    The trend is Theil and Sen's median line, which a few such links do not move.
    """
    first, second = np.triu_indices(len(ages), 1)
    levels = logs - np.median((logs[second] - logs[first]) / (ages[second] - ages[first])) * ages
    beside_trend = np.interp(levels - np.median(levels), np.log(FLAT_BESIDE_TREND), [0, 1])
    return np.maximum(beside_trend, np.interp(logs, np.log(FLAT_GROWTH), [0, 1]))
