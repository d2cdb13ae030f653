"""Borrowing strength between neighbouring ages and origins, where a triangle is thin."""

import numpy as np

from ..arrays import Floats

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


def local_cape_cod(
    latest: Floats, developed: Floats, volume: Floats, years: Floats, decay: float
) -> Floats:
    """Expected ultimates from a Cape Cod loss ratio in which nearer origins count more."""
    nearness = decay ** np.abs(years[:, None] - years)
    used_up = nearness @ (volume * developed)
    return volume * (nearness @ latest) / used_up
