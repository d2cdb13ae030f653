"""One segment's blend, reduced to what is published."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings.figures import FigureSettings
from ...data_contracts.tables.figures import FORECAST_LEVELS
from ...models import Grid, Triangle
from ...models.blending.mixture import period_sums
from ...models.core.arrays import Floats
from ...models.numerics.draws import percentiles, stream
from ...models.risk import fans
from ...models.risk.discounting import discount_factors
from ...models.risk.elapsed import Outlook
from ..blend.mixture import Blend
from ..fit.distribution import RANGE_LEVELS, Distribution, with_total
from .expected_payments import expected_payments
from .measures import (
    CashFlows,
    Figures,
    Liability,
    TotalDraws,
    chosen_percentiles,
    risk_adjustment,
    to_date,
)
from .one_year import one_year
from .yield_curve import spot_rates


class Projections(NamedTuple):
    """Cumulative paid in each future cell, in the order of `Grid.cells`."""

    mean: Floats
    percentiles: dict[float, Floats]


class Unpicked(NamedTuple):
    """The blend itself, where picks are published in its place."""

    reserve: Distribution
    next_period: Distribution
    totals: Floats
    """Draws of the segment's reserve."""
    percentile: Floats
    """Where the picked reserve falls among the draws, by origin and then in total."""


@dataclass(frozen=True)
class SegmentFigures:
    """What is published: the blend, moved to any picks."""

    grid: Grid
    """With the ages of any tail."""
    cell_means: Floats
    reserve: Distribution
    next_period: Distribution
    figures: Figures
    projections: Projections
    expected_payments: list[Outlook]
    unpicked: Unpicked | None = None
    has_range: bool = True
    """False if no model fits, so that every draw is the picked reserve."""


def segment_figures(
    triangle: Triangle, blend: Blend, settings: FigureSettings, seed: int
) -> SegmentFigures:
    draws, grid, reserve = blend.draws, blend.draws.grid, blend.reserve()
    total = draws.total

    rates, periods = spot_rates(settings), len(draws.by_period)
    if rates:
        factors = discount_factors(rates, periods, grid.step_months)
        by_cell = np.append(0, factors)[np.maximum(grid.period, 0)]
        present_value = with_total((blend.mean * by_cell).sum(axis=1))
    else:
        factors, present_value = np.full(periods, np.nan), np.full(grid.n_origins + 1, np.nan)
    present_values = factors @ draws.by_period if rates else total

    losses, one_year_risk = one_year(triangle.completed(), blend, settings)
    figures = Figures(
        Liability(to_date(triangle), reserve.mean, present_value, blend.sd, blend.between_models),
        chosen_percentiles(with_total(draws.by_origin), settings),
        _cash_flows(blend, factors),
        risk_adjustment(present_values, settings),
        one_year_risk,
        TotalDraws(total, present_values, losses),
    )
    monthly = expected_payments(triangle, blend, settings)
    projections = _projections(triangle, blend, reserve, monthly[grid.step_months - 1], seed)
    return SegmentFigures(
        grid, blend.mean, reserve, blend.next_period(), figures, projections, monthly
    )


def _cash_flows(blend: Blend, factors: Floats) -> CashFlows:
    grid = blend.draws.grid
    mean = period_sums(grid, blend.mean)
    ends = [grid.period_end(period + 1) for period in range(len(factors))]
    return CashFlows(ends, mean, mean * factors, *percentiles(blend.draws.by_period, RANGE_LEVELS))


def _projections(
    triangle: Triangle, blend: Blend, reserve: Distribution, next_period: Outlook, seed: int
) -> Projections:
    origins, ages = blend.draws.grid.cells
    by_level = dict(zip(FORECAST_LEVELS.values(), next_period.quantiles, strict=True))
    first = np.array([by_level[level] for level in fans.LEVELS])
    last = np.array([reserve.percentiles[level] for level in fans.LEVELS])
    paid = triangle.latest_paid[origins]
    mean = paid + blend.mean.cumsum(axis=1)[origins, ages]
    if not blend.mixture.components:
        return Projections(mean, {})
    rng = stream(seed, triangle.segment, "fans")
    bands = paid + fans.fans(blend.mixture, blend.mean, first, last, rng)
    return Projections(mean, dict(zip(fans.LEVELS, bands, strict=True)))
