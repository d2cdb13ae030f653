"""A mixture of forecasts: each draw comes whole from one model, so disagreement widens it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.forecast import Forecast
from ..numerics.draws import Draws, next_year_cells


class Component(NamedTuple):
    forecast: Forecast
    weight: float
    reserve: Floats
    """Its published mean by origin."""
    rng: np.random.Generator


def mix(components: Sequence[Component], n: int, rng: np.random.Generator) -> tuple[Floats, Draws]:
    """The mixture's mean in each cell, and `n` draws in random order that have that mean."""
    grid = components[0].forecast.grid
    mean = np.zeros(grid.shape)
    draws = Draws.zeros(grid, n)
    ranges = draw_ranges([component.weight for component in components], n)
    for component, (start, stop) in zip(components, ranges, strict=True):
        mean += component.weight * _cell_means(component)
        draws.fill(start, component.forecast, component.rng, stop - start)

    # Take out the sampling error of the mean, so that every published table adds up.
    cells = grid.cells
    by_period = np.bincount(grid.period[cells] - 1, mean[cells], len(draws.by_period))
    order = rng.permutation(n)
    centred = (
        (values + (target - values.mean(axis=1))[:, None]).take(order, axis=1)
        for values, target in (
            (draws.by_origin, mean.sum(axis=1)),
            (draws.by_period, by_period),
            (draws.next_year, mean[next_year_cells(grid)]),
        )
    )
    return mean, Draws(grid, *centred)


def draw_ranges(weights: Sequence[float], n: int) -> list[tuple[int, int]]:
    """The start and stop of each model's share of `n` draws."""
    return list(pairwise([0, *np.rint(np.cumsum(weights) * n).astype(int).tolist()]))


def _cell_means(component: Component) -> Floats:
    """Where a mean is simulated, its gap to the plug-in value is spread over the origin's cells."""
    forecast = component.forecast
    if forecast.exact_mean:
        return forecast.mean
    size = np.abs(forecast.mean)
    size = np.where(size.any(axis=1, keepdims=True), size, forecast.grid.future)
    share = size / np.maximum(size.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    return forecast.mean + share * (component.reserve - forecast.reserve)[:, None]
