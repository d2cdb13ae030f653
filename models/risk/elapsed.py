"""The forecast of payments up to any month end of the next year, and where an actual falls."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaincinv, logit

from ..core.arrays import Floats
from ..core.model import Declined
from ..core.triangle import Triangle
from ..development.links import paid_links
from ..families.classical.bootstrap import fit_poisson
from ..numerics.draws import Draws, next_year_cells, percentiles
from .measures import ratio

_DECAY = (-1.0, 3.0)
"""Bounds on the log of one period's payments over the next one's."""
_MIN_CELLS = 21
"""Those of a six by six triangle: fewer give no steady estimate of dispersion."""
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
    mean: Floats,
    draws: Draws,
    totals: list[int],
    levels: Floats,
    noise: float,
    timing_error: float,
) -> Iterator[Outlook]:
    """Month by month: for each origin, then for each total over the first so many origins.

    At the end of a development period these are the draws' own figures. Within one, `noise`, from
    `dispersion`, says how much of the variance is the chance arrival of payments.
    """
    grid, step = draws.grid, draws.grid.step_months
    origins, ages = next_year_cells(grid)
    periods = grid.period[origins, ages]

    def grouped(by_origin: Floats) -> Floats:
        return np.append(by_origin, [by_origin[:count].sum() for count in totals])

    paid = np.zeros((grid.n_origins + len(totals), draws.by_origin.shape[1]))
    end_noise = volume = nil = np.zeros(len(paid))
    start = Outlook(0, nil, nil, np.outer(levels, nil))
    age = grid.months - grid.origin_months * (np.arange(grid.n_origins) + grid.exposed / 2)
    for period in range(1, 12 // step + 1):
        for cell in np.flatnonzero(periods == period):
            paid[origins[cell]] += draws.next_year[cell]
        for row, count in enumerate(totals, grid.n_origins):
            paid[:count].sum(axis=0, out=paid[row])
        due, after = ((mean * (grid.period == p)).sum(axis=1) for p in (period, period + 1))
        end = Outlook(
            period * step, start.mean + grouped(due), paid.std(axis=1), percentiles(paid, levels)
        )
        size = grouped(abs(due))
        start_noise, volume = end_noise, volume + size
        end_noise = np.minimum(end.sd**2, noise * volume) if noise < np.inf else end.sd**2
        level = [np.sqrt(o.sd**2 - v) for o, v in ((start, start_noise), (end, end_noise))]
        for month, shares in enumerate(shares_paid(due, after, age + start.months, step), 1):
            part = grouped(due * shares)
            done = ratio(grouped(abs(due) * shares), size, month / step)
            # Noise accrues its variance as payments do; error in the level, its standard deviation.
            variance = start_noise + done * (end_noise - start_noise)
            variance += (level[0] + done * (level[1] - level[0])) ** 2
            variance += (timing_error * part) ** 2 * (1 - month / step) / month
            moments = start.mean + part, np.sqrt(variance)
            floor = np.minimum(end.quantiles[0], 0) * ratio(moments[1], end.sd, 0)
            yield Outlook(start.months + month, *moments, _gamma(*moments, floor, levels))
        yield (start := end)


def shares_paid(due: Floats, after: Floats, age: Floats, step: int) -> Floats:
    """Share of each origin's payments in a period made by each month end inside it.

    The rate of payment follows a Hoerl curve, t exp(-ct), with t the months since the average
    accident, which is `age` as the period starts. The next period's payments give c.
    """
    fall = np.clip(np.log(ratio(due, np.where(due > 0, after, 0), 1)), *_DECAY)
    decay = (fall + np.log((age + 1.5 * step) / (age + 0.5 * step))) / step
    months = np.arange(step)[:, None] + 0.5
    paid = ((age + months) * np.exp(-decay * months)).cumsum(axis=0)
    return paid[:-1] / paid[-1]


def dispersion(triangle: Triangle) -> float:
    """Variance per unit paid, about the chain ladder; infinite if it cannot be estimated."""
    try:
        fit = fit_poisson(triangle, paid_links(triangle))
    except Declined:
        return np.inf
    return fit.dispersion if np.isfinite(fit.residuals).sum() >= _MIN_CELLS else np.inf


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
