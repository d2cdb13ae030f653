"""Fitting models to one part, now and at earlier cuts. It runs on a worker."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings.tail import TailChoice
from ...models import Declined, Forecast, Model, Triangle
from ...models.core.arrays import Floats
from ...models.core.forecast import Diagnostics
from ...models.development.priors import stated_priors
from ...models.large_claims.models import PartModel
from ...models.numerics.distribution import (
    RANGE_LEVELS,
    RESERVE_LEVELS,
    Distribution,
    summarise,
    with_total,
)
from ...models.numerics.draws import reserve_draws, stream
from .adjustment import Adjustment
from .attempt import attempt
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
    diagonals: int | None = None
    """How many of the latest diagonals to forecast from earlier cuts. None makes no record."""


class ModelFit(NamedTuple):
    """One model on one part. It does not depend on the other models or segments of the run."""

    forecast: Forecast
    """With the tail, and without accidents that have not happened yet."""
    reserve: Distribution
    next_period: Distribution
    diagnostics: Diagnostics
    record: ModelRecord | None


def fit_models(
    basis: FitBasis, models: Sequence[Model], past: dict[int, PastForecasts] | None = None
) -> list[ModelFit | Declined]:
    """`past` is as for `Recorder`."""
    recorder = Recorder(basis.triangle, basis.diagonals or 0, basis.seed, past or {})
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
    # The model of a part knows which accidents have happened, and needs no bounds.
    forecast = (
        adjustment.tailed(fitted) if isinstance(model, PartModel) else adjustment.apply(fitted)
    )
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
    if not isinstance(model, PartModel):
        check_bounds(
            adjustment.triangle, reserve.mean, reserve.sd, draws[-1], adjustment.tail_factor
        )
    record = None if basis.diagonals is None else recorder.record(model, fitted)
    return ModelFit(forecast, reserve, next_period, diagnostics, record)


_TIMES_PRICED_BOOK = 5
_TIMES_LARGEST_AMOUNT = 20


def check_bounds(
    triangle: Triangle, mean: Floats, sd: Floats, draws: Floats, tail_factor: float = 1.0
) -> None:
    """Decline a forecast that is not finite, or that the size of the book rules out.

    `mean` and `sd` run over the origins and then the total, and include the tail.
    """
    if not all(np.isfinite(values).all() for values in (mean, sd, draws)):
        raise Declined("implausible", "Its predictive distribution is not finite.")
    paid = _largest_by_origin(triangle.paid)
    if -mean[-1] > paid.sum() * max(tail_factor, 1) * (1 + 1e-9):
        raise Declined("implausible", "It expects to recover more than has ever been paid.")

    priced = [stated_priors(triangle), triangle.premium]
    amounts = [_largest_by_origin(a) for a in (paid, triangle.incurred, *priced) if a is not None]
    sizes, reach = np.max(amounts, axis=0), max(abs(mean[-1]), sd[-1]) / max(tail_factor, 1)
    if (
        any(a is not None and a[-1] > 0 for a in priced)
        and not triangle.selections.of("paid").factors
    ):
        if reach > _TIMES_PRICED_BOOK * sizes.sum():
            raise Declined(
                "implausible",
                f"Its reserve or its error is over {_TIMES_PRICED_BOOK} times the whole book's "
                "premium, prior ultimates and claims to date.",
            )
    # Unpriced origins, or selected factors, can rightly lead far beyond the claims so far.
    elif reach > _TIMES_LARGEST_AMOUNT * len(sizes) * sizes.max():
        raise Declined("implausible", "Its reserve or its error dwarfs every amount in the data.")


def _largest_by_origin(amounts: Floats) -> Floats:
    return np.fmax.reduce(np.abs(amounts).reshape(len(amounts), -1), axis=1, initial=0)
