"""Heavy-tailed shocks about an expected path, part of them shared along each diagonal."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.grid import Grid
from ...numerics.sampling import normals

TAIL_FREEDOM = 8
"""Degrees of freedom of the Student t that stands for doubt about the variances."""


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
    return normals(rng, rows, 2 * n)[:, :n]


def cell_noise(grid: Grid, calendar_share: float, rng: np.random.Generator, n: int) -> Floats:
    """Unit normals by future cell, with correlation `calendar_share` within a diagonal."""
    diagonal = grid.period[grid.cells] - 1
    noise = (calendar_share**0.5 * independent(rng, grid.n_ages - 1, n))[diagonal]
    noise += (1 - calendar_share) ** 0.5 * independent(rng, len(diagonal), n)
    return noise


@lru_cache(maxsize=32)
def cell_rows(grid: Grid) -> list[tuple[int, Ints]]:
    """For each link, the first origin that has yet to pass it, and its cells' rows in a draw."""
    row = np.zeros(grid.shape, int)
    row[grid.cells] = np.arange(len(grid.cells[0]))
    passed = (~grid.future[:, 1:]).sum(axis=0).tolist()
    return [(first, row[first:, link + 1]) for link, first in enumerate(passed)]


def single(*arrays: Floats) -> tuple[Floats, ...]:
    """In the precision of the noise, which halves the cost of drawing."""
    return tuple(array.astype(np.float32, copy=False) for array in arrays)
