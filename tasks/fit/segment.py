"""Fitting models to one segment, now and at earlier cuts. It runs on a worker."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ...data_contracts.settings.tail import TailChoice
from ...models import Declined, Forecast, Model, Triangle
from ...models.blending.history import Hindcast, earlier_cuts, hindcast
from ...models.core.forecast import Diagnostics
from ...models.numerics.draws import reserve_draws, stream
from .adjustment import Adjustment
from .bounds import check_bounds
from .distribution import RANGE_LEVELS, RESERVE_LEVELS, Distribution, summarise, with_total

logger = logging.getLogger(__name__)
Result = TypeVar("Result")


class FitBasis(NamedTuple):
    """With a model and the code, all that decides a fit. So it is the fit's key in the cache."""

    triangle: Triangle
    tail: TailChoice
    simulations: int
    seed: int
    diagonals: int
    """How many earlier cuts to forecast from."""


@dataclass(frozen=True)
class ModelFit:
    """One model on one segment. It does not depend on the other models or segments of the run."""

    forecast: Forecast
    """With the tail, and without accidents that have not happened yet."""
    reserve: Distribution
    next_period: Distribution
    diagnostics: Diagnostics
    hindcasts: tuple[Hindcast | None, ...]
    """One per earlier cut, latest first; None where it declined."""


def fit_models(basis: FitBasis, models: Sequence[Model]) -> list[ModelFit | Declined]:
    cuts = earlier_cuts(basis.triangle, basis.diagonals)
    adjustment = Adjustment(basis.triangle.completed(), basis.tail)
    return [
        _attempt(partial(_fit_model, model, basis, cuts, adjustment), model, basis.triangle)
        for model in models
    ]


def _attempt(work: Callable[[], Result], model: Model, triangle: Triangle) -> Result | Declined:
    """A numerical breakdown is a decline. Any other error is a fault, and stops the run."""
    try:
        return work()
    except Declined as declined:
        return declined.with_traceback(None)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        logger.debug("%s failed on segment %r", model.name, triangle.segment, exc_info=error)
        return Declined("failed", f"The calculation failed: {type(error).__name__}: {error}")
    except (ModelFault, MemoryError):
        raise
    except Exception as error:
        raise ModelFault(
            f"The model {model.name} has a fault, on segment {triangle.segment!r} at "
            f"{triangle.grid.valuation}: {type(error).__name__}: {error}. "
            "To run without it, name the other models."
        ) from error


class ModelFault(RuntimeError):
    """A model raised an error that is neither a decline nor a numerical breakdown."""


def _fit_model(
    model: Model, basis: FitBasis, cuts: list[Triangle], adjustment: Adjustment
) -> ModelFit:
    triangle = basis.triangle
    forecast = adjustment.apply(model.fit(triangle))
    rng = stream(basis.seed, triangle.segment, model.name)
    draws, next_draws = reserve_draws(forecast, rng, basis.simulations)
    with np.errstate(all="ignore"):
        reserve = summarise(draws, RESERVE_LEVELS, np.float32)
        next_period = summarise(next_draws, RANGE_LEVELS, np.float32)
        error, diagnostics = forecast.prediction_error(), forecast.diagnostics()
    # Closed forms are what is reported, where the method has them.
    if forecast.exact_mean:
        due = (forecast.mean * (forecast.grid.period == 1)).sum(axis=1)
        reserve = reserve._replace(mean=with_total(forecast.reserve))
        next_period = next_period._replace(mean=with_total(due))
    if error is not None:
        reserve = reserve._replace(sd=np.append(error.by_origin, error.total))
    check_bounds(adjustment.triangle, reserve.mean, reserve.sd, draws[-1], adjustment.tail_factor)

    rng = stream(basis.seed, triangle.segment, model.name, "hindcast")
    earlier = [_attempt(partial(_hindcast, model, cut, rng), model, cut) for cut in cuts]
    hindcasts = tuple(None if isinstance(found, Declined) else found for found in earlier)
    return ModelFit(forecast, reserve, next_period, diagnostics, hindcasts)


def _hindcast(model: Model, cut: Triangle, rng: np.random.Generator) -> Hindcast:
    return hindcast(model.fit(cut), rng)
