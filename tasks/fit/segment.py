"""Fitting models to one segment, now and at earlier cuts."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...data_contracts.settings import Settings
from ...data_contracts.tables import Rows
from ...models import Declined, Forecast, Model, Triangle
from ...models.blending.history import Hindcast, earlier_cuts, hindcast
from ...models.core.arrays import Floats
from ...models.numerics.draws import reserve_draws, stream
from .adjustment import Adjustment
from .bounds import check_bounds
from .choice import chosen_models
from .rows import diagnostic_rows, reserve_rows, with_total

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ModelFit:
    """One model on one segment. It does not depend on the other models or segments of the run."""

    tables: dict[str, list[Rows]]
    forecast: Forecast | None = None
    """With the tail and without future accidents; None if the model declined."""
    mean: Floats = field(default_factory=lambda: np.zeros(0))
    """The published reserve by origin, then the total."""
    sd: Floats = field(default_factory=lambda: np.zeros(0))
    next_mean: Floats = field(default_factory=lambda: np.zeros(0))
    hindcasts: tuple[Hindcast | None, ...] = ()
    """One per earlier cut, latest first; None where it declined."""


SegmentFit = dict[str, ModelFit]
"""By model name, in registry order."""


def fit_settings(settings: Settings) -> dict[str, object]:
    """The settings that, with the triangle and the code, decide what `fit_segment` returns."""
    figures = settings.model_dump(mode="json", include={"simulations", "seed", "options", "tail"})
    return figures | {"models": list(chosen_models(settings)), "cuts": settings.blend.diagonals}


def fit_segment(
    triangle: Triangle, settings: Settings, names: Sequence[str] | None = None
) -> SegmentFit:
    """Fit the run's models, or only those named. Parts fitted apart can be merged with `|`."""
    cuts = earlier_cuts(triangle, settings.blend.diagonals)
    adjustment = Adjustment(triangle, settings)
    fits = {}
    for name, model in chosen_models(settings).items():
        if names is not None and name not in names:
            continue
        try:
            fits[name] = _fit_model(model, triangle, cuts, adjustment, settings)
        except (Declined, ArithmeticError, ValueError) as error:
            declined = _as_declined(error, name, triangle)
            row = {"reason": declined.reason, "message": declined.message}
            fits[name] = ModelFit(
                {"declined": [{"segment": triangle.segment, "model": name, **row}]}
            )
    return fits


def _as_declined(error: Exception, name: str, triangle: Triangle) -> Declined:
    if isinstance(error, Declined):
        return error
    logger.debug("%s failed on segment %r", name, triangle.segment, exc_info=error)
    return Declined("failed", f"The calculation failed: {type(error).__name__}: {error}")


def _fit_model(
    model: Model,
    triangle: Triangle,
    cuts: list[Triangle],
    adjustment: Adjustment,
    settings: Settings,
) -> ModelFit:
    forecast = adjustment.apply(model.fit(triangle))
    rng = stream(settings.seed, triangle.segment, model.name)
    reserve, next_period = reserve_draws(forecast, rng, settings.simulations)
    with np.errstate(all="ignore"):
        rows = reserve_rows(triangle.grid, reserve, next_period, np.float32)
        error, diagnostics = forecast.prediction_error(), forecast.diagnostics()
    if forecast.exact_mean:
        rows["mean"] = with_total(forecast.reserve)
        rows["next_mean"] = with_total((forecast.mean * (forecast.grid.period == 1)).sum(axis=1))
    if error is not None:
        rows["sd"] = np.append(error.by_origin, error.total)
    mean, sd, next_mean = (np.asarray(rows[name]) for name in ("mean", "sd", "next_mean"))
    check_bounds(triangle, mean, sd, reserve[-1], adjustment.tail_factor)

    hindcasts: list[Hindcast | None] = []
    rng = stream(settings.seed, triangle.segment, model.name, "hindcast")
    for cut in cuts:
        try:
            hindcasts.append(hindcast(model.fit(cut), rng))
        except (Declined, ArithmeticError, ValueError):
            hindcasts.append(None)

    key = {"segment": triangle.segment, "model": model.name}
    tables = diagnostic_rows(triangle.grid, key, diagnostics)
    tables["reserves"] = [key | rows]
    return ModelFit(tables, forecast, mean, sd, next_mean, tuple(hindcasts))
