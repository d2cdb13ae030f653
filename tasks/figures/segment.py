"""One segment's blend, reduced to what is published."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings.figures import FigureSettings
from ...data_contracts.tables.figures import FORECAST_LEVELS
from ...models import Grid, Triangle
from ...models.core.arrays import Floats
from ...models.risk import fans
from ...models.risk.elapsed import Outlook
from ..blend.mixture import Blend
from ..fit.distribution import Distribution, with_total
from .cash_flows import valued
from .expected_payments import expected_payments
from .measures import (
    Figures,
    Liability,
    TotalDraws,
    chosen_percentiles,
    to_date,
)
from .net import NetFigures
from .one_year import one_year
from .yield_curve import spot_rates


class Projections(NamedTuple):
    """Cumulative paid in each future cell, in the order of `Grid.cells`."""

    grid: Grid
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
    """Expected payments as published, at the ages that the blend itself reaches."""
    reserve: Distribution
    next_period: Distribution
    figures: Figures
    projections: Projections
    expected_payments: list[Outlook]
    unpicked: Unpicked | None = None
    has_range: bool = True
    """False if no model fits, so that every draw is the picked reserve."""
    parts: Mapping[str, SegmentFigures] = field(default_factory=dict)
    """By name, if the segment is split."""
    loadings: Mapping[str, Floats] = field(default_factory=dict)
    """What is added to the parts' reserves, by origin."""
    net: NetFigures | None = None


def segment_figures(
    triangle: Triangle, blend: Blend, claims: Blend, settings: FigureSettings
) -> SegmentFigures:
    """`claims` is `blend` before any unallocated expenses. Those are not in the input, so the
    forecasts of its payments leave them out."""
    draws, grid, reserve = blend.draws, blend.draws.grid, blend.reserve()
    value = valued(blend.mean, draws, settings)
    losses, one_year_risk = one_year(triangle.completed(), blend, settings)
    # Undiscounted, the reserve's draws are the present value's, and are stored and sent only once.
    totals = draws.total if spot_rates(settings) else value.draws
    figures = Figures(
        Liability(
            to_date(triangle), reserve.mean, value.present_value, blend.sd, blend.between_models
        ),
        chosen_percentiles(with_total(draws.by_origin), settings),
        value.cash_flows,
        value.risk_adjustment,
        one_year_risk,
        TotalDraws(totals, value.draws, losses),
    )
    monthly = expected_payments(triangle, claims, settings)
    of_claims = reserve if claims is blend else claims.reserve()
    projections = _projections(triangle, claims, of_claims, monthly[grid.step_months - 1])
    return SegmentFigures(
        grid, blend.mean, reserve, blend.next_period(), figures, projections, monthly
    )


def _projections(
    triangle: Triangle, blend: Blend, reserve: Distribution, next_period: Outlook
) -> Projections:
    origins, ages = blend.draws.grid.cells
    by_level = dict(zip(FORECAST_LEVELS.values(), next_period.quantiles, strict=True))
    first = np.array([by_level[level] for level in fans.LEVELS])
    last = np.array([reserve.percentiles[level] for level in fans.LEVELS])
    paid = triangle.latest_paid[origins]
    mean = paid + blend.mean.cumsum(axis=1)[origins, ages]
    if blend.paths is None:
        return Projections(blend.draws.grid, mean, {})
    bands = paid + fans.fans(blend.mixture, blend.paths, blend.mean, first, last)
    return Projections(blend.draws.grid, mean, dict(zip(fans.LEVELS, bands, strict=True)))
