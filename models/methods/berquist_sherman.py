"""The chain ladder on a history restated to today's claims handling.

Berquist and Sherman (1977), as set out in Friedland (2010), chapter 13. Today's level at an age is
that of the newest origin to have reached it.
"""

import numpy as np

from ..core.arrays import Floats
from ..core.model import Declined
from ..core.triangle import Triangle
from ..development.links import cumulative_of
from ..numerics.arithmetic import ROUNDING, divide
from .projection import Projections


def settlement_adjusted(data: Projections) -> Floats:
    """Paid, as if every origin had closed its claims at today's rate."""
    _, paid = data.once(_restated_settlement)
    return data.of("paid").refitted(paid).developed_to_ultimate()


def case_adjusted(data: Projections) -> Floats:
    """Incurred, as if case reserves had always been as strong as today's."""
    incurred = _restated_incurred(data, _closed(data.triangle), data.triangle.paid)
    return data.of("incurred").refitted(incurred).developed_to_ultimate()


def both_adjusted(data: Projections) -> Floats:
    """Incurred, with restated case reserves on the claims that today's rate would leave open."""
    incurred = _restated_incurred(data, *data.once(_restated_settlement))
    return data.of("incurred").refitted(incurred).developed_to_ultimate()


def severity_trend(triangle: Triangle) -> float:
    """The selected one, or else the yearly growth of paid per closed claim at like ages.

    That is the slope of its logarithm on the origin, with a level for each age, by least squares
    weighted by the closed claims.
    """
    if (selected := triangle.selections.of("incurred").severity_trend) is not None:
        return selected
    closed, paid, grid = _closed(triangle), triangle.paid, triangle.grid
    used = (closed > 0) & (paid > 0) & triangle.selections.included(grid)[:, None]
    weights, logs = np.where(used, closed, 0), np.log(np.where(used, divide(paid, closed), 1))
    years = np.arange(grid.n_origins)[:, None] * grid.origin_months / 12
    years = years - divide((weights * years).sum(axis=0), weights.sum(axis=0))
    if (spread := (weights * years**2).sum()) <= ROUNDING:
        raise Declined("too_little_data", "Too few claims have closed. Select a severity_trend.")
    return float(np.expm1((weights * years * logs).sum() / spread))


def _closed(triangle: Triangle) -> Floats:
    if triangle.closed_count is None or triangle.reported_count is None:
        raise Declined("missing_input", "It needs reported and closed counts.")
    return triangle.closed_count


def _today(triangle: Triangle, values: Floats) -> tuple[Floats, Floats]:
    """By age, the value of the newest origin that is left in; and by cell, the years up to it."""
    grid = triangle.grid
    known = ~grid.future & triangle.selections.included(grid, "paid", "incurred")[:, None]
    newest = grid.n_origins - 1 - known[::-1].argmax(axis=0)
    years = (newest - np.arange(grid.n_origins)[:, None]) * grid.origin_months / 12
    return values[newest, np.arange(grid.n_ages)], years


def _restated_incurred(data: Projections, closed: Floats, paid: Floats) -> Floats:
    """incurred = paid + open claims x today's average case reserve / (1 + trend)^years before.

    At an age with no open claim today, incurred stays as it was.
    """
    triangle, (actual_paid, incurred) = data.triangle, data.paid_and_incurred()
    reported = cumulative_of(triangle, "counts")
    still_open = reported - _closed(triangle)
    average, years = _today(
        triangle, (incurred - actual_paid) / np.where(still_open > 0, still_open, np.nan)
    )
    case = np.maximum(reported - closed, 0) * average / (1 + severity_trend(triangle)) ** years
    return np.where(np.isnan(average), incurred, paid + case)


def _restated_settlement(data: Projections) -> tuple[Floats, Floats]:
    """Closed counts, and the paid that goes with them.

    disposal rate = closed / ultimate count; restated closed = today's rate x ultimate count
    """
    triangle, closed = data.triangle, _closed(data.triangle)
    paid, counts = cumulative_of(triangle, "paid"), data.of("counts")
    ultimate = (counts.latest / counts.developed)[:, None]
    rates, _ = _today(triangle, closed / np.where(ultimate > 0, ultimate, np.nan))
    restated = np.where(np.isnan(closed) | np.isnan(rates), closed, rates * ultimate)
    rows = [_paid_at(*origin) for origin in zip(restated, closed, paid, strict=True)]
    return restated, np.array(rows)


def _paid_at(wanted: Floats, closed: Floats, paid: Floats) -> Floats:
    """One origin's paid at other closed counts: paid = a exp(b closed) between its own points.

    It is a straight line if some paid is not positive. The first and the last stretch go on, the
    last by no more than its own length.
    """
    known = np.isfinite(closed + paid)
    x, y = np.maximum.accumulate(closed[known]), paid[known]
    if len(x) < 2 or x[0] == x[-1]:
        return paid
    exponential = (y > 0).all()
    y = np.log(y) if exponential else y
    start = y[0] - x[0] * (y[1] - y[0]) / (x[1] - x[0]) if x[1] > x[0] else y[0]
    start = start if exponential else max(start, min(y[0], 0))
    end = 2 * y[-1] - y[-2] if x[-1] > x[-2] else y[-1]
    found = np.interp(wanted, [0, *x, 2 * x[-1] - x[-2]], [start, *y, end])
    unmoved = np.abs(wanted - closed) <= ROUNDING * closed
    return np.where(unmoved, paid, np.exp(found) if exponential else found)
