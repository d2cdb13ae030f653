"""Rows that are made alike for a segment and for the portfolio."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from ...data_contracts.settings.figures import FigureSettings
from ...data_contracts.tables import Rows
from ...models import Triangle
from ...models.core.arrays import Floats
from ...models.risk.measures import ratio, tail_measures
from ..fit.rows import with_total

Amounts = dict[str, Floats]
"""Columns of `ultimates` that add up over origins and segments. NaN is unknown."""


def to_date(triangle: Triangle) -> Amounts:
    """What the data alone says, by origin and then in total."""
    unknown = np.full(triangle.grid.n_origins, np.nan)
    incurred = unknown if triangle.incurred is None else triangle.latest(triangle.incurred)
    premium = unknown if triangle.premium is None else triangle.premium
    return {
        "paid": with_total(triangle.latest_paid),
        "case_reserve": with_total(incurred - triangle.latest_paid),
        "earned_premium": with_total(premium * triangle.grid.exposed),
    }


def ultimate_columns(amounts: Amounts, sd: Floats, between_models: Floats) -> Rows:
    """`between_models` is the standard deviation of the models' means."""
    ultimate = amounts["paid"] + amounts["reserve"]
    return amounts | {
        "ibnr": amounts["reserve"] - amounts["case_reserve"],
        "ultimate": ultimate,
        "loss_ratio": ratio(ultimate, amounts["earned_premium"]),
        "sd": sd,
        "disagreement": np.minimum(ratio(between_models, sd) ** 2, 1),
    }


def percentile_columns(
    origins: Sequence[date | None], draws: Floats, settings: FigureSettings
) -> Rows:
    """`draws` has a row for each of `origins`."""
    levels = sorted(set(settings.percentiles))
    reserve, tvar = tail_measures(draws, levels)
    return {
        "origin": [origin for origin in origins for _ in levels],
        "level": np.tile(levels, len(origins)),
        "reserve": reserve.ravel(),
        "tvar": tvar.ravel(),
    }


def risk_adjustment_columns(draws: Floats, settings: FigureSettings) -> Rows:
    best_estimate = draws.mean()
    margin = tail_measures(draws, [settings.confidence])[0][0] - best_estimate
    return {
        "confidence": settings.confidence,
        "best_estimate": best_estimate,
        "risk_adjustment": max(margin, 0.0),
    }


def one_year_columns(losses: Floats, ultimate_sd: Floats, settings: FigureSettings) -> Rows:
    """`ultimate_sd` may be a closed form, which the draws exceed only by sampling error."""
    level = settings.one_year_level
    loss = tail_measures(losses, [level])[0][:, 0]
    return {"sd": np.minimum(losses.std(axis=1), ultimate_sd), "level": level, "loss": loss}
