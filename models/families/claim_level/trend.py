"""The trend from origin to origin, in severity or in frequency."""

from typing import cast

import numpy as np

from ...core.arrays import Floats
from ...core.grid import Grid
from ...numerics.arithmetic import ratio

_MAX_YEARLY_TREND = 0.7


def origin_trend(amounts: Floats, base: Floats, grid: Grid) -> float:
    """Log growth per origin of the amounts per unit of base, comparing cells of the same age."""
    from scipy.optimize import brentq

    time = np.arange(grid.n_origins)
    if np.count_nonzero(base, axis=0).max() < 2:
        return 0.0

    def score(trend: float) -> float:
        # Of a Poisson regression on age and origin, with the age effects profiled out.
        weights = base * np.exp(trend * time)[:, None]
        fitted = weights * ratio(amounts.sum(axis=0), weights.sum(axis=0))
        return float(time @ (amounts - fitted).sum(axis=1))

    limit = _MAX_YEARLY_TREND * grid.origin_months / 12
    if score(-limit) * score(limit) >= 0:
        return limit * float(np.sign(score(0)))
    return cast(float, brentq(score, -limit, limit))
