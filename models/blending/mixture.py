"""A mixture of forecasts: each draw comes whole from one model, so disagreement widens it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.forecast import Forecast
from ..core.grid import Grid
from ..numerics.draws import Draws, blocks, next_year_cells, origin_spans


class Component(NamedTuple):
    forecast: Forecast
    weight: float
    reserve: Floats
    """Its published mean by origin, then in total."""
    sd: Floats
    """Its published prediction error, likewise."""


@dataclass(frozen=True)
class Mixture:
    components: Sequence[Component]

    @property
    def grid(self) -> Grid:
        return self.components[0].forecast.grid

    @cached_property
    def mean(self) -> Floats:
        """Expected payments in each cell."""
        return np.sum([part.weight * _cell_means(part) for part in self.components], axis=0)

    def variances(self) -> tuple[Floats, Floats]:
        """The mean of the models' variances, and the variance of their means. They add up."""
        by_origin = self.mean.sum(axis=1)
        reserve = np.append(by_origin, by_origin.sum())
        within = [part.weight * part.sd**2 for part in self.components]
        between = [part.weight * (part.reserve - reserve) ** 2 for part in self.components]
        return np.sum(within, axis=0), np.sum(between, axis=0)

    def blocks(self, rngs: Sequence[np.random.Generator], n: int) -> Iterator[tuple[slice, Floats]]:
        """`n` draws of the future cells, model after model, each block with its place."""
        stops = np.rint(np.cumsum([part.weight for part in self.components]) * n).astype(int)
        shares = pairwise([0, *stops.tolist()])
        for part, rng, (start, stop) in zip(self.components, rngs, shares, strict=True):
            for place, block in blocks(part.forecast, rng, stop - start):
                yield slice(start + place.start, start + place.stop), block

    def draws(
        self, rngs: Sequence[np.random.Generator], n: int, shuffle: np.random.Generator
    ) -> Draws:
        """`n` draws in random order, whose means are those of `mean`."""
        grid, mean = self.grid, self.mean
        draws, spans = Draws.zeros(grid, n), origin_spans(grid)
        soon = grid.period[grid.cells] * grid.step_months <= 12
        for columns, block in self.blocks(rngs, n):
            draws.next_year[:, columns] = block[soon]
            for origin, start, stop in spans:
                draws.by_origin[origin, columns] = block[start:stop].sum(axis=0)
                draws.by_period[: stop - start, columns] += block[start:stop]
        order = shuffle.permutation(n)
        sums = (
            centred(draws.by_origin, mean.sum(axis=1)),
            centred(draws.by_period, period_sums(grid, mean)),
            centred(draws.next_year, mean[next_year_cells(grid)]),
        )
        return Draws(grid, *(values.take(order, axis=1) for values in sums))


def centred(draws: Floats, mean: Floats) -> Floats:
    """Without the sampling error of each row's mean, so that every published table adds up."""
    return draws + (mean - draws.mean(axis=1))[:, None]


def period_sums(grid: Grid, cells: Floats) -> Floats:
    """Amounts on the grid, summed over each development period after the valuation date."""
    periods = max(int(grid.period.max()), 0)
    return np.bincount(grid.period[grid.cells] - 1, cells[grid.cells], periods).astype(float)


def _cell_means(component: Component) -> Floats:
    """Where a mean is simulated, its gap to the plug-in value is spread over the origin's cells."""
    forecast = component.forecast
    if forecast.exact_mean:
        return forecast.mean
    size = np.abs(forecast.mean)
    size = np.where(size.any(axis=1, keepdims=True), size, forecast.grid.future)
    share = size / np.maximum(size.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    return forecast.mean + share * (component.reserve[:-1] - forecast.reserve)[:, None]
