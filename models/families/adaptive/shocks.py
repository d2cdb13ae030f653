"""Heavy-tailed shocks about an expected path, part of them shared along each diagonal.

The shock to the cell of origin i on diagonal t is

    sqrt(share) Z_t + sqrt(1 - share) Z_it,    corr(Z_t, Z_s) = CALENDAR_PERSISTENCE^|t - s|

and all the shocks of a draw share one random scale, which makes them Student t.
"""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats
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
