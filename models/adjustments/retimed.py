"""A forecast's payments, moved to today's speed of settlement. No origin's reserve changes.

A model learns its timing from years at the earlier speed. With h[j] the share of what is unpaid at
age j that it expects to be paid in that age, the speed s is the one at which it would have expected
the payments X of the last year:

    sum over their cells of U[i, j] (1 - (1 - h[j])^s) = sum of X[i, j]

where U is what was unpaid at the cell's start: the model's reserve, plus the payments since. The
share of a reserve that is still unpaid at each future date is then raised to the power s.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.forecast import Diagnostics, Forecast, PredictionError
from ..core.triangle import Triangle
from ..development.practice import Change
from ..numerics.arithmetic import divide
from ..numerics.draws import origin_spans

SPEEDS = np.geomspace(1 / 2, 2, 41)
_LEAST_DONE = 0.5
"""The last year's speed is scaled up for its months before the change, but at most doubled."""


def retimed(forecast: Forecast, triangle: Triangle, change: Change) -> Forecast:
    grid, due = triangle.grid, forecast.mean.clip(0)
    # New accidents add to what is unpaid, so only fully exposed origins are compared.
    whole = grid.exposed_by(grid.ages - grid.step_months) == 1
    hazard = divide(due.sum(axis=0), (_from_each_age(due) * grid.future).sum(axis=0))
    periods = -np.arange(min(max(12 // grid.step_months, 1), grid.latest_diagonal))
    done = [change.done[::-1][-k * grid.step_months :][: grid.step_months].mean() for k in periods]
    weight = sum((grid.period == k) * share for k, share in zip(periods, done, strict=True))
    weight = weight * triangle.usable * whole * (hazard > 0) * (hazard < 1)

    paid = np.nan_to_num(triangle.increments)
    unpaid = (weight * _from_each_age(paid + forecast.mean)).clip(0).sum(axis=0)
    if not unpaid.any():
        return forecast
    expected = (1 - (1 - hazard) ** SPEEDS[:, None]) @ unpaid
    log_speed = np.interp((weight * paid).sum(), expected, np.log(SPEEDS))
    log_speed *= change.strength / max(np.average(done, weights=done), _LEAST_DONE)
    return RetimedForecast(forecast, float(np.exp(log_speed).clip(SPEEDS[0], SPEEDS[-1])))


def _from_each_age(payments: Floats) -> Floats:
    return payments[..., ::-1].cumsum(axis=-1)[..., ::-1]


def transport(source: Floats, target: Floats) -> Floats:
    """Moves payments, keeping their order, from one cumulative timing to another."""
    source, target = np.append(0, source), np.append(0, target)
    overlap = np.minimum.outer(target[1:], source[1:]) - np.maximum.outer(target[:-1], source[:-1])
    overlap = np.maximum(overlap, 0)
    moved = overlap.sum(axis=0)
    return divide(overlap, moved) + np.diag(moved == 0)


class RetimedForecast(Forecast):
    """Cells in which recoveries are expected to exceed payments stay where they are."""

    def __init__(self, inner: Forecast, speed: float) -> None:
        self.inner, self.speed = inner, speed
        self.grid, self.exact_mean = inner.grid, inner.exact_mean
        self.mean = np.zeros(self.grid.shape)
        self.mean[self.grid.cells] = self._moved(inner.mean[self.grid.cells])

    def _moved(self, cells: Floats) -> Floats:
        moved = np.empty_like(cells)
        for origin, start, stop in origin_spans(self.grid):
            due = self.inner.mean[origin, start - stop :].clip(0).cumsum()
            paid = divide(due, due[-1])
            moved[start:stop] = transport(paid, 1 - (1 - paid) ** self.speed) @ cells[start:stop]
        return moved

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        return self._moved(self.inner.sample(rng, n))

    def prediction_error(self) -> PredictionError | None:
        return self.inner.prediction_error()

    def diagnostics(self) -> Diagnostics:
        found = self.inner.diagnostics()
        return replace(found, statistics={**found.statistics, "payment_speed": self.speed})
