"""What every tail has: a size, a timing and an uncertainty."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.grid import Grid
from ..numerics.arithmetic import divide

SPREAD_YEARS = 10
"""Years of a tail that get their own cells. What is later falls in the last of them."""
LARGEST_VARIANCE = 4.0
"""Of a multiplier of the tail. The draws of a wider lognormal would not show its spread."""


@dataclass(frozen=True)
class Tail:
    size: float
    """Payments after the last age, per unit paid by then."""
    timing: Floats
    """The share of them that falls at each further age."""
    shared_variance: float = 0.0
    """Squared coefficient of variation of their size, common to all origins."""
    own_variance: float = 0.0
    """The same for each origin apart."""
    dispersion: float = 0.0
    """Further variance of each origin's tail, per unit of its mean: small amounts are lumpy."""
    amounts: Floats | None = None
    """Each origin's tail, if it rests on outstanding claims and is not a multiple of paid."""

    @property
    def factor(self) -> float:
        return 1 + self.size

    @property
    def standard_error(self) -> float:
        return abs(self.size) * self.shared_variance**0.5

    @property
    def growth(self) -> Floats:
        """Payments at each further age, per unit paid by the last age."""
        return self.size * self.timing

    @property
    def is_nil(self) -> bool:
        return self.size == 0 if self.amounts is None else not self.amounts.any()

    def to_come(self, grid: Grid) -> Floats:
        """`timing` by origin, without the ages that an old origin has already passed."""
        return self.timing * (grid.period[:, -1:] + np.arange(len(self.timing)) >= 0)

    def own_variances(self, expected: Floats) -> Floats:
        """Squared coefficients of variation of amounts that vary independently."""
        lumpiness = divide(self.dispersion, np.abs(expected))
        return self.own_variance + np.minimum(lumpiness, LARGEST_VARIANCE)

    def variances(self, expected: Floats) -> Floats:
        """Of the origins' tails and then of their total, given the payments up to the last age."""
        shared = self.shared_variance
        apart = self.own_variances(expected) * (1 + shared) * expected**2
        return np.append(shared * expected**2 + apart, shared * expected.sum() ** 2 + apart.sum())


def steps_in(grid: Grid, years: int) -> int:
    return -(-12 * years // grid.step_months)


def later_ages(grid: Grid, years: int) -> Floats:
    """Age in years at the start of each step of the tail."""
    return (grid.ages[-1] + grid.step_months * np.arange(steps_in(grid, years))) / 12


def timing_of(grid: Grid, payments: Floats, years: int = SPREAD_YEARS) -> Floats:
    """Shares in a bounded number of cells, with one to come for an origin far past the last age."""
    cells = max(steps_in(grid, years), 1 - int(grid.period[0, -1]))
    gathered = np.add.reduceat(payments, np.arange(min(cells, len(payments))))
    return divide(gathered, gathered.sum())


def steady_timing(grid: Grid, rate: float, years: int, spread: int = SPREAD_YEARS) -> Floats:
    """Of payments that go on for `years`, falling as exp(-rate x years since the last age)."""
    ages = later_ages(grid, years)
    return timing_of(grid, np.exp(-rate * (ages - ages[0])), spread)
