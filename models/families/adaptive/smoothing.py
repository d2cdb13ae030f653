"""Borrowing strength between neighbouring ages and origins, where a triangle is thin."""

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.model import Declined

CURVE_WEIGHT = 3.0
"""The curve through all ages is a prior for each age's variance, worth so many observations."""
_SLOPE_PRECISION = 4.0
"""Of a normal prior at zero on the curve's yearly slope, which keeps it defined on thin data."""
_LEAST_VARIANCE = 1e-4
"""As a share of the overall variance: keeps the curve finite where an age does not vary."""
_ITERATIONS, _SETTLED = 20, 0.02
"""The search stops when the log of the curve moves by less than `_SETTLED` at every age."""
_LEAST_LINKS = 2
"""Beyond the one that each age's rate uses up."""


def smooth_variances(squares: Floats, freedom: Floats, years: Floats) -> Floats:
    """Each age's variance, from its sum of squares and an exponential curve through all ages.

    variance = (squares + CURVE_WEIGHT * exp(a + b * years)) / (freedom + CURVE_WEIGHT)
    """
    overall = squares.sum() / freedom.sum()
    if overall <= 0:
        return np.zeros_like(squares)
    observed = squares / np.maximum(freedom, 1) / overall + _LEAST_VARIANCE
    # A gamma regression on age, by Fisher scoring.
    design = np.column_stack([np.ones_like(years), years - years[0]])
    ridge = np.array([0.0, _SLOPE_PRECISION])
    inverse = np.linalg.inv((design.T * freedom) @ design + np.diag(ridge))
    line = np.zeros(2)
    for _ in range(_ITERATIONS):
        score = design.T @ (freedom * (observed * np.exp(-design @ line) - 1)) - ridge * line
        step = inverse @ score
        size = np.abs(design @ step).max()
        line += step / max(size, 1)
        if size < _SETTLED:
            break
    curve = overall * np.exp(design @ line)
    return (squares + CURVE_WEIGHT * curve) / (freedom + CURVE_WEIGHT)


def smooth_rates(
    estimates: Floats, precision: Floats, step_sd: Floats, persistence: float
) -> tuple[Floats, Floats]:
    """Posterior mean and covariance factor of rates that follow an AR(1) from age to age.

    rate_j ~ N(persistence * rate_j-1, step_sd_j^2),    estimate_j ~ N(rate_j, 1 / precision_j)
    """
    n = len(estimates)
    steps = (np.eye(n) - persistence * np.eye(n, k=-1))[1:] / step_sd[1:, None]
    factor = np.linalg.inv(np.linalg.cholesky(np.diag(precision) + steps.T @ steps)).T
    return factor @ (factor.T @ (precision * estimates)), factor


def check_freedom(seen: Bools) -> None:
    if seen.sum() - seen.any(axis=0).sum() < _LEAST_LINKS:
        raise Declined("too_little_data", "Too few link ratios are known to estimate a range.")
