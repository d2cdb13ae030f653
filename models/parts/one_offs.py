"""The model of amounts that are not to be developed."""

from dataclasses import dataclass

import numpy as np

from ..core.forecast import Diagnostics, Forecast
from ..core.model import Model
from ..core.triangle import Triangle
from .claim_parts import ScenarioForecast


@dataclass(frozen=True)
class Undeveloped(Model):
    """The case reserve as it stands, paid within a year."""

    name = "undeveloped"
    family = "practice"

    def fit(self, triangle: Triangle) -> Forecast:
        return self._fit(triangle)

    def _fit(self, triangle: Triangle) -> Forecast:
        case = triangle.latest_case_reserve
        reserve = np.zeros(triangle.grid.n_origins) if case is None else np.nan_to_num(case)
        return ScenarioForecast(triangle.grid, reserve[:, None], reserve[:, None], 0, Diagnostics())
