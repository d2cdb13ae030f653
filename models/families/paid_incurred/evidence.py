"""What a triangle says about each step of the paid-incurred chain, one step at a time.

With J + 1 ages there are 2J + 1 steps, in this order: J paid log link ratios, J incurred ones, and
the gap log(incurred / paid) at the last age, which the paper takes to be zero.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.model import Declined
from ...core.triangle import Triangle

ROUNDING = 1e-9
"""A log ratio or a standard deviation of log ratios below this is zero but for rounding."""
_FADE = 0.25
"""Variance of an age whose link ratios are all alike, as a share of that of the age before."""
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
    """Origins that no selection leaves out."""

    @classmethod
    def of(cls, triangle: Triangle, incurred: Floats | None) -> Evidence:
        grid, last = triangle.grid, triangle.grid.n_ages - 1
        selections = triangle.selections
        bases = ("paid",) if incurred is None else ("paid", "incurred")
        included = selections.included(grid, *bases)
        log_paid = log_amounts(triangle.paid)
        log_incurred = np.full(grid.shape, np.nan) if incurred is None else log_amounts(incurred)
        on_paid, on_incurred = (selections.allowed(grid, basis) for basis in ("paid", "incurred"))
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
        return cls(log_paid, log_incurred, steps, count, mean, squares, variance, included)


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
