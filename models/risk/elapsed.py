"""The forecast of payments up to any month end of the next year, and where an actual falls."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaincinv, logit

from ..arrays import Floats
from ..draws import Draws, next_year_cells, percentiles
from .measures import ratio

_DECAY = (-1.0, 3.0)
"""Bounds on the log of one period's payments over the next one's."""
_TIE = 0.01
"""Amounts within this many standard deviations of each other count as equal."""


class Outlook(NamedTuple):
    """Payments from the valuation date to a month end; one entry for each group of origins."""

    months: int
    mean: Floats
    sd: Floats
    quantiles: Floats
    """Levels first."""


def outlooks(
    mean: Floats, draws: Draws, totals: list[int], levels: Floats, timing_error: float
) -> Iterator[Outlook]:
    """Month by month: for each origin, then for each total over the first so many origins."""
    grid, step = draws.grid, draws.grid.step_months
    origins, ages = next_year_cells(grid)
    periods = grid.period[origins, ages]

    def grouped(by_origin: Floats) -> Floats:
        return np.append(by_origin, [by_origin[:count].sum() for count in totals])

    paid = np.zeros((grid.n_origins + len(totals), draws.by_origin.shape[1]))
    start = Outlook(0, *np.zeros((2, len(paid))), np.zeros((len(levels), len(paid))))
    for period in range(1, 12 // step + 1):
        for cell in np.flatnonzero(periods == period):
            paid[origins[cell]] += draws.next_year[cell]
        for row, count in enumerate(totals, grid.n_origins):
            paid[:count].sum(axis=0, out=paid[row])
        due, after = ((mean * (grid.period == p)).sum(axis=1) for p in (period, period + 1))
        end = Outlook(
            period * step, start.mean + grouped(due), paid.std(axis=1), percentiles(paid, levels)
        )
        for month in range(1, step):
            fraction = month / step
            shares = share_paid(due, after, fraction)
            part = grouped(due * shares)
            # Payments arrive as independent increments, so variance accrues as they do.
            accrued = ratio(grouped(abs(due) * shares), grouped(abs(due)), fraction)
            variance = start.sd**2 + accrued * (end.sd**2 - start.sd**2)
            variance += (timing_error * part) ** 2 * (1 - fraction) / month
            moments = start.mean + part, np.sqrt(variance)
            floor = np.minimum(end.quantiles[0], 0) * ratio(moments[1], end.sd, 0)
            yield Outlook(start.months + month, *moments, _gamma(*moments, floor, levels))
        yield (start := end)


def share_paid(due: Floats, after: Floats, fraction: float) -> Floats:
    """Share of a period's payments made in its first `fraction`, given the next period's.

    The rate of payment is taken to fall, or rise, exponentially from one period to the next.
    """
    decay = np.clip(np.log(ratio(due, np.where(due > 0, after, 0), 1)), *_DECAY)
    return ratio(abs(np.expm1(-decay * fraction)), abs(np.expm1(-decay)), fraction)


def _gamma(mean: Floats, sd: Floats, floor: Floats, levels: Floats) -> Floats:
    """Quantiles of the gamma distribution that starts at `floor` and has these moments."""
    height = np.maximum(mean - floor, _TIE * sd)
    shape = ratio(height, sd, 1) ** 2
    return mean + sd * (gammaincinv(shape, levels[:, None]) - shape) / np.sqrt(shape)


def percentile_of(actual: float, quantiles: Floats, levels: Floats, sd: float) -> float:
    """Where an amount falls in a distribution known by a few quantiles; NaN if it has no spread.

    The log odds are linear between the quantiles and beyond them, so the tails are exponential.
    An amount on a point mass, such as no payment at all, takes the middle of that mass.
    """
    if not quantiles[-1] > quantiles[0]:
        return np.nan
    odds = logit(levels)
    points = np.array([actual - _TIE * sd, actual + _TIE * sd])
    found = np.interp(points, quantiles, odds)
    for outer, inner, beyond in ((0, 1, points < quantiles[0]), (-1, -2, points > quantiles[-1])):
        run = max(abs(quantiles[outer] - quantiles[inner]), _TIE * sd)
        found[beyond] += (points[beyond] - quantiles[outer]) * abs(odds[outer] - odds[inner]) / run
    return float(expit(found).mean())
