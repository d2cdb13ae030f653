"""Claims that have happened but are not reported: how many, and which past claims they are like."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.openings import expected_paid
from ..core.triangle import Triangle
from ..development.cape_cod import cape_cod
from ..development.patterns import chain_ladder_pattern
from .claim_years import ClaimYears

_DECAY = 0.5
"""Weight of an accident year one year away, in the expected count of another."""


class Arrivals(NamedTuple):
    """One entry for each simulated claim."""

    scenario: Ints
    accident_year: Ints
    delay: Ints
    """Years from the accident year to that of the report."""
    like: Ints
    """A claim that was reported with the same delay."""


class Unreported:
    """Counts by accident year and delay, by Benktander's method on the reported counts."""

    def __init__(self, years: ClaimYears, seen: Bools) -> None:
        """`seen` marks the accident years and delays whose new claims are all in `years`."""
        n, delay = years.paid.shape[1], years.report_year - years.accident_year
        new = np.zeros((n, n))
        np.add.at(new, (years.accident_year, delay), 1)
        index = np.arange(n)
        known = index[:, None] + index < n
        if (missing := known & ~seen).any():
            # The ledger starts later, so those counts are fitted from the ones that it has.
            grid = Triangle.from_array(new).grid
            fitted = np.diff(expected_paid(grid, new, known & seen, None), prepend=0)
            new = np.where(missing, np.fmax(fitted, new), new)
        pattern = chain_ladder_pattern(new.cumsum(axis=1), known[:, 1:])
        reported, share = new.sum(axis=1), pattern[::-1]
        nearness = _DECAY ** np.abs(index[:, None] - index)
        prior = cape_cod(reported, np.ones(n), share, nearness)
        ultimate = reported + (1 - share) * prior
        self._seen = np.bincount(delay, minlength=n)
        self.expected: Floats = ultimate[:, None] * np.diff(pattern, prepend=0) * ~known
        self.expected[:, self._seen == 0] = 0
        self._by_delay = np.argsort(delay, kind="stable")

    def draw(self, scenarios: int, rng: np.random.Generator) -> Arrivals:
        """Poisson, at a rate for each delay that is as uncertain as the claims seen leave it."""
        seen = np.maximum(self._seen, 1)
        rates = rng.gamma(seen, 1 / seen, (scenarios, 1, len(seen)))
        counts = rng.poisson(self.expected * rates)
        cell = np.repeat(np.arange(counts.size), counts.ravel())
        scenario, year, delay = np.unravel_index(cell, counts.shape)
        first = np.cumsum(self._seen) - self._seen
        like = self._by_delay[first[delay] + rng.integers(seen[delay])]
        return Arrivals(scenario, year, delay, like)
