"""A reserve, discounted and reduced to what is published of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings.figures import FigureSettings
from ...data_contracts.tables.figures import FORECAST_LEVELS
from ...models import Declined, Grid, Triangle
from ...models.blending.skill import percentile_of
from ...models.core.arrays import Floats
from ...models.numerics.distribution import Distribution, with_total
from ...models.risk import fans
from ...models.risk.elapsed import Outlook, outlooks
from ...models.risk.ledger_timing import ledger_timing
from ...models.risk.merz_wuthrich import one_year_error
from ...models.risk.rereserving import chain_ladder_loss, expectation_loss, share_within_ultimate
from ...models.risk.timing import curve_timing, dispersion
from ..segments.yield_curve import spot_rates
from .measures import (
    Figures,
    Liability,
    OneYearRisk,
    TotalDraws,
    chosen_percentiles,
    one_year_risk,
    to_date,
    valued,
)
from .reserve import Reserve


class PaidProjections(NamedTuple):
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
    projections: PaidProjections
    expected_payments: list[Outlook]
    unpicked: Unpicked | None = None
    has_range: bool = True
    """False if no model fits, so that every draw is the picked reserve."""
    model_risk: float = 0.0
    """Its coefficient of variation."""


def segment_figures(
    triangle: Triangle,
    published: Reserve,
    claims: Reserve,
    unpicked: Reserve,
    settings: FigureSettings,
) -> SegmentFigures:
    """`claims` is `published` before any unallocated expenses. Those are not in the input, so the
    forecasts of its payments leave them out. `unpicked` is `published` if nothing is picked."""
    draws, grid, reserve = published.draws, published.draws.grid, published.distribution()
    value = valued(published.mean, draws, settings)
    losses, one_year_risk = one_year(triangle.completed(), published, settings)
    # Undiscounted, the reserve's draws are the present value's, and are stored and sent only once.
    totals = draws.total if spot_rates(settings) else value.draws
    figures = Figures(
        Liability(
            to_date(triangle),
            reserve.mean,
            value.present_value,
            published.sd,
            published.between_models,
            # Picks move the draws and leave their spread, so it goes by the blend's reserve.
            published.model_risk * np.abs(with_total(unpicked.by_origin)),
        ),
        chosen_percentiles(with_total(draws.by_origin), settings),
        value.cash_flows,
        value.risk_adjustment,
        one_year_risk,
        TotalDraws(totals, value.draws, losses),
    )
    monthly = expected_payments(triangle, claims, settings)
    of_claims = reserve if claims is published else claims.distribution()
    projections = _projections(triangle, claims, of_claims, monthly[grid.step_months - 1])
    return SegmentFigures(
        grid,
        published.mean[:, : unpicked.mean.shape[1]],
        reserve,
        published.next_period(),
        figures,
        projections,
        monthly,
        None if unpicked is published else beside(unpicked, published),
        bool(published.mixture.components),
        published.model_risk,
    )


def beside(blend: Reserve, published: Reserve) -> Unpicked:
    draws = with_total(blend.draws.by_origin)
    percentile = percentile_of(draws, with_total(published.by_origin))
    # A blend that is sure of an origin, as of one at the last age with no tail, has no range.
    percentile[blend.sd == 0] = np.nan
    return Unpicked(blend.distribution(), blend.next_period(), draws[-1], percentile)


def _projections(
    triangle: Triangle, published: Reserve, reserve: Distribution, next_period: Outlook
) -> PaidProjections:
    origins, ages = published.draws.grid.cells
    by_level = dict(zip(FORECAST_LEVELS.values(), next_period.quantiles, strict=True))
    first = np.array([by_level[level] for level in fans.LEVELS])
    last = np.array([reserve.percentiles[level] for level in fans.LEVELS])
    paid = triangle.latest_paid[origins]
    mean = paid + published.mean.cumsum(axis=1)[origins, ages]
    if published.paths is None:
        return PaidProjections(published.draws.grid, mean, {})
    bands = paid + fans.fans(published.mixture, published.paths, published.mean, first, last)
    return PaidProjections(published.draws.grid, mean, dict(zip(fans.LEVELS, bands, strict=True)))


_ROUNDING = 1e-9


def one_year(
    triangle: Triangle, published: Reserve, settings: FigureSettings
) -> tuple[Floats, OneYearRisk]:
    """Draws of the segment's one-year loss, and its measures."""
    if settings.rereserving == "chain_ladder":
        by_origin = chain_ladder_loss(triangle, published.mean, published.draws)
    else:
        by_origin = expectation_loss(published.draws)
    total = by_origin.sum(axis=0)
    share = share_within_ultimate(total, published.draws.total, settings.one_year_level)
    total *= share

    notes = []
    try:
        error = one_year_error(triangle)
        closed_form = np.append(error.by_origin, error.total)
    except Declined as declined:
        closed_form = np.full(len(published.sd), np.nan)
        notes.append(f"There is no closed form, as mack declines. {declined}")
    on_origins = [" ".join(notes) or None] * len(by_origin)
    if round(share, 2) < 1 and published.sd[-1] > _ROUNDING * np.abs(published.mean).sum():
        notes.append(
            f"Re-reserving overreacts on this triangle, so the loss is scaled to {share:.0%}, "
            "which makes it no riskier than the run-off to ultimate."
        )
    risk = one_year_risk(np.vstack([by_origin, total]), published.sd, settings)
    note = [*on_origins, " ".join(notes) or None]
    return total, risk._replace(merz_wuthrich=closed_form, note=note)


def expected_payments(
    triangle: Triangle, published: Reserve, settings: FigureSettings
) -> list[Outlook]:
    """Each runs over the origins, their total, and any total without part-exposed origins."""
    grid = published.draws.grid
    n = grid.n_origins
    whole = np.count_nonzero(grid.exposed == 1)
    totals = [n] if whole == n else [n, int(whole)]
    levels = np.array(list(FORECAST_LEVELS.values()))
    timing = ledger_timing(triangle.history, settings.timing_error) or curve_timing(
        grid, published.mean, dispersion(triangle), settings.timing_error
    )
    return list(outlooks(published.mean, published.draws, totals, levels, timing))
