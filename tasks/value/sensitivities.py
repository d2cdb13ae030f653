"""What a change of inflation, rates or the tail would do to a segment's expected payments."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings.figures import FigureSettings
from ...data_contracts.settings.scenarios import WhatIfSettings
from ...models.core.arrays import Floats
from ...models.risk.discounting import discount_factors
from ..segments.segment import Segments
from ..segments.yield_curve import spot_rates
from .figures import SegmentFigures
from .measures import Liability


class Sensitivity(NamedTuple):
    scenario: str
    change: float
    reserve: float
    present_value: float


def sensitivities(
    segment: SegmentFigures, changes: WhatIfSettings, settings: FigureSettings
) -> Iterator[Sensitivity]:
    if changes == WhatIfSettings():
        return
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


def in_total(
    found: Iterable[tuple[str, Sensitivity]],
    liabilities: Mapping[str, Liability],
    segments: Segments,
    changes: WhatIfSettings,
) -> list[Sensitivity]:
    """Over the segments, in the reporting currency; and the effects of changed exchange rates."""
    totals: dict[tuple[str, float], np.ndarray] = defaultdict(lambda: np.zeros(2))
    for name, one in found:
        totals[one[:2]] += segments[name].exchange.rate * np.array(one[2:])
    for name, liability in liabilities.items():
        currency, reporting, rate = segments[name].exchange
        amounts = np.array([liability.reserve[-1], liability.present_value[-1]])
        for change in changes.exchange:
            totals["exchange", change] += change * rate * (currency != reporting) * amounts
    return [Sensitivity(*scenario, *effects) for scenario, effects in totals.items()]
