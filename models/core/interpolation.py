"""A development pattern between the ages at which it is known."""

import numpy as np

from .arrays import Floats, Ints
from .grid import Grid

SHARE_ERROR = 0.05
"""The standard error of a link's share by a month within it, when that is read from the curve."""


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
    # Few runs need it, and it takes a quarter of a second to import.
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


def between_diagonals(
    grid: Grid, ages: Ints, regular: Floats, latest: Floats, volume: Floats | None
) -> Floats:
    """Cumulative amounts at the grid's ages, from the `regular` ones at the `ages` either side.

    With w[j] the share of link j's development that has come by the grid's age,

        C[i, j] = regular[i, j] + w[j] (regular[i, j + 1] - regular[i, j]).

    The shares are read from the curve through the regular diagonals' volume-weighted factors. The
    `latest` diagonal shows each share once, as a gap g from the curve's. With t the curve's error
    and s that of one origin, the share moves by

        g t^2 / (t^2 + s^2) / (1 + (g^2 / 9 (t^2 + s^2))^2),

    so by little if origins vary much, or if the gap is too large to be the curve's fault.
    """
    before, moves = regular[:, :-1], np.diff(regular)
    known = np.isfinite(moves)
    with np.errstate(all="ignore"):
        factors = 1 + moves.sum(axis=0, where=known) / before.sum(axis=0, where=known)
        shares = _shares(grid, ages, np.where(np.isfinite(factors), factors, np.nan))

        # An origin's first amount grows from its volume, or else from that of the origin before.
        size = before.copy()
        if ages[0] <= 0:
            size[:, 0] = np.append(np.nan, moves[:-1, 0]) if volume is None else volume
        known &= size > 0
        count, total = known.sum(axis=0), size.sum(axis=0, where=known)
        expected = size * moves.sum(axis=0, where=known) / total
        scatter = ((moves - expected) ** 2 / np.abs(expected)).sum(axis=0, where=known)
        noise = shares * scatter / (count - 1) / np.abs(expected)
        gap, variance = (latest - before) / expected - shares, SHARE_ERROR**2 + noise
        moved = gap * SHARE_ERROR**2 / variance / (1 + (gap**2 / (9 * variance)) ** 2)
    shown = (grid.period == 0) & (count > 1) & np.isfinite(moved)
    return before + (shares + moved.sum(axis=0, where=shown)).clip(0, 1) * moves


def _shares(grid: Grid, ages: Ints, factors: Floats) -> Floats:
    """By link. Where the curve says nothing, development is even in time."""
    begun = ages[:-1] > 0
    growth = monthly_growth(grid, ages[ages > 0], factors[begun], ages[-1])
    pattern = np.append(0, np.exp(np.append(0, np.nan_to_num(growth[1:]).cumsum())))
    start, end = ages[:-1].clip(min=0), ages[1:]
    shares = (pattern[grid.ages] - pattern[start]) / (pattern[end] - pattern[start])
    even = (grid.ages - start) / (end - start)
    return np.where(np.isfinite(shares + growth[grid.ages]), shares, even)
