"""How payments fall within a development period, and a curve for triangles that do not show it."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.grid import Grid
from ..core.model import Declined
from ..core.triangle import Triangle
from ..development.links import paid_links
from ..families.classical.bootstrap import fit_poisson
from ..numerics.arithmetic import ratio

_DECAY = (-1.0, 3.0)
"""Bounds on the log of one period's payments over the next one's."""
_MIN_CELLS = 21
"""Those of a six by six triangle: fewer give no steady estimate of dispersion."""


class Timing(NamedTuple):
    """Origins down, and the twelve months after the valuation date across."""

    paid: Floats
    """Expected net payments on accidents to date. Only shares of a period matter."""
    variance: Floats | None
    """Of their chance arrival, on the same scale; None if it cannot be estimated."""
    shock: float
    """Relative standard deviation of a whole month's payments, as from its working days."""
    measured: bool = False
    """Whether `variance` was seen month by month. If not, a period's own variance limits it."""


def curve_timing(grid: Grid, mean: Floats, noise: float, timing_error: float) -> Timing:
    """From the expected payments in each cell, and a variance of `noise` per unit paid.

    The rate of payment follows a Hoerl curve, t exp(-ct), with t the months since the average
    accident. The fall in payments from a period to the next gives its c.
    """
    step, periods = grid.step_months, []
    # The average accident's age is the area under the share exposed, over that share.
    by_age = grid.exposed_by(np.arange(grid.months + 1))
    area = by_age.cumsum() - by_age / 2
    age = area[grid.months - grid.origin_months * np.arange(grid.n_origins)] / grid.exposed
    months = np.arange(step)[:, None] + 0.5
    for period in range(1, 12 // step + 1):
        due, after = ((mean * (grid.period == p)).sum(axis=1) for p in (period, period + 1))
        fall = np.clip(np.log(ratio(due, np.where(due > 0, after, 0), 1)), *_DECAY)
        decay = (fall + np.log((age + 1.5 * step) / (age + 0.5 * step))) / step
        periods.append((age + months) * np.exp(-decay * months))
        age = age + step
    paid = np.vstack(periods).T
    return Timing(paid, noise * paid if noise < np.inf else None, timing_error)


def dispersion(triangle: Triangle) -> float:
    """Variance per unit paid, about the chain ladder; infinite if it cannot be estimated."""
    try:
        fit = fit_poisson(triangle, paid_links(triangle))
    except Declined:
        return np.inf
    return fit.dispersion if np.isfinite(fit.residuals).sum() >= _MIN_CELLS else np.inf
