"""Moving a distribution of future payments to a chosen reserve, without changing its spread.

Each origin's draws are all moved by the same amount, d_i = chosen reserve - mean reserve. It falls
in the origin's cells in proportion to the size of their expected payments.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..blending.mixture import period_sums
from ..core.arrays import Floats
from ..core.grid import Grid
from ..numerics.arithmetic import divide
from ..numerics.draws import Draws, next_year_cells

RUN_OFF_YEARS = 5
"""Where no payments are expected, the amount is paid over at least this long, halving each year."""


class Shift(NamedTuple):
    grid: Grid
    """With further ages, if an origin had no future cell to take its amount."""
    cells: Floats

    def moved_mean(self, mean: Floats) -> Floats:
        return widened(mean, self.grid) + self.cells

    def moved_draws(self, draws: Draws) -> Draws:
        moved = Draws.zeros(self.grid, draws.by_origin.shape[1])
        soon = next_year_cells(self.grid)
        moved.by_origin[:] = draws.by_origin + self.cells.sum(axis=1)[:, None]
        moved.by_period[: len(draws.by_period)] = draws.by_period
        moved.by_period[:] += period_sums(self.grid, self.cells)[:, None]
        moved.next_year[soon[1] < draws.grid.n_ages] = draws.next_year
        moved.next_year[:] += self.cells[soon][:, None]
        return moved


def shift_by(grid: Grid, timing: Floats, amounts: Floats) -> Shift:
    """`amounts` by origin, each paid in proportion to its row of `timing`."""
    timing = np.abs(timing) * grid.future
    untimed = (amounts != 0) & ~timing.any(axis=1)
    if untimed.any():
        steps = -(-12 * RUN_OFF_YEARS // grid.step_months)
        short = max(steps - int(grid.period[untimed, -1].min()), 0)
        grid = replace(grid, n_ages=grid.n_ages + short)
        halving = 0.5 ** (np.maximum(grid.period, 0) * grid.step_months / 12) * grid.future
        timing = np.where(untimed[:, None], halving, widened(timing, grid))
    return Shift(grid, amounts[:, None] * divide(timing, timing.sum(axis=1, keepdims=True)))


def widened(cells: Floats, grid: Grid) -> Floats:
    """With nothing in any further ages of `grid`."""
    return np.pad(cells, ((0, 0), (0, grid.n_ages - cells.shape[1])))
