"""Model risk: what no triangle shows, such as a change in inflation, law or claims handling.

Each draw of a segment's reserve is multiplied by one lognormal factor M with mean 1, which all its
origins and parts share. Such changes build up, so the error falls more on later payments:

    a payment is multiplied by 1 + (M - 1) x 2F

F is the share of its origin's reserve that is paid by the middle of its period. Over an origin's
payments 2F averages 1.
"""

import numpy as np
from scipy.special import ndtri

from ..adjustments.payable import Payable
from ..blending.mixture import with_means
from ..core.arrays import Bools, Floats
from ..numerics.arithmetic import divide
from ..numerics.draws import Draws, next_year_cells, period_sums, stream


def risk_factors(variation: float, segment: str, n: int, seed: int) -> Floats:
    """`n` evenly spaced quantiles of M in random order. `variation` is its standard deviation."""
    factors = np.exp(np.sqrt(np.log1p(variation**2)) * ndtri((np.arange(n) + 0.5) / n))
    return stream(seed, segment, "model risk").permutation(factors / factors.mean())


def with_model_risk(base: Payable, factors: Floats) -> Payable:
    """The means stay as they are."""
    (mean, draws), grid = base, base.draws.grid
    size, reach = np.abs(mean), _reach(mean)
    by_period = divide(period_sums(grid, size * reach), period_sums(grid, size))
    moved = Draws(
        grid,
        draws.by_origin * factors,
        draws.by_period * (1 + np.outer(by_period, factors - 1)),
        draws.next_year * (1 + np.outer(reach[next_year_cells(grid)], factors - 1)),
    )
    return Payable(mean, with_means(moved, mean))


def factors_on(cells: Bools, mean: Floats, factors: Floats) -> Floats:
    """By origin and draw, the factor on its payments in only some cells."""
    size = np.abs(mean) * cells
    return 1 + np.outer(divide((size * _reach(mean)).sum(axis=1), size.sum(axis=1)), factors - 1)


def _reach(mean: Floats) -> Floats:
    """2F for each cell."""
    size = np.abs(mean)
    return divide(2 * size.cumsum(axis=1) - size, size.sum(axis=1, keepdims=True))
