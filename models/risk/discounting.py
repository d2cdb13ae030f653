"""Present values."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.grid import Grid


def discount_factors(
    spot_rates: Sequence[tuple[float, float]], periods: int, step_months: int
) -> Floats:
    """Factors for payments in the middle of each future period.

    The rates, by term in years, compound annually. They are linear between terms and flat outside.
    """
    terms, rates = zip(*sorted(spot_rates), strict=True)
    years = (np.arange(periods) + 0.5) * step_months / 12
    return (1 + np.interp(years, terms, rates)) ** -years


def growth_factors(grid: Grid, rate: float) -> Floats:
    """For each future cell, (1 + rate)^t, with t the years to the middle of its period."""
    return (1 + rate) ** (np.maximum(grid.period - 0.5, 0) * grid.step_months / 12)
