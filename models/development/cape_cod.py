"""Cape Cod: an origin's expected ultimate, from the claims of others on their used-up volume.

    expected[i] = volume[i] * sum_k w[i, k] latest[k] / sum_k w[i, k] volume[k] developed[k]

`latest` may be paid, incurred or a count, and `developed` is its pattern at each origin's age.
Weights that fall with distance give the generalised method of Gluck (1997).
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.grid import Grid
from ..core.selections import EXCLUSIONS, Basis
from ..core.triangle import Triangle
from ..numerics.arithmetic import divide


def cape_cod(latest: Floats, volume: Floats, developed: Floats, weights: Floats) -> Floats:
    """Zero where no volume is used up. `developed` may have leading axes."""
    return cape_cod_matrix(volume, developed, weights) @ latest


def cape_cod_matrix(volume: Floats, developed: Floats, weights: Floats) -> Floats:
    """What each origin's expected ultimate (down) takes of each latest amount (across)."""
    used_up = (volume * developed) @ weights.T
    return divide(volume, used_up)[..., None] * weights


def excluded_moves(triangle: Triangle, cumulative: Floats, *bases: Basis) -> Bools:
    """Known increments to take off an origin's amount to date before it informs the others.

    `latest_diagonals` only narrows the average of link ratios: older amounts still count here.
    """
    named = (replace(triangle.selections.of(basis), latest_diagonals=None) for basis in bases)
    allowed = np.all([own.allowed(triangle.grid) for own in named], axis=0)
    return ~allowed & np.isfinite(np.diff(cumulative, prepend=0))


def experience(
    triangle: Triangle, cumulative: Floats, pattern: Floats, *bases: Basis
) -> tuple[Floats, Floats]:
    """`latest` and `developed` for a loss ratio. An origin that is excluded has neither.

    An excluded link or diagonal changes the pattern only: its claims were still incurred.
    """
    developed = pattern[triangle.grid.latest_age]
    counted = triangle.selections.included(triangle.grid, *bases) & (developed >= 0)
    return triangle.latest(cumulative) * counted, developed * counted


def usual_experience(
    triangle: Triangle, cumulative: Floats, pattern: Floats, *bases: Basis
) -> tuple[Floats, Floats]:
    """The same without any excluded development, for sizing the origins that inform a pattern."""
    grid = triangle.grid
    if triangle.selections.kinds.isdisjoint(EXCLUSIONS - {"latest_diagonals"}):
        return experience(triangle, cumulative, pattern, *bases)
    excluded = excluded_moves(triangle, cumulative, *bases)
    moves, quotas = np.diff(cumulative, prepend=0), np.diff(pattern, prepend=0)
    latest = triangle.latest(cumulative) - moves.sum(axis=1, where=excluded)
    developed = pattern[grid.latest_age] - excluded @ quotas
    left = (~excluded & ~grid.future).any(axis=1)
    counted = triangle.selections.included(grid, *bases) & left & (developed >= 0)
    return latest * counted, developed * counted


def years_after(grid: Grid) -> Floats:
    """By how many years each origin (down) follows each other (across)."""
    index = np.arange(grid.n_origins)
    return (index[:, None] - index) * grid.origin_months / 12


def years_just_before(grid: Grid, years: int) -> Floats:
    """Weights of 1 for the origins in so many years before each origin."""
    after = years_after(grid)
    return 1.0 * ((after > 0) & (after <= years))


def nearness(grid: Grid, decay: float) -> Floats:
    """Weights of 1 for an origin itself, and `decay` times less for each year away from it."""
    return decay ** np.abs(years_after(grid))
