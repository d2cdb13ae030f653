"""One segment's blend, reduced to what is published."""

from dataclasses import dataclass

import numpy as np

from ...data_contracts.settings import Settings
from ...data_contracts.settings.figures import FigureSettings
from ...data_contracts.tables import Rows
from ...data_contracts.tables.figures import FORECAST_LEVELS
from ...models import Declined, Forecast, Triangle
from ...models.core.arrays import Floats
from ...models.numerics.draws import percentiles, stream
from ...models.risk.discounting import discount_factors
from ...models.risk.elapsed import dispersion, outlooks
from ...models.risk.fans import fans
from ...models.risk.merz_wuthrich import one_year_error
from ...models.risk.rereserving import chain_ladder_loss, expectation_loss, share_within_ultimate
from ..blend.mixture import Blend, blend_segment
from ..fit.rows import with_total
from ..fit.segment import SegmentFit
from .rows import (
    one_year_columns,
    percentile_columns,
    risk_adjustment_columns,
    to_date,
    ultimate_columns,
)
from .yield_curve import spot_rates

_BANDS = ("p05", "p25", "p75", "p95")
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SegmentFigures:
    """A segment's rows, and what the portfolio needs beside them."""

    tables: dict[str, list[Rows]]
    step_months: int
    present_values: Floats | None
    """Draws of the discounted reserve, if a rate is set."""
    one_year_losses: Floats


def segment_figures(
    triangle: Triangle, fit: SegmentFit, weights: dict[str, float], settings: Settings
) -> SegmentFigures:
    """Blend one segment and reduce its draws to what is published. Runs on a worker."""
    blend = blend_segment(triangle, fit, weights, settings)
    draws, grid, chosen = blend.draws, blend.draws.grid, settings.figures
    used = {name: weight for name, weight in weights.items() if weight > 0}
    origins = [*grid.origins, None]
    total = draws.total

    rates, periods = spot_rates(settings), len(draws.by_period)
    amounts = to_date(triangle) | {"reserve": with_total(blend.mean.sum(axis=1))}
    if rates:
        factors = discount_factors(rates, periods, grid.step_months)
        by_cell = np.append(0, factors)[np.maximum(grid.period, 0)]
        amounts["present_value"] = with_total((blend.mean * by_cell).sum(axis=1))
        present_values = factors @ draws.by_period
    else:
        factors, present_values = np.full(periods, np.nan), None
        amounts["present_value"] = np.full(len(origins), np.nan)
    spread = sum(w * (fit[name].mean - amounts["reserve"]) ** 2 for name, w in used.items())
    sd = blend.tables["reserves"][0]["sd"]

    losses, one_year = _one_year(triangle, blend, sd, chosen)
    mixture = [(f, w) for name, w in used.items() if (f := fit[name].forecast) is not None]
    monthly = _expected_payments(blend, dispersion(triangle), chosen)
    columns = {
        "ultimates": {"origin": origins, **ultimate_columns(amounts, sd, np.sqrt(spread))},
        "percentiles": percentile_columns(origins, np.vstack([draws.by_origin, total]), chosen),
        "cash_flows": _cash_flows(blend, factors),
        "projections": _projections(triangle, mixture, blend, monthly, settings.seed),
        "risk_adjustment": risk_adjustment_columns(
            total if present_values is None else present_values, chosen
        ),
        "one_year": {"origin": origins, **one_year},
        "expected_payments": monthly,
        "excluded_links": _excluded_links(triangle),
    }
    tables: dict[str, list[Rows]] = {
        name: [{"segment": triangle.segment, **rows}] for name, rows in columns.items()
    }
    return SegmentFigures({**blend.tables, **tables}, grid.step_months, present_values, losses)


