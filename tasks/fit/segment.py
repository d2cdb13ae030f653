"""Fitting models to one segment, now and at earlier cuts. It runs on a worker."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings.tail import TailChoice
from ...models import Declined, Forecast, Model, Triangle
from ...models.core.forecast import Diagnostics
from ...models.numerics.draws import reserve_draws, stream
from ..runtime.shelf import Folded
from .adjustment import Adjustment
from .attempt import attempt
from .bounds import check_bounds
from .distribution import RANGE_LEVELS, RESERVE_LEVELS, Distribution, summarise, with_total
from .record import ModelRecord, PastForecasts, Recorder

_FEWEST_DRAWS, _ONE_DRAW_IN = 1000, 10
"""Where a model's mean and error have closed forms, its own draws give only its percentiles, so a
tenth of them are made. The blend makes its own."""


class FitBasis(NamedTuple):
    """With a model and the code, all that decides a fit. So it is the fit's key in the cache."""

    triangle: Triangle
    tail: TailChoice
    simulations: int
    seed: int
    diagonals: int
    """How many of the latest diagonals to forecast from earlier cuts."""
    as_it_is: bool = False
    """For a model that makes a whole liability itself: no tail, earning, bounds or record."""


class ModelFit:
    """One model on one segment. It does not depend on the other models or segments of the run.

    Each later stage loads it from a shelf, and needs only one of its three large parts.
    """

    def __init__(
        self,
        forecast: Forecast,
        reserve: Distribution,
        next_period: Distribution,
        diagnostics: Diagnostics,
        record: ModelRecord | None,
    ) -> None:
        self.reserve, self.next_period = reserve, next_period
        self._forecast, self._diagnostics = Folded(forecast), Folded(diagnostics)
        self._record = Folded(record)

    @property
    def forecast(self) -> Forecast:
        """With the tail, and without accidents that have not happened yet."""
        return self._forecast.get()

    @property
    def diagnostics(self) -> Diagnostics:
        return self._diagnostics.get()

    @property
    def record(self) -> ModelRecord | None:
        return self._record.get()


def fit_models(
    basis: FitBasis, models: Sequence[Model], past: dict[int, PastForecasts] | None = None
) -> list[ModelFit | Declined]:
    """`past` is as for `Recorder`."""
    recorder = Recorder(basis.triangle, basis.diagonals, basis.seed, past or {})
    adjustment = Adjustment(basis.triangle.completed(), basis.tail)
    return [
        attempt(partial(_fit_model, model, basis, recorder, adjustment), model, basis.triangle)
        for model in models
    ]


def _fit_model(
    model: Model, basis: FitBasis, recorder: Recorder, adjustment: Adjustment
) -> ModelFit:
    triangle = basis.triangle
    fitted = model.fit(triangle)
    forecast = fitted if basis.as_it_is else adjustment.apply(fitted)
    rng = stream(basis.seed, triangle.segment, model.name)
    with np.errstate(all="ignore"):
        error, diagnostics = forecast.prediction_error(), forecast.diagnostics()
        n = basis.simulations
        if forecast.exact_mean and error is not None:
            n = min(n, max(n // _ONE_DRAW_IN, _FEWEST_DRAWS))
        draws, next_draws = reserve_draws(forecast, rng, n)
        reserve = summarise(draws, RESERVE_LEVELS, np.float32)
        next_period = summarise(next_draws, RANGE_LEVELS, np.float32)
    # Closed forms are what is reported, where the method has them.
    if forecast.exact_mean:
        due = (forecast.mean * (forecast.grid.period == 1)).sum(axis=1)
        reserve = reserve._replace(mean=with_total(forecast.reserve))
        next_period = next_period._replace(mean=with_total(due))
    if error is not None:
        reserve = reserve._replace(sd=np.append(error.by_origin, error.total))
    if basis.as_it_is:
        return ModelFit(forecast, reserve, next_period, diagnostics, None)
    check_bounds(adjustment.triangle, reserve.mean, reserve.sd, draws[-1], adjustment.tail_factor)
    return ModelFit(forecast, reserve, next_period, diagnostics, recorder.record(model, fitted))
