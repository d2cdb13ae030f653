"""What a model would have forecast at earlier valuation dates."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.forecast import Forecast
from ..core.grid import Grid
from ..numerics.draws import origin_spans, origin_sums, stream

MIN_DIAGONALS = 4
"""A cut with fewer says more about how models cope with no data than about the business."""
DRAWS = 200


class Hindcast(NamedTuple):
    """A forecast made at an earlier cut."""

    mean: Floats
    """Of each cell of the next diagonal that the cut's grid has."""
    sd: Floats
    cells: Floats
    """Expected payments in every cell of that grid."""


def steps_back(grid: Grid, diagonals: int) -> list[int]:
    """The earlier cuts, latest first."""
    return list(range(1, min(diagonals, grid.latest_diagonal + 1 - MIN_DIAGONALS) + 1))


def hindcast(forecast: Forecast, seed: int, *labels: str) -> Hindcast:
    """The `labels` name the random numbers, if the forecast has no closed form."""
    grid = forecast.grid
    mean = forecast.mean[grid.period == 1]
    with np.errstate(all="ignore"):
        if (sd := forecast.next_sd()) is None:
            draws = _few_draws(forecast, stream(seed, *labels))
            draws = draws[[start for _, start, _ in origin_spans(grid)]]
            mean = mean if forecast.exact_mean else draws.mean(1, float)
            sd = _spread(draws, mean)
    return Hindcast(mean, sd, forecast.mean)


def reserve_sd(forecast: Forecast, rng: np.random.Generator) -> Floats:
    """By origin, and roughly, as in a hindcast."""
    with np.errstate(all="ignore"):
        return _spread(origin_sums(forecast.grid, _few_draws(forecast, rng)), forecast.reserve)


def _few_draws(forecast: Forecast, rng: np.random.Generator) -> Floats:
    if not origin_spans(forecast.grid):
        return np.zeros((0, DRAWS))
    return forecast.unskewed_sample(rng, DRAWS)


def _spread(draws: Floats, mean: Floats) -> Floats:
    gaps = draws - mean[:, None]
    return np.sqrt(np.vecdot(gaps, gaps) / DRAWS)
