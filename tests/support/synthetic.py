"""Well-behaved random triangles of any shape, with every optional input but claims."""

from datetime import date

import numpy as np

from runoff.models import Grid, Triangle
from runoff.models.core.grid import month_end, month_number


def grid_of(n_origins=10, n_ages=None, origin_months=12, step_months=None, months_short=0):
    step = step_months or origin_months
    first = date(2001, 1, 1)
    months = n_origins * origin_months - months_short
    valuation = month_end(month_number(first) + months - 1)
    return Grid(first, valuation, n_origins, n_ages or -(-months // step), origin_months, step)


def synthetic_square(grid, seed=0, noise=0.15):
    """Inputs for `Triangle`, with the future filled in."""
    rng = np.random.default_rng(seed)
    premium = 1e6 * 1.04 ** (np.arange(grid.n_origins) * grid.origin_months / 12)
    level = 0.7 * premium * rng.lognormal(0, 0.05, grid.n_origins)
    pattern = np.diff(1 - np.exp(-4.5 * (grid.ages / grid.ages[-1]) ** 1.2), prepend=0)
    payments = level[:, None] * pattern * rng.lognormal(-(noise**2) / 2, noise, grid.shape)
    paid = payments.cumsum(axis=1)
    outstanding = paid[:, -1:] * 1.004 - paid
    case = outstanding * np.linspace(0.6, 1, grid.n_ages) * rng.lognormal(0, 0.1, grid.shape)
    return {"paid": paid, "incurred": paid + case, "premium": premium, "exposure": premium / 500}


def synthetic_triangle(grid=None, seed=0, **changes):
    grid = grid or grid_of()
    return Triangle(grid, **(synthetic_square(grid, seed) | changes))
