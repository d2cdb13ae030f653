"""Figures that are made alike for a segment and for the portfolio.

Unless it says otherwise, an array runs over a segment's origins and then their total. The
portfolio's has the total alone. NaN is unknown.
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings.figures import FigureSettings
from ...models import Triangle
from ...models.core.arrays import Floats
from ...models.numerics.arithmetic import ratio
from ...models.numerics.distribution import RANGE_LEVELS, with_total
from ...models.numerics.draws import Draws, percentiles, period_sums
from ...models.risk.discounting import discount_factors
from ...models.risk.measures import tail_measures
from ..segments.yield_curve import spot_rates


class ToDate(NamedTuple):
    """What the data alone says."""

    paid: Floats
    case_reserve: Floats
    earned_premium: Floats


def to_date(triangle: Triangle) -> ToDate:
    unknown = np.full(triangle.grid.n_origins, np.nan)
    case = unknown if triangle.latest_case_reserve is None else triangle.latest_case_reserve
    premium = unknown if triangle.premium is None else triangle.premium
    return ToDate(*map(with_total, (triangle.latest_paid, case, premium * triangle.grid.exposed)))


def incurred_to_date(triangle: Triangle) -> Floats:
    """Paid plus case reserves; or where paid is unknown, incurred as it is given."""
    known = to_date(triangle)
    if triangle.incurred is None:
        return known.case_reserve
    summed = (known.paid + known.case_reserve)[:-1]
    return with_total(np.where(np.isnan(summed), triangle.latest(triangle.incurred), summed))


class Liability(NamedTuple):
    to_date: ToDate
    reserve: Floats
    present_value: Floats
    sd: Floats
    between_models: Floats
    """The standard deviation of the models' means."""
    model_risk_sd: Floats

    @property
    def ultimate(self) -> Floats:
        return self.to_date.paid + self.reserve

    @property
    def ibnr(self) -> Floats:
        return self.reserve - self.to_date.case_reserve

    @property
    def loss_ratio(self) -> Floats:
        return ratio(self.ultimate, self.to_date.earned_premium, np.nan)

    @property
    def disagreement(self) -> Floats:
        """Share of the variance that lies between the models."""
        return np.minimum(ratio(self.between_models, self.sd, np.nan) ** 2, 1)

    @property
    def model_risk(self) -> Floats:
        """Share of the variance that is model risk."""
        return np.minimum(ratio(self.model_risk_sd, self.sd, np.nan) ** 2, 1 - self.disagreement)


class Percentiles(NamedTuple):
    """`reserve` and `tvar` have a column for each level."""

    levels: list[float]
    reserve: Floats
    tvar: Floats


def chosen_percentiles(draws: Floats, settings: FigureSettings) -> Percentiles:
    levels = sorted(set(settings.percentiles))
    return Percentiles(levels, *tail_measures(draws, levels))


class CashFlows(NamedTuple):
    """By period of payment."""

    period_end: list[date]
    mean: Floats
    present_value: Floats
    p05: Floats | None = None
    p95: Floats | None = None


class RiskAdjustment(NamedTuple):
    confidence: float
    best_estimate: float
    risk_adjustment: float


def risk_adjustment(present_values: Floats, settings: FigureSettings) -> RiskAdjustment:
    best_estimate = float(present_values.mean())
    margin = percentiles(present_values, [settings.confidence])[0] - best_estimate
    return RiskAdjustment(settings.confidence, best_estimate, max(margin, 0.0))


class OneYearRisk(NamedTuple):
    sd: Floats
    level: float
    loss: Floats
    """At the probability `level`."""
    merz_wuthrich: Floats | None = None
    note: list[str | None] | None = None


def one_year_risk(losses: Floats, ultimate_sd: Floats, settings: FigureSettings) -> OneYearRisk:
    """`ultimate_sd` may be a closed form, which the draws exceed only by sampling error."""
    level = settings.one_year_level
    loss = percentiles(losses, [level])[0]
    return OneYearRisk(np.minimum(losses.std(axis=1), ultimate_sd), level, loss)


class TotalDraws(NamedTuple):
    """Draws for a whole segment or portfolio."""

    reserve: Floats
    present_value: Floats
    """The same as `reserve` if nothing is discounted."""
    one_year_loss: Floats


class Figures(NamedTuple):
    liability: Liability
    percentiles: Percentiles
    cash_flows: CashFlows
    risk_adjustment: RiskAdjustment
    one_year: OneYearRisk
    draws: TotalDraws


class Valued(NamedTuple):
    cash_flows: CashFlows
    present_value: Floats
    """By origin, then in total; NaN if nothing is discounted."""
    draws: Floats
    """Of the total present value, or of the reserve if nothing is discounted."""
    risk_adjustment: RiskAdjustment


def valued(mean: Floats, draws: Draws, settings: FigureSettings) -> Valued:
    grid, rates, periods = draws.grid, spot_rates(settings), len(draws.by_period)
    if rates:
        factors = discount_factors(rates, periods, grid.step_months)
        by_cell = np.append(0, factors)[np.maximum(grid.period, 0)]
        present_value, totals = with_total((mean * by_cell).sum(axis=1)), factors @ draws.by_period
    else:
        factors, totals = np.full(periods, np.nan), draws.total
        present_value = np.full(grid.n_origins + 1, np.nan)
    due, ends = period_sums(grid, mean), [grid.period_end(k + 1) for k in range(periods)]
    flows = CashFlows(ends, due, due * factors, *percentiles(draws.by_period, RANGE_LEVELS))
    return Valued(flows, present_value, totals, risk_adjustment(totals, settings))


def ultimate_amounts(triangle: Triangle, ultimate: Floats) -> Floats:
    """All that is known without paid: the ultimate, incurred and earned premium."""
    premium = to_date(triangle).earned_premium
    return np.array([with_total(ultimate), incurred_to_date(triangle), premium])
