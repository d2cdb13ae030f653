"""Heavy-tailed shocks about an expected path, part of them shared along each diagonal.

The shock to the cell of origin i on diagonal t is

    sqrt(share) Z_t + sqrt(1 - share) Z_it,    corr(Z_t, Z_s) = CALENDAR_PERSISTENCE^|t - s|

and all the shocks of a draw share one random scale, which makes them Student t.
"""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import PredictionError
from ...core.grid import Grid
from ...numerics.sampling import normals

TAIL_FREEDOM = 8
"""Degrees of freedom of the Student t that stands for doubt about the variances."""
CALENDAR_PERSISTENCE = 0.7
"""Correlation of one diagonal's shock with the next: inflation and changes of practice last."""


def mirrored(
    centre: Floats,
    shocks: Callable[[np.random.Generator, int], Floats],
    rng: np.random.Generator,
    n: int,
) -> Floats:
    """`n` draws about `centre`. Shocks are linear, so half are the others' mirror image."""
    half = (n + 1) // 2
    first = shocks(rng, half)
    first *= np.sqrt(TAIL_FREEDOM / rng.chisquare(TAIL_FREEDOM, half)).astype(first.dtype)
    return centre + np.hstack([first, -first[:, : n - half]])


def independent(rng: np.random.Generator, rows: int, n: int) -> Floats:
    """Standard normals that are not in mirrored pairs."""
    return normals(rng, rows, 2 * n)[:, :n]


def cell_noise(grid: Grid, calendar_share: float, rng: np.random.Generator, n: int) -> Floats:
    """Unit normals by future cell, with correlation `calendar_share` within a diagonal."""
    calendar = independent(rng, grid.n_ages - 1, n)
    calendar[1:] *= (1 - CALENDAR_PERSISTENCE**2) ** 0.5
    for t in range(1, len(calendar)):
        calendar[t] += CALENDAR_PERSISTENCE * calendar[t - 1]
    diagonal = grid.period[grid.cells] - 1
    noise = (calendar_share**0.5 * calendar)[diagonal]
    noise += (1 - calendar_share) ** 0.5 * independent(rng, len(diagonal), n)
    return noise


def cell_variances(grid: Grid, calendar_share: float, weights: Floats) -> Floats:
    """Of the sum of `cell_noise` times `weights`, which are by origin and link.

    Like the other variances here, it runs over the origins and then their total.
    """
    (origins, ages), periods = grid.cells, np.arange(grid.n_ages - 1)
    by_period = np.zeros(weights.shape)
    by_period[origins, grid.period[grid.cells] - 1] = weights[origins, ages - 1]
    own = (by_period**2).sum(axis=1)
    rows = np.vstack([by_period, by_period.sum(axis=0)])
    correlation = CALENDAR_PERSISTENCE ** np.abs(periods[:, None] - periods)
    calendar = np.vecdot(rows @ correlation, rows)
    return calendar_share * calendar + (1 - calendar_share) * np.append(own, own.sum())


def shared_variances(loadings: Floats) -> Floats:
    """Of `loadings @ z`, with origins down, where all of them share the unit normals z."""
    return (np.vstack([loadings, loadings.sum(axis=0)]) ** 2).sum(axis=1)


def error_of(shocks: Floats, centre: Floats | float = 0) -> PredictionError:
    """Of `mirrored` draws, from the variances of their centre and of their shocks while normal."""
    sd = np.sqrt(centre + shocks * TAIL_FREEDOM / (TAIL_FREEDOM - 2))
    return PredictionError(sd[:-1], float(sd[-1]))
