"""What a model would have forecast at earlier valuation dates."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.forecast import Forecast
from ..core.triangle import Triangle
from ..numerics.draws import origin_spans

MIN_DIAGONALS = 4
"""A cut with fewer says more about how models cope with no data than about the business."""
_DRAWS = 200


class Hindcast(NamedTuple):
    """A forecast of the next diagonal: one value for each cell of it that the cut's grid has."""

    mean: Floats
    sd: Floats


def earlier_cuts(triangle: Triangle, diagonals: int) -> list[Triangle]:
    """The triangle one, two, ... diagonals ago."""
    most = triangle.grid.latest_diagonal + 1 - MIN_DIAGONALS
    return [triangle.cut(steps) for steps in range(1, min(diagonals, most) + 1)]


def hindcast(forecast: Forecast, rng: np.random.Generator) -> Hindcast:
    grid = forecast.grid
    first_cells = [start for _, start, _ in origin_spans(grid)]
    if not first_cells:
        return Hindcast(np.zeros(0), np.zeros(0))
    with np.errstate(all="ignore"):
        draws = forecast.sample(rng, _DRAWS)[first_cells].astype(float)
        mean = forecast.mean[grid.period == 1] if forecast.exact_mean else draws.mean(axis=1)
        return Hindcast(mean, np.sqrt(((draws - mean[:, None]) ** 2).mean(axis=1)))
