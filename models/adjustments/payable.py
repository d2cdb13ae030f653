"""Future payments, as means and draws: shifting, scaling and adding them up.

A shift moves a distribution to a chosen reserve without changing its spread. Each origin's draws
are all moved by d_i = chosen reserve - mean reserve, which falls in the origin's cells in
proportion to the size of their expected payments.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.grid import Grid
from ..numerics.arithmetic import divide
from ..numerics.draws import Draws, next_year_cells, period_sums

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


class Payable(NamedTuple):
    """Future payments: the mean of each cell, and draws. For means alone, there are no draws."""

    mean: Floats
    draws: Draws

    @classmethod
    def certain(cls, grid: Grid, mean: Floats, n: int) -> "Payable":
        """With `n` draws that are all the mean."""
        return cls(mean, Shift(grid, mean).moved_draws(Draws.zeros(grid, n)))

    @property
    def reserve(self) -> Floats:
        """By origin."""
        return self.mean.sum(axis=1)

    def shifted(self, amounts: Floats) -> "Payable":
        """With an amount added to each origin's reserve, in every draw."""
        shift = shift_by(self.draws.grid, self.mean, amounts)
        return Payable(shift.moved_mean(self.mean), shift.moved_draws(self.draws))

    def in_order(self, order: Ints) -> "Payable":
        d = self.draws
        sums = (values[:, order] for values in (d.by_origin, d.by_period, d.next_year))
        return Payable(self.mean, Draws(d.grid, *sums))


def order_for(total: Floats, places: Ints) -> Ints:
    """The order that puts the smallest of `total` at the first of `places`, and so on."""
    order = np.empty(len(total), np.intp)
    order[places] = np.argsort(total, kind="stable")
    return order


def signed_sum(parts: Sequence[tuple[float, Payable]]) -> Payable:
    """Draw by draw, on a grid that is long enough for all."""
    grid = max((part.draws.grid for _, part in parts), key=lambda grid: grid.n_ages)
    total, nothing = (
        Draws.zeros(grid, parts[0][1].draws.by_origin.shape[1]),
        Shift(grid, np.zeros(grid.shape)),
    )
    for sign, part in parts:
        own = nothing.moved_draws(part.draws)
        for name in ("by_origin", "by_period", "next_year"):
            getattr(total, name)[:] += sign * getattr(own, name)
    return Payable(np.sum([sign * widened(part.mean, grid) for sign, part in parts], axis=0), total)


def timed(base: Payable, by_origin: Floats, timing: Floats) -> Payable:
    """Draws of each origin's reserve, each paid in proportion to its row of `timing`."""
    grid, shares = shift_by(base.draws.grid, timing, np.asarray(by_origin.any(axis=1), float))
    by_period = np.zeros((max(int(grid.period.max()), 0), grid.n_origins))
    by_period[grid.period[grid.cells] - 1, grid.cells[0]] = shares[grid.cells]
    soon = next_year_cells(grid)
    draws = Draws(
        grid, by_origin, by_period @ by_origin, shares[soon][:, None] * by_origin[soon[0]]
    )
    return Payable(shares * by_origin.mean(axis=1, keepdims=True), draws)


def scaled(base: Payable, factors: Floats) -> Payable:
    """With each cell's payments times its factor. `factors` has the shape of the grid, or a column.

    It is exact if all the factors are the same. Otherwise each origin and each period takes the
    average of its own, and the periods are then adjusted to add up to the origins in every draw.
    """
    draws, grid, size = base.draws, base.draws.grid, np.abs(base.mean)
    factors = np.broadcast_to(factors, grid.shape)
    mean = base.mean * factors
    period, cells = grid.period[grid.cells] - 1, grid.cells

    def moved(values: Floats, index: Ints) -> Floats:
        """Rows whose departures from their means are scaled, about the new means."""

        def summed(amounts: Floats) -> Floats:
            return np.bincount(index, amounts[cells], len(values)).astype(float)

        plain = divide(summed(factors), summed(np.ones(grid.shape)))
        factor = np.where(summed(size) > 0, divide(summed(size * factors), summed(size)), plain)
        return summed(mean)[:, None] + factor[:, None] * (values - summed(base.mean)[:, None])

    by_origin, by_period = moved(draws.by_origin, cells[0]), moved(draws.by_period, period)
    weight = np.abs(period_sums(grid, mean))[:, None]
    by_period += divide(weight, weight.sum()) * (by_origin.sum(axis=0) - by_period.sum(axis=0))
    next_year = factors[next_year_cells(grid)][:, None] * draws.next_year
    return Payable(
        mean, replace(draws, by_origin=by_origin, by_period=by_period, next_year=next_year)
    )
