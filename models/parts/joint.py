"""Draws of parts: joined under a correlation, and derived from one another."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustments.shift import Shift, shift_by, widened
from ..core.arrays import Floats, Ints
from ..numerics.arithmetic import divide
from ..numerics.draws import Draws, next_year_cells


class Payable(NamedTuple):
    """Future payments: the mean of each cell, and draws."""

    mean: Floats
    draws: Draws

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
    weight = np.abs(by_period.mean(axis=1, keepdims=True))
    by_period += divide(weight, weight.sum()) * (by_origin.sum(axis=0) - by_period.sum(axis=0))
    next_year = factors[next_year_cells(grid)][:, None] * draws.next_year
    return Payable(
        mean, replace(draws, by_origin=by_origin, by_period=by_period, next_year=next_year)
    )
