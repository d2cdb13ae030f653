"""The portfolio's figures, from the segments' draws joined under a stated correlation."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from ...data_contracts.settings import Settings
from ...data_contracts.settings.figures import FigureSettings
from ...models.core.arrays import Floats
from ...models.core.grid import month_end, month_number
from ..judgement.stage import Segment
from .measures import (
    CashFlows,
    Figures,
    Liability,
    ToDate,
    TotalDraws,
    chosen_percentiles,
    one_year_risk,
    risk_adjustment,
)
from .pairs import joined_places
from .rollups import Rollup, Rollups, scaled_to
from .segment import SegmentFigures
from .yield_curve import load_yield_curve


@dataclass(frozen=True)
class Portfolio:
    figures: Figures | None
    """None if no segment has a reserve."""
    reserved: int
    unreserved: list[str]
    unranged: list[str]
    """Segments that have a reserve but no range."""
    basis: FigureSettings
    rollups: list[Rollup] = field(default_factory=list)


def aggregate(
    segments: Mapping[str, Segment], blends: Mapping[str, SegmentFigures], settings: Settings
) -> Portfolio:
    """In the reporting currency. `blends` are of the segments that have a reserve."""
    wholes = {name: segment.whole for name, segment in segments.items() if segment.whole}
    missing = [name for name in wholes if name not in blends]
    basis = load_yield_curve(settings)[0].figures
    if not blends:
        return Portfolio(None, 0, missing, [], basis)

    ordered = sorted(blends)
    rates = [wholes[name].exchange.rate for name in ordered]
    # The blends may be shelved, so each is asked for as seldom as can be, and none is kept.
    net = any(blends[name].net for name in ordered if wholes[name].treaties or wholes[name].parts)
    rollups = Rollups(net=net)
    rolled_up = net or any(len(whole.key.levels) > 1 for whole in wholes.values())
    joined = TotalDraws(*np.zeros((3, settings.simulations)))
    spread, between = np.zeros((2, settings.simulations))
    liabilities, flows, unranged = [], [], []
    for name, rate, places in zip(
        ordered, rates, joined_places(ordered, missing, settings), strict=True
    ):
        segment = blends[name]
        liability, draws = segment.figures.liability, segment.figures.draws
        liabilities.append(liability)
        flows.append((segment.grid.step_months, segment.figures.cash_flows))
        unranged += [] if segment.has_range else [name]
        own = TotalDraws(*(rate * np.sort(values) for values in draws))
        for total, values in zip(joined, own, strict=True):
            total[places] += values
        scaled = scaled_to(own.reserve, rate * liability.sd[-1])
        spread[places] += scaled
        between[places] += scaled * np.sqrt(np.nan_to_num(liability.disagreement[-1]))
        if rolled_up:
            rollups.add(wholes[name], segment, places)

    def added(amounts: Sequence[Floats]) -> Floats:
        return np.sum([rate * own[-1:] for rate, own in zip(rates, amounts, strict=True)], axis=0)

    liability = Liability(
        ToDate(*map(added, zip(*(own.to_date for own in liabilities), strict=True))),
        added([own.reserve for own in liabilities]),
        added([own.present_value for own in liabilities]),
        spread.std(keepdims=True),
        between.std(keepdims=True),
    )
    figures = Figures(
        liability,
        chosen_percentiles(joined.reserve[None], basis),
        _cash_flows(flows, rates),
        risk_adjustment(joined.present_value, basis),
        one_year_risk(joined.one_year_loss[None], liability.sd, basis),
        joined,
    )
    return Portfolio(figures, len(blends), missing, unranged, basis, rollups.subtotals(basis))


def _cash_flows(segments: Sequence[tuple[int, CashFlows]], rates: Sequence[float]) -> CashFlows:
    """Summed over periods as long as the longest of any segment. Each has its own, in months."""
    step = max(months for months, _ in segments)
    sums: dict[date, np.ndarray] = defaultdict(lambda: np.zeros(2))
    for (months, flows), rate in zip(segments, rates, strict=True):
        for period, end in enumerate(flows.period_end):
            early = -(period + 1) * months % step
            amounts = rate * flows.mean[period], rate * flows.present_value[period]
            sums[month_end(month_number(end) + early)] += amounts
    ends = sorted(sums)
    mean, present_value = np.reshape([sums[end] for end in ends], (-1, 2)).T
    return CashFlows(ends, mean, present_value)
