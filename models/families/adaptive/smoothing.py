"""Borrowing strength between neighbouring ages and origins, where a triangle is thin."""

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.grid import Grid
from ...core.model import Declined

CURVE_WEIGHT = 3.0
"""A column's variance leans on the curve through all columns as on this many observations."""


def smooth_variances(squares: Floats, freedom: Floats, years: Floats) -> Floats:
    """Each age's variance, from its sum of squares and an exponential curve through all ages."""
    overall = squares.sum() / freedom.sum()
    if overall <= 0:
        return np.zeros_like(squares)
    observed = squares / np.maximum(freedom, 1) / overall + 1e-4
    # A gamma regression on age, by Fisher scoring; a weak ridge keeps the slope defined.
    design = np.column_stack([np.ones_like(years), years - years[0]])
    ridge = np.array([0.0, 4.0])
    inverse = np.linalg.inv((design.T * freedom) @ design + np.diag(ridge))
    line = np.zeros(2)
    for _ in range(20):
        score = design.T @ (freedom * (observed * np.exp(-design @ line) - 1)) - ridge * line
        step = inverse @ score
        size = np.abs(design @ step).max()
        line += step / max(size, 1)
        if size < 0.02:
            break
    curve = overall * np.exp(design @ line)
    return (squares + CURVE_WEIGHT * curve) / (freedom + CURVE_WEIGHT)


def smooth_rates(
    estimates: Floats, precision: Floats, step_sd: Floats, persistence: float
) -> tuple[Floats, Floats]:
    """Posterior mean and covariance factor of rates that follow an AR(1) from age to age."""
    n = len(estimates)
    steps = (np.eye(n) - persistence * np.eye(n, k=-1))[1:] / step_sd[1:, None]
    factor = np.linalg.inv(np.linalg.cholesky(np.diag(precision) + steps.T @ steps)).T
    return factor @ (factor.T @ (precision * estimates)), factor


def recency(grid: Grid, decay: float) -> Floats:
    """Weight of each cell: 1 on the latest diagonal, and `decay` times less for each year back."""
    return decay ** (-np.minimum(grid.period, 0) * grid.step_months / 12)


def check_freedom(seen: Bools) -> None:
    if seen.sum() - seen.any(axis=0).sum() < 2:
        raise Declined("too_little_data", "Too few link ratios are known to estimate a range.")
