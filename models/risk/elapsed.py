"""The forecast of payments up to any month end of the next year, and where an actual falls."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaincinv, logit

from ..core.arrays import Floats
from ..numerics.arithmetic import divide, ratio
from ..numerics.draws import Draws, next_year_cells, percentiles
from .timing import Timing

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
    timing: Timing,
) -> Iterator[Outlook]:
    """Month by month: for each origin, then for each total over the first so many origins.

    At the end of a development period these are the draws' own figures. Within one, `timing`
    shares out the mean, and says how much of the variance is the chance arrival of payments.
    """
    grid, step = draws.grid, draws.grid.step_months
    origins, ages = next_year_cells(grid)
    periods = grid.period[origins, ages]

    def grouped(by_origin: Floats) -> Floats:
        return np.append(by_origin, [by_origin[:count].sum() for count in totals])

    paid = np.zeros((grid.n_origins + len(totals), draws.by_origin.shape[1]))
    end_noise = all_noise = nil = np.zeros(len(paid))
    start = Outlook(0, nil, nil, np.outer(levels, nil))
    for period in range(1, 12 // step + 1):
        for cell in np.flatnonzero(periods == period):
            paid[origins[cell]] += draws.next_year[cell]
        for row, count in enumerate(totals, grid.n_origins):
            paid[:count].sum(axis=0, out=paid[row])
        due = (mean * (grid.period == period)).sum(axis=1)
        end = Outlook(
            period * step, start.mean + grouped(due), paid.std(axis=1), percentiles(paid, levels)
        )
        months = slice(start.months, end.months)
        pattern = timing.paid[:, months]
        spread = abs(pattern) if timing.variance is None else timing.variance[:, months]
        noise = abs(due) * ratio(spread.sum(axis=1), abs(pattern).sum(axis=1))
        start_noise, all_noise = end_noise, all_noise + grouped(noise)
        end_noise = end.sd**2 if timing.variance is None else np.minimum(end.sd**2, all_noise)
        end_noise = all_noise if timing.measured else end_noise
        ends = ((start, start_noise), (end, end_noise))
        level = [np.sqrt((outlook.sd**2 - known).clip(0)) for outlook, known in ends]
        for month, shares, noise_shares in zip(
            range(1, step), _accrued(pattern), _accrued(spread), strict=False
        ):
            part = grouped(due * shares)
            done = ratio(grouped(abs(due) * shares), grouped(abs(due)), month / step)
            arrived = ratio(grouped(noise * noise_shares), grouped(noise), month / step)
            # Noise accrues its variance as payments do; error in the level, its standard deviation.
            variance = start_noise + arrived * (end_noise - start_noise)
            variance += (level[0] + done * (level[1] - level[0])) ** 2
            variance += (timing.shock * part) ** 2 * (1 - month / step) / month
            moments = start.mean + part, np.sqrt(variance)
            floor = np.minimum(end.quantiles[0], 0) * ratio(moments[1], end.sd)
            yield Outlook(start.months + month, *moments, _gamma(*moments, floor, levels))
        yield (start := end)


def _accrued(by_month: Floats) -> Floats:
    """Months down, origins across: the share of a period's amount reached by each month end.

    Where recoveries offset most of the payments, net shares would be wild, so sizes are used.
    """
    steady = abs(by_month.sum(axis=1)) > abs(by_month).sum(axis=1) / 2
    running = np.where(steady, by_month.T, abs(by_month.T)).cumsum(axis=0)
    even = np.arange(1, len(running) + 1)[:, None] / len(running)
    return np.where(running[-1] == 0, even, divide(running, running[-1]))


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
