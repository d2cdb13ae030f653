"""The variation that a triangle loses when its earlier diagonals are interpolated.

An interpolated increment is a share 1 - w of one regular increment and w of the next. So it has
(1 - w)^2 + w^2 of the variance that it would have had if observed, and so has a forecast made from
such increments. Every departure from the mean is scaled to put that back.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.forecast import Diagnostics, Forecast, PredictionError
from ..core.triangle import Triangle


def widening(triangle: Triangle) -> float:
    """The factor on standard errors: 1.41 at half way, and 1 if nothing is interpolated."""
    if (history := triangle.history) is None or not history.interpolated.any():
        return 1.0
    w = history.off_cycle / triangle.grid.step_months
    share = history.interpolated.sum() / (triangle.grid.period < 0).sum()
    return float(1 - 2 * w * (1 - w) * share) ** -0.5


class WidenedForecast(Forecast):
    def __init__(self, inner: Forecast, factor: float) -> None:
        self.inner, self.factor = inner, factor
        self.grid, self.mean, self.exact_mean = inner.grid, inner.mean, inner.exact_mean

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        draws = self.inner.sample(rng, n)
        mean = self.mean[self.grid.cells] if self.exact_mean else draws.mean(axis=1)
        return mean[:, None] + self.factor * (draws - mean[:, None])

    def prediction_error(self) -> PredictionError | None:
        error = self.inner.prediction_error()
        return error and PredictionError(self.factor * error.by_origin, self.factor * error.total)

    def diagnostics(self) -> Diagnostics:
        found = self.inner.diagnostics()
        return replace(found, statistics={**found.statistics, "widening": self.factor})