def _cash_flows(blend: Blend, factors: Floats) -> Rows:
    grid = blend.draws.grid
    mean = np.bincount(grid.period[grid.cells] - 1, blend.mean[grid.cells], len(factors))
    p05, p95 = percentiles(blend.draws.by_period, (0.05, 0.95))
    ends = [grid.period_end(period + 1) for period in range(len(factors))]
    return {
        "period_end": ends,
        "mean": mean.astype(float),
        "p05": p05,
        "p95": p95,
        "present_value": mean * factors,
    }


def _projections(
    triangle: Triangle,
    mixture: list[tuple[Forecast, float]],
    blend: Blend,
    monthly: Rows,
    seed: int,
) -> Rows:
    grid = blend.draws.grid
    origins, ages = grid.cells
    first = np.array([monthly[band][monthly["months"] == grid.step_months] for band in _BANDS])
    last = np.array([blend.tables["reserves"][0][band] for band in _BANDS])
    paid = triangle.latest_paid[origins]
    bands = paid + fans(mixture, first, last, stream(seed, triangle.segment, "fans"))
    return {
        "origin": np.array(grid.origins, "datetime64[D]")[origins],
        "development": grid.ages[ages],
        "mean": paid + blend.mean.cumsum(axis=1)[origins, ages],
        **dict(zip(_BANDS, bands, strict=True)),
    }


def _excluded_links(triangle: Triangle) -> Rows:
    grid = triangle.grid
    origins, ages = np.nonzero((~triangle.selections.allowed(grid) & ~grid.future)[:, 1:])
    return {
        "origin": np.array(grid.origins, "datetime64[D]")[origins],
        "development": grid.ages[ages],
    }


def _one_year(
    triangle: Triangle, blend: Blend, ultimate_sd: Floats, settings: FigureSettings
) -> tuple[Floats, Rows]:
    """Draws of the segment's one-year loss, and its rows by origin and then in total."""
    if settings.rereserving == "chain_ladder":
        by_origin = chain_ladder_loss(triangle, blend.mean, blend.draws)
    else:
        by_origin = expectation_loss(blend.draws)
    total = by_origin.sum(axis=0)
    share = share_within_ultimate(total, blend.draws.total, settings.one_year_level)
    total *= share

    notes = []
    try:
        error = one_year_error(triangle)
        closed_form = np.append(error.by_origin, error.total)
    except Declined as declined:
        closed_form = np.full(len(ultimate_sd), np.nan)
        notes.append(f"There is no closed form, as mack declines. {declined}")
    on_origins = [" ".join(notes) or None] * len(by_origin)
    if round(share, 2) < 1 and ultimate_sd[-1] > _ROUNDING * np.abs(blend.mean).sum():
        notes.append(
            f"Re-reserving overreacts on this triangle, so the loss is scaled to {share:.0%}, "
            "which makes it no riskier than the run-off to ultimate."
        )
    return total, {
        **one_year_columns(np.vstack([by_origin, total]), ultimate_sd, settings),
        "merz_wuthrich": closed_form,
        "note": [*on_origins, " ".join(notes) or None],
    }


def _expected_payments(blend: Blend, noise: float, settings: FigureSettings) -> Rows:
    grid = blend.draws.grid
    n = grid.n_origins
    totals = [n] if grid.exposed[-1] == 1 else [n, n - 1]
    levels = np.array(list(FORECAST_LEVELS.values()))
    months = list(outlooks(blend.mean, blend.draws, totals, levels, noise, settings.timing_error))
    rows = n + len(totals)
    quantiles = np.hstack([outlook.quantiles for outlook in months])
    return {
        "origin": [*grid.origins, *[None] * len(totals)] * len(months),
        "whole_origins": np.tile(np.arange(rows) > n, len(months)),
        "months": np.repeat([outlook.months for outlook in months], rows),
        "mean": np.concatenate([outlook.mean for outlook in months]),
        "sd": np.concatenate([outlook.sd for outlook in months]),
        **dict(zip(FORECAST_LEVELS, quantiles, strict=True)),
    }
