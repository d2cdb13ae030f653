"""What a model would have forecast at earlier valuation dates."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..draws import reserve_draws
from ..forecast import Forecast
from ..triangle import Triangle

MIN_DIAGONALS = 4
_DRAWS = 250


class Hindcast(NamedTuple):
    """The forecast of the next diagonal, by origin of the cut."""

    mean: Floats
    sd: Floats


def earlier_cuts(triangle: Triangle, diagonals: int) -> list[Triangle]:
    most = triangle.grid.latest_diagonal + 1 - MIN_DIAGONALS
    return [triangle.cut(steps) for steps in range(1, min(diagonals, most) + 1)]


def hindcast(forecast: Forecast, rng: np.random.Generator) -> Hindcast:
    draws = reserve_draws(forecast, rng, _DRAWS)[1][:-1]
    with np.errstate(all="ignore"):
        return Hindcast(draws.mean(axis=1), draws.std(axis=1))
