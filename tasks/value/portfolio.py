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
from ..segments.correlations import joined_places
from ..segments.segment import Segments
from ..segments.yield_curve import load_yield_curve
from .measures import (
    CashFlows,
    Figures,
    Liability,
    ToDate,
    TotalDraws,
    chosen_percentiles,
    one_year_risk,
    risk_adjustment,
    ultimate_amounts,
)
from .result import SegmentResult
from .rollups import Rollup, Rollups, scaled_to
from .sensitivities import Sensitivity, in_total, sensitivities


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
    sensitivities: list[tuple[str | None, Sensitivity]] = field(default_factory=list)
    """With the segment of each; the portfolio's is None."""
    ultimates_only: Floats | None = None
    """If no segment has a reserve: the total ultimate, incurred and earned premium, if known."""


def aggregate(
    segments: Segments, blends: Mapping[str, SegmentResult], settings: Settings
) -> Portfolio:
    """In the reporting currency."""
    # The results may be shelved, so each is asked for as seldom as can be, and none is kept.
    has_net = {name: bool(one.net) for name, one in blends.items() if one.figures}
    ordered, net = sorted(has_net), any(has_net.values())
    missing = [name for name in segments if name not in has_net]
    basis = load_yield_curve(settings)[0].figures
    if not ordered:
        return Portfolio(None, 0, missing, [], basis, ultimates_only=_ultimates(segments, blends))
    rates = [segments[name].exchange.rate for name in ordered]
    rollups = Rollups(net=net)
    rolled_up = net or any(len(one.key.levels) > 1 for one in segments.values())
    joined = TotalDraws(*np.zeros((3, settings.simulations)))
    spread, between, model_risk = np.zeros((3, settings.simulations))
    liabilities, flows, unranged, what_if = [], [], [], []
    for name, rate, places in zip(
        ordered, rates, joined_places(ordered, missing, settings), strict=True
    ):
        result = blends[name]
        segment = result.figures
        assert segment is not None
        what_if += [(name, one) for one in sensitivities(segment, settings.what_if, basis)]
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
        model_risk[places] += scaled * np.sqrt(np.nan_to_num(liability.model_risk[-1]))
        if rolled_up:
            rollups.add(segments[name], segment, result.net, places)

    def added(amounts: Sequence[Floats]) -> Floats:
        return np.sum([rate * own[-1:] for rate, own in zip(rates, amounts, strict=True)], axis=0)

    liability = Liability(
        ToDate(*map(added, zip(*(own.to_date for own in liabilities), strict=True))),
        added([own.reserve for own in liabilities]),
        added([own.present_value for own in liabilities]),
        spread.std(keepdims=True),
        between.std(keepdims=True),
        model_risk.std(keepdims=True),
    )
    figures = Figures(
        liability,
        chosen_percentiles(joined.reserve[None], basis),
        _cash_flows(flows, rates),
        risk_adjustment(joined.present_value, basis),
        one_year_risk(joined.one_year_loss[None], liability.sd, basis),
        joined,
    )
    held = dict(zip(ordered, liabilities, strict=True))
    what_if += [(None, one) for one in in_total(what_if, held, segments, settings.what_if)]
    subtotals = rollups.subtotals(basis)
    return Portfolio(figures, len(ordered), missing, unranged, basis, subtotals, what_if)


def _ultimates(segments: Segments, blends: Mapping[str, SegmentResult]) -> Floats | None:
    totals = [
        segment.exchange.rate * ultimate_amounts(segment.data, ultimate)[:, -1:]
        for name, segment in segments.items()
        if np.isfinite(ultimate := blends[name].ultimate).all()
    ]
    return np.sum(totals, axis=0) if totals else None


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
