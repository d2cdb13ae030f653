"""The course of simulated claims, from accident to last payment."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...models.core.arrays import Floats, Ints
from .kinds import Kind, Line

INFLATION = 0.03
_YEAR = 365.25
_RECOVERED = 0.3
_REOPENED_COST = 0.25
_LARGE = 0.05
"""The share of claims in a line's Pareto tail."""
_POLICY_LIMIT = 300
"""No claim in a Pareto tail costs more than this many times the line's severity."""
_REVIEW_DAYS = 180
"""A strengthening of case reserves reaches every open claim within this time."""


class Rows(NamedTuple):
    """Transactions: days from the start of the first year, amounts in cents."""

    claim: Ints
    accident: Ints
    report: Ints
    day: Ints
    paid: Ints
    case: Ints


def mean_cost(line: Line) -> float:
    """Expected payments on a claim, net of recoveries, at the prices of the first day."""
    later = line.reopening_rate * _REOPENED_COST - line.recovery_rate * _RECOVERED
    size = 1.0
    if line.pareto:
        edge, a = ndtri(1 - _LARGE), line.pareto
        start = np.exp(line.log_sd * edge - line.log_sd**2 / 2)
        limited_mean = start * (a - (start / _POLICY_LIMIT) ** (a - 1)) / (a - 1)
        size = float(ndtr(edge - line.log_sd) + _LARGE * limited_mean)
    return line.severity * size * (1 - line.nil_rate) * (1 + later)


def transactions(
    rng: np.random.Generator, line: Line, kind: Kind, time: Floats, accident: Ints, change: int
) -> Rows:
    """The rows of accidents at `time` in years, or `accident` in days; `change` is a day too."""
    n = len(time)
    delay = rng.gamma(line.report_shape, line.report_delay / line.report_shape, n)
    report = accident + _days(line.latency + delay)
    size = rng.standard_normal(n)
    cost = 100 * line.severity * _relative_cost(line, size)
    cost *= (1 + INFLATION) ** time
    # Larger claims stay open longer. A nil claim is reserved like any other, and pays nothing.
    duration = line.duration * rng.gamma(3, 1 / 3, n) * np.exp(0.3 * size - 0.3**2 / 2)
    pays = rng.random(n) >= line.nil_rate

    claim, progress, settled = _course(rng, duration)
    day = report[claim] + _days(duration[claim] * progress)
    since_change = (day - np.maximum(report[claim], change)).clip(0)
    day += _place(claim) - (since_change * (1 - 1 / kind.speed)).astype(np.int64)
    gone = np.where(progress == 1, 1, (1 - line.final_share) * settled)
    paid = np.rint(np.diff(gone, prepend=0).clip(0) * cost[claim] * pays[claim])

    # The handler's error in what is left to pay fades as the claim nears settlement.
    error = np.log(line.case_adequacy) + rng.normal(0, 0.6, n)
    error = error[claim] * (1 - 0.8 * progress) + rng.normal(0, 0.2, len(claim))
    case = np.ceil(cost[claim] * (1 - gone) * np.exp(error))

    rows = [(claim, day, paid, case)]
    closed, total = day[progress == 1], np.bincount(claim, paid, n)
    fate = np.where(pays, rng.random(n), 1.0)
    later = closed + 1 + _days(rng.exponential(line.afterwards + line.duration / 4, n))
    recovered = np.flatnonzero(fate < line.recovery_rate)
    recovery = total[recovered] * rng.uniform(0, 2 * _RECOVERED, len(recovered))
    rows.append((recovered, later[recovered], -np.ceil(recovery), 0 * recovered))
    reopened = np.flatnonzero(pays & (fate > 1 - line.reopening_rate))
    extra = np.ceil(total[reopened] * rng.exponential(_REOPENED_COST, len(reopened)))
    estimate = np.ceil(extra * rng.lognormal(0, 0.4, len(reopened)))
    reclosed = later[reopened] + 1 + _days(rng.exponential(line.duration / 3, len(reopened)))
    rows.append((reopened, later[reopened], 0 * extra, estimate))
    rows.append((reopened, reclosed, extra, 0 * extra))

    claim, day, paid, case = (np.concatenate(c).astype(np.int64) for c in zip(*rows, strict=True))
    found = _in_order(Rows(claim, accident[claim], report[claim], day, paid, case))
    return found if kind.strengthening == 1 else _strengthened(rng, found, kind, change)


def _relative_cost(line: Line, size: Floats) -> Floats:
    """Cost over severity, at the standard normal quantiles `size`."""
    cost = np.exp(line.log_sd * size - line.log_sd**2 / 2)
    if not line.pareto:
        return cost
    edge = ndtri(1 - _LARGE)
    start = np.exp(line.log_sd * edge - line.log_sd**2 / 2)
    large = start * (ndtr(-size) / _LARGE) ** (-1 / line.pareto)
    return np.where(size > edge, np.minimum(large, _POLICY_LIMIT), cost)


def _strengthened(rng: np.random.Generator, rows: Rows, kind: Kind, change: int) -> Rows:
    """Raise every estimate from `change`, with a row for each open claim when it is reviewed."""
    review = change + rng.integers(0, _REVIEW_DAYS, len(rows.day))
    waiting = (rows.case > 0) & (rows.day < change) & (np.roll(rows.day, -1) > review)
    reviews = rows._replace(day=review, paid=0 * rows.paid)
    rows = Rows(*(np.r_[old, new[waiting]] for old, new in zip(rows, reviews, strict=True)))
    raised = np.ceil(rows.case * kind.strengthening).astype(np.int64)
    return _in_order(rows._replace(case=np.where(rows.day >= change, raised, rows.case)))


def _in_order(rows: Rows) -> Rows:
    order = np.lexsort((rows.day, rows.claim))
    return Rows(*(column[order] for column in rows))


def _course(rng: np.random.Generator, duration: Floats) -> tuple[Ints, Floats, Floats]:
    """Rows from report to settlement: the claim, its share of time and of partial payments gone."""
    claim = np.repeat(np.arange(len(duration)), 2 + rng.poisson(1 + 1.5 * duration))
    first = _place(claim) == 0
    last = np.roll(first, -1)
    revision_only = (rng.random(len(claim)) < 0.35) & ~last
    gap = np.where(first, 0, rng.exponential(1, len(claim)))
    payment = np.where(first | revision_only, 0, rng.gamma(2, 1, len(claim)))
    shares = []
    for step in (gap, payment):
        running = np.cumsum(step)
        running -= running[first][claim]
        shares.append(running / running[last][claim])
    return claim, shares[0], shares[1]


def _place(claim: Ints) -> Ints:
    """Position of each row among those of its claim, which are next to each other."""
    counts = np.bincount(claim)
    return np.arange(len(claim)) - (np.cumsum(counts) - counts)[claim]


def _days(years: Floats) -> Ints:
    return (years * _YEAR).astype(np.int64)
