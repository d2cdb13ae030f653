"""Future payments by period, and their present value."""

from typing import NamedTuple

import numpy as np

from ...data_contracts.settings.figures import FigureSettings
from ...models.blending.mixture import period_sums
from ...models.core.arrays import Floats
from ...models.numerics.draws import Draws, percentiles
from ...models.risk.discounting import discount_factors
from ..fit.distribution import RANGE_LEVELS, with_total
from .measures import CashFlows, RiskAdjustment, risk_adjustment
from .yield_curve import spot_rates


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
