"""The portfolio's figures, from the segments' draws joined under a stated correlation."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from ...data_contracts.settings import Settings
from ...data_contracts.settings.figures import FigureSettings
from ...models.core.arrays import Floats
from ...models.core.grid import month_end, month_number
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


def aggregate(
    segments: Collection[str], blends: Mapping[str, SegmentFigures], settings: Settings
) -> Portfolio:
    """`segments` are all the book's, and `blends` those that have a reserve."""
    missing = [name for name in segments if name not in blends]
    basis = load_yield_curve(settings)[0].figures
    if not blends:
        return Portfolio(None, 0, missing, [], basis)

    ordered = dict(sorted(blends.items()))
    parts = [segment.figures for segment in ordered.values()]
    joined = TotalDraws(*np.zeros((3, settings.simulations)))
    spread, between = np.zeros((2, settings.simulations))
    for part, places in zip(parts, joined_places(ordered, missing, settings), strict=True):
        own = TotalDraws(*map(np.sort, part.draws))
        for total, draws in zip(joined, own, strict=True):
            total[places] += draws
        # The published errors are closed forms where they can be, so the draws are scaled to them.
        if (sampled := own.reserve.std()) > 0 and part.liability.sd[-1] > 0:
            scaled = own.reserve * (part.liability.sd[-1] / sampled)
            spread[places] += scaled
            between[places] += scaled * np.sqrt(part.liability.disagreement[-1])

    liabilities = [part.liability for part in parts]
    liability = Liability(
        ToDate(*map(_added, zip(*(own.to_date for own in liabilities), strict=True))),
        _added([own.reserve for own in liabilities]),
        _added([own.present_value for own in liabilities]),
        spread.std(keepdims=True),
        between.std(keepdims=True),
    )
    figures = Figures(
        liability,
        chosen_percentiles(joined.reserve[None], basis),
        _cash_flows(ordered.values()),
        risk_adjustment(joined.present_value, basis),
        one_year_risk(joined.one_year_loss[None], liability.sd, basis),
        joined,
    )
    unranged = [name for name, segment in ordered.items() if not segment.has_range]
    return Portfolio(figures, len(blends), missing, unranged, basis)


def _added(amounts: Sequence[Floats]) -> Floats:
    """The sum of the segments' totals."""
    return np.sum([by_origin[-1:] for by_origin in amounts], axis=0)


def _cash_flows(segments: Collection[SegmentFigures]) -> CashFlows:
    """Summed over periods as long as the longest of any segment."""
    step = max(segment.grid.step_months for segment in segments)
    sums: dict[date, np.ndarray] = defaultdict(lambda: np.zeros(2))
    for segment in segments:
        flows = segment.figures.cash_flows
        for period, end in enumerate(flows.period_end):
            early = -(period + 1) * segment.grid.step_months % step
            amounts = flows.mean[period], flows.present_value[period]
            sums[month_end(month_number(end) + early)] += amounts
    ends = sorted(sums)
    mean, present_value = np.reshape([sums[end] for end in ends], (-1, 2)).T
    return CashFlows(ends, mean, present_value)
