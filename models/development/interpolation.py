"""A development pattern between the ages at which it is known."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.grid import Grid


def monthly_growth(grid: Grid, ages: Ints, factors: Floats, months: int) -> Floats:
    """The logarithm of the factor from each age in months, 0 up to `months` - 1, to the next.

    `factors` run from each of `ages` to the next, and the months between multiply back to them.
    With e(t) the share of an origin's exposure that has passed by age t, and a(t) the average age
    of its accidents by then,

        pattern(t) = e(t) x developed(a(t)),

    and log developed is a monotone cubic in log a (Fritsch and Butland, 1984). So a young origin
    grows with its exposure, and no month goes against the direction of its link. Before the first
    known link the curve goes on in a straight line. Later months without a known link are NaN.
    """
    growth = np.full(months, np.nan)
    if not (known := factors > 0).any():
        return growth
    # Only selections by age need it, and it takes a quarter of a second to import.
    from scipy.interpolate import PchipInterpolator

    first, last = np.flatnonzero(known)[[0, -1]]
    ages, known = ages[first : last + 2], known[first : last + 1]
    levels = np.append(0, np.log(np.where(known, factors[first : last + 1], 1)).cumsum())

    exposed = grid.exposed_by(np.arange(ages[-1] + 1))
    accident_age = np.cumsum((exposed[1:] + exposed[:-1]) / 2) / exposed[1:]
    x, log_exposed, at = np.log(accident_age), np.log(exposed[1:]), ages - 1
    y = levels - log_exposed[at]
    developed = PchipInterpolator(x[at], y)(x)
    slope = max((y[1] - y[0]) / (x[at[1]] - x[at[0]]), 0)
    developed[: at[0]] = y[0] + slope * (x[: at[0]] - x[at[0]])

    steps = np.diff(developed + log_exposed)
    steps[at[0] :][np.repeat(~known, np.diff(ages))] = np.nan
    growth[1 : ages[-1]] = steps[: months - 1]
    return growth
