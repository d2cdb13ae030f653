"""What a change of inflation, rates or the tail would do to a segment's expected payments."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings.figures import FigureSettings
from ...data_contracts.settings.scenarios import WhatIfSettings
from ...models.core.arrays import Floats
from ...models.risk.discounting import discount_factors
from .segment import SegmentFigures
from .yield_curve import spot_rates


class Sensitivity(NamedTuple):
    scenario: str
    change: float
    reserve: float
    present_value: float


def sensitivities(
    segment: SegmentFigures, changes: WhatIfSettings, settings: FigureSettings
) -> Iterator[Sensitivity]:
    due, step = segment.figures.cash_flows.mean, segment.grid.step_months
    rates = spot_rates(settings)

    def discounted(payments: Floats, shift: float = 0) -> float:
        curve = [(term, rate + shift) for term, rate in rates or [(1.0, 0.0)]]
        return float(payments @ discount_factors(curve, len(payments), step))

    def added(scenario: str, change: float, payments: Floats) -> Sensitivity:
        return Sensitivity(
            scenario, change, payments.sum(), discounted(payments) if rates else np.nan
        )

    years = (np.arange(len(due)) + 0.5) * step / 12
    for change in changes.inflation:
        yield added("inflation", change, due * ((1 + change) ** years - 1))
    for change in changes.rates:
        yield Sensitivity("rates", change, 0.0, discounted(due, change) - discounted(due))
    # Each origin's further amount is paid once 99% of its reserve has been, or else next.
    left = np.abs(segment.cell_means)[:, ::-1].cumsum(axis=1)[:, ::-1]
    ends = ((left > 0.01 * left[:, :1]) & segment.grid.future[:, : left.shape[1]]).sum(axis=1)
    for change in changes.tail:
        yield added(
            "tail",
            change,
            np.bincount(ends, change * segment.figures.liability.ultimate[:-1]).astype(float),
        )
