"""Subtotals of segments, gross and net of reinsurance, from their joint draws."""

from typing import NamedTuple

import numpy as np

from ...data_contracts.segments import SEPARATOR
from ...data_contracts.settings.figures import FigureSettings
from ...models.core.arrays import Floats, Ints
from ...models.numerics.distribution import RANGE_LEVELS
from ...models.numerics.draws import percentiles
from ..segments.segment import Segment
from .figures import SegmentFigures
from .measures import risk_adjustment
from .net import NET_BASES, NetFigures


class Rollup(NamedTuple):
    level: int
    group: str | None
    basis: str
    segments: int
    paid: float
    reserve: float
    ultimate: float
    sd: float
    p05: float
    p95: float
    present_value: float
    risk_adjustment: float


class _Sum(NamedTuple):
    amounts: Floats
    """The number of segments, paid, the reserve and its present value."""
    draws: Floats
    """Of the reserve, of its present value, and of the reserve scaled to its published error."""


class Rollups:
    """Add each segment with its places among the joint draws, then read the subtotals."""

    def __init__(self, *, net: bool) -> None:
        self._bases = NET_BASES if net else NET_BASES[:1]
        self._sums: dict[tuple[tuple[str, ...], str], _Sum] = {}

    def add(
        self, whole: Segment, segment: SegmentFigures, net: NetFigures | None, places: Ints
    ) -> None:
        levels, order = whole.key.levels, np.argsort(segment.figures.draws.reserve, kind="stable")
        for basis in self._bases:
            amounts, draws = _on_basis(segment, net, basis, order)
            amounts[1:] *= whole.exchange.rate
            for level in range(max(len(levels), 1)):
                empty = _Sum(np.zeros(4), np.zeros_like(draws))
                own = self._sums.setdefault((levels[:level], basis), empty)
                own.amounts[:] += amounts
                own.draws[:, places] += whole.exchange.rate * draws

    def subtotals(self, settings: FigureSettings) -> list[Rollup]:
        found = []
        for (levels, basis), (amounts, draws) in sorted(
            self._sums.items(), key=lambda item: item[0][0]
        ):
            count, paid, reserve, present_value = amounts.tolist()
            about = len(levels), SEPARATOR.join(levels) or None, basis, int(count)
            sd, (low, high) = float(draws[2].std()), percentiles(draws[0], RANGE_LEVELS).tolist()
            margin = risk_adjustment(draws[1], settings).risk_adjustment
            figures = paid, reserve, paid + reserve, sd, low, high, present_value, margin
            found.append(Rollup(*about, *figures))
        return found


def _on_basis(segment: SegmentFigures, net: NetFigures | None, basis: str, order: Ints) -> _Sum:
    """With its draws in the order of the gross reserve, so that the bases agree in each."""
    if net is not None:
        paid, reserve, value, totals = net[basis]
        amounts, sd, present_values = (
            [paid, reserve.mean, value.present_value],
            reserve.sd,
            value.draws,
        )
    else:
        liability, (totals, present_values, _) = segment.figures.liability, segment.figures.draws
        amounts, sd = (
            [liability.to_date.paid, liability.reserve, liability.present_value],
            liability.sd,
        )
    share = float(net is not None or basis != "ceded")
    draws = np.array([totals[order], np.sort(present_values), scaled_to(totals, sd[-1])[order]])
    return _Sum(np.array([1, *(share * by_origin[-1] for by_origin in amounts)]), share * draws)


def scaled_to(draws: Floats, sd: float) -> Floats:
    """The published errors are closed forms where they can be, so draws are scaled to them."""
    return draws * (sd / sampled if (sampled := draws.std()) > 0 else 0)
