"""Claims that are not yet reported: how many, and what they will pay."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.openings import expected_paid
from ...core.triangle import Triangle
from ...development.cape_cod import cape_cod, nearness
from ...development.closure import after_closure
from ...development.departures import ramp
from ...development.patterns import chain_ladder_pattern
from ...numerics.arithmetic import ratio
from .payments import Payments
from .replay import Claims
from .spread import Spread
from .states import CASE_RESERVES, FLOWS, States
from .transitions import Transitions, jackknife
from .trend import origin_trend

_YEARLY_DECAY = 0.5
_TREND_DECAY = 0.8
"""Weight in the frequency trend of an origin one year older."""
_TREND_YEARS = (2, 5)
"""The trend starts to count once the book is as old as the first, and fully at the second."""


class Counts(NamedTuple):
    expected: Floats
    """Claims to be reported, by replicate, origin and age."""
    doubt: Floats
    """Squared coefficient of variation of each origin's claim frequency."""
    occurred: Floats
    """Share of each origin's unreported claims whose accidents have already happened."""

    def to_valuation(self) -> "Counts":
        return self._replace(expected=self.expected * self.occurred[:, None])


def unreported_counts(triangle: Triangle, claims: Claims, reports: Floats) -> Counts:
    """Chain ladder delays on reported counts, with a Poisson-gamma frequency for each origin.

    With n an origin's claims to date, p the share reported by its age, m its neighbours' estimate
    of its ultimate count (a Cape Cod with decay and trend) and v the relative variance between
    origins,

        ultimate count = m (1 + v n) / (1 + v m p)
    """
    grid = triangle.grid
    known = claims.allowed & claims.countable & ~grid.future
    if claims.truncated.any():
        # Counts from before the history starts are estimated, as early payments are.
        fitted = np.diff(expected_paid(grid, reports[0], known, _volume(triangle)), prepend=0)
        sizes = reports.sum(axis=(1, 2), keepdims=True) / reports[0].sum()
        reports = np.where(claims.countable | grid.future, reports, fitted * sizes)
    cumulative, links = reports.cumsum(axis=2), known[:, 1:]
    pattern = chain_ladder_pattern(cumulative, links)
    share, reported = pattern[:, grid.latest_age], cumulative[0, :, -1]

    neighbours = nearness(grid, _YEARLY_DECAY)
    if grid.n_origins > 1:
        np.fill_diagonal(neighbours, 0)
    prior = cape_cod(reported, _trended_volume(triangle, reports[0], known), share, neighbours)
    due = prior * share
    excess = ((reported - due[0]) ** 2 - due[0]).sum()
    between = ratio(np.maximum(excess, 0), (due[0] ** 2).sum())
    ultimate = prior * (1 + between * reported) / (1 + between * due)

    expected = ultimate[:, :, None] * np.diff(pattern, prepend=0)[:, None] * grid.future
    occurred = ratio((triangle.occurred - share[0]).clip(0), 1 - share[0])
    return Counts(expected, between / (1 + between * reported), occurred)


def _trended_volume(triangle: Triangle, reports: Floats, known: Bools) -> Floats:
    """Times the trend in frequency. Without it, a growing book's newest origins would get the
    counts of those that have had time to report."""
    grid, volume = triangle.grid, _volume(triangle)
    weight = nearness(grid, _TREND_DECAY)[-1][:, None] * known
    trend = origin_trend(reports * weight, volume[:, None] * weight, grid)
    return volume * np.exp(trend * ramp(grid.months / 12, *_TREND_YEARS) * np.arange(len(volume)))


def _volume(triangle: Triangle) -> Floats:
    """Exposure, or premium, if every origin with business has some; otherwise they count alike."""
    writing = ~after_closure(triangle)
    for volume in (triangle.exposure, triangle.premium):
        if volume is not None and (volume[writing] > 0).all():
            return np.where(writing, volume, 0)
    return writing.astype(float)


def unreported_payments(
    counts: Counts, states: States, transitions: Transitions, spread: Spread
) -> Payments:
    """A claim starts like others reported at its age, and then moves like any reported claim."""
    grid, unit, level = states.claims.grid, states.claims.unit, states.level
    arrivals = counts.expected * level[:, None]
    mean = np.zeros((FLOWS, *grid.shape))
    outcome = np.zeros((grid.n_origins, transitions.entry.shape[2]))
    for age in range(1, grid.n_ages):
        outcome = outcome[:, FLOWS:] @ transitions.step[0, age]
        outcome += np.outer(arrivals[0, :, age], transitions.entry[0, age])
        mean[:, :, age] = outcome[:, :FLOWS].T

    cost = np.einsum("ras,rasf->raf", transitions.entry, transitions.value)
    reserve = arrivals @ (cost[..., :1] - cost[..., 1:])
    # Compound Poisson, with a gamma frequency.
    squares = arrivals[0] * level[:, None]
    variance = (squares @ spread.entry_total).T + counts.doubt * mean.sum(axis=2) ** 2
    soon = grid.period == 1
    next_variance = (squares * soon) @ spread.entry_period.sum(axis=1)
    next_variance += counts.doubt * ((mean[0] - mean[1]) * soon).sum(axis=1) ** 2
    loadings = jackknife(reserve[..., 0])
    held = unit * outcome[:, FLOWS:][:, CASE_RESERVES].sum(axis=1)
    return Payments(
        unit * mean, unit**2 * variance, unit**2 * next_variance, unit * loadings, 0 * level, held
    )
