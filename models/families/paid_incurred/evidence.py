"""What a triangle says about each step of the paid-incurred chain, one step at a time.

With J + 1 ages there are 2J + 1 steps, in this order: J paid log link ratios, J incurred ones, and
the gap log(incurred / paid) at the last age, which the paper takes to be zero.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.grid import Grid
from ...core.model import Declined
from ...core.triangle import Triangle

ROUNDING = 1e-9
"""A log ratio or a standard deviation of log ratios below this is zero but for rounding."""
_FADE = 0.25
"""Variance of an age whose link ratios are all alike, as a share of that of the age before."""
_EARLY_VARIANCE = 1.0
"""Of a log link ratio: a factor of e either way."""
_GAP_DEGREES = 3
"""Degrees of freedom wanted for the variance of the gap."""


def log_amounts(amounts: Floats) -> Floats:
    """NaN where an amount is unknown, zero or negative."""
    return np.log(np.where(amounts > 0, amounts, np.nan))


def column_moments(values: Floats) -> tuple[Ints, Floats, Floats]:
    """Count, mean and sum of squares about the mean of each column's known values."""
    known = np.isfinite(values)
    count = known.sum(axis=0)
    mean = np.where(known, values, 0).sum(axis=0) / np.maximum(count, 1)
    return count, mean, (np.where(known, values - mean, 0) ** 2).sum(axis=0)


@dataclass(frozen=True)
class Evidence:
    log_paid: Floats
    log_incurred: Floats
    """All NaN for a model that does not read incurred."""
    steps: Floats
    """Origins by steps; NaN where unknown or excluded."""
    count: Ints
    mean: Floats
    squares: Floats
    variance: Floats
    """Plug-in variance of each step."""
    included: Bools
    """Origins whose latest amounts no selection leaves out."""
    first_variance: float
    """Sample variance of log paid at the first age: the paper's sigma_0 squared."""
    too_early: Bools
    """Steps at the first ages, where amounts are too few to develop and are taken as unknown."""

    @classmethod
    def of(cls, triangle: Triangle, incurred: Floats | None) -> Evidence:
        grid, last = triangle.grid, triangle.grid.n_ages - 1
        selections = triangle.selections
        bases = ("paid",) if incurred is None else ("paid", "incurred")
        included = selections.allowed(grid, *bases)[np.arange(grid.n_origins), grid.latest_age]
        log_paid = log_amounts(triangle.paid)
        log_incurred = np.full(grid.shape, np.nan) if incurred is None else log_amounts(incurred)
        on_paid, on_incurred = (selections.allowed(grid, basis) for basis in ("paid", "incurred"))
        too_early = np.zeros(2 * last + 1, bool)
        too_early[:last] = _too_early(grid, triangle.paid, on_paid)
        if incurred is not None:
            too_early[last:-1] = _too_early(grid, incurred, on_incurred)
        log_paid[:, :-1][:, too_early[:last]] = np.nan
        log_incurred[:, :-1][:, too_early[last:-1]] = np.nan
        gaps = np.where(on_paid & on_incurred, log_incurred - log_paid, np.nan)
        links = [
            np.where(allowed[:, 1:], np.diff(logs), np.nan)
            for allowed, logs in ((on_paid, log_paid), (on_incurred, log_incurred))
        ]
        steps = np.hstack([*links, gaps[:, -1:]])
        count, mean, squares = column_moments(steps)

        variance = np.zeros(len(count))
        variance[:last] = _link_variances(count[:last], squares[:last], "paid")
        if incurred is not None:
            variance[last:-1] = _link_variances(count[last:-1], squares[last:-1], "incurred")
            variance[-1] = _gap_variance(gaps)
        firsts, _, spread = column_moments(log_paid[on_paid[:, 0], :1])
        first_variance = float(spread[0] / max(firsts[0] - 1, 1))
        moments = (count, mean, squares, variance)
        return cls(log_paid, log_incurred, steps, *moments, included, first_variance, too_early)


def _too_early(grid: Grid, amounts: Floats, allowed: Bools) -> Bools:
    """The first links, while no origin had a positive amount to start them from.

    Before an origin period ends, so too are links that vary beyond `_EARLY_VARIANCE`, or that only
    one origin has: in January, a year's amount is that of its first few claims.
    """
    used = allowed[:, 1:] & np.isfinite(np.diff(amounts))
    count, _, squares = column_moments(np.where(used, np.diff(log_amounts(amounts)), np.nan))
    erratic = squares >= _EARLY_VARIANCE * (count - 1)
    early = (count == 0) | (erratic & (grid.ages[:-1] < grid.origin_months))
    return np.logical_and.accumulate(early & used.any(axis=0))


def _link_variances(count: Ints, squares: Floats, measure: str) -> Floats:
    """Sample variances, with Mack's rule where an age has fewer than two link ratios."""
    sample = squares / np.maximum(count - 1, 1)
    if not (count > 1).any():
        raise Declined(
            "too_little_data",
            f"No age has two {measure} link ratios between positive amounts to give a variance.",
        )
    varies = sample > ROUNDING**2
    if not varies.any():
        raise Declined(
            "unsuitable_data", f"The {measure} link ratios do not vary from origin to origin."
        )
    variances: list[float] = []
    before = previous = float(sample[varies.argmax()])
    for n, value, usable in zip(count.tolist(), sample.tolist(), varies.tolist(), strict=True):
        if n < 2:
            value = min(previous**2 / before, previous, before)
        elif not usable:
            value = _FADE * previous
        before, previous = previous, max(value, ROUNDING**2)
        variances.append(previous)
    return np.array(variances)


def _gap_variance(gaps: Floats) -> float:
    """Zero if paid has met incurred; else pooled over as few of the last ages as will do."""
    if not (np.abs(gaps[:, -1]) > ROUNDING).any():
        return 0.0
    count, _, squares = column_moments(gaps[:, ::-1])
    degrees = np.maximum(count - 1, 0).cumsum()
    ages = min(int(np.searchsorted(degrees, _GAP_DEGREES)), len(degrees) - 1)
    return float(squares[: ages + 1].sum() / max(degrees[ages], 1))
