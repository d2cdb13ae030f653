"""What the methods share: each basis's pattern, with its tail, set against the origins."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..adjustments.earned import _earned
from ..core.arrays import Floats
from ..core.selections import Basis
from ..core.triangle import Triangle
from ..development.cape_cod import years_after
from ..development.links import Links, cumulative_of, links_of
from ..development.priors import Expectation, expectation, stated_priors

PRIOR_YEARS = 3


@dataclass(frozen=True, eq=False)
class Projection:
    """One basis of a triangle, under the selections for that basis."""

    triangle: Triangle
    basis: Basis
    links: Links
    tail: float

    @cached_property
    def latest(self) -> Floats:
        return self.triangle.latest(cumulative_of(self.triangle, self.basis))

    @cached_property
    def pattern(self) -> Floats:
        """By age, the share of a whole origin period's ultimate that is reached."""
        return self.links.pattern / self.tail

    @cached_property
    def developed(self) -> Floats:
        """By origin, that share at its latest age."""
        return self.pattern[self.triangle.grid.latest_age]

    @cached_property
    def earned(self) -> Floats:
        """By origin, the share of its whole ultimate that is on accidents to date."""
        grid = self.triangle.grid
        earned = np.where(grid.future[:, -1], grid.exposed, 1.0)
        if self.basis == "paid" and (earned < 1).any():
            rising = np.maximum.accumulate(np.minimum(self.links.pattern, 1))
            for origin in np.flatnonzero(earned < 1).tolist():
                paid = rising[grid.latest_age[origin]]
                earned[origin] = paid + (1 - paid) * _earned(grid, origin, rising)[0]
        return earned

    @cached_property
    def prior(self) -> Expectation:
        """The stated priors, and elsewhere the loss ratio of the origins just before."""
        years = years_after(self.triangle.grid)
        earlier = 1.0 * ((years > 0) & (years <= PRIOR_YEARS))
        stated = stated_priors(self.triangle, self.basis)
        return expectation(self.triangle, self.basis, self.pattern, earlier, stated)

    def with_expected(self, expected: Floats) -> Floats:
        """The amount to date, plus the part of an expected ultimate that is still to come."""
        return self.latest + (self.earned - self.developed) * expected


class Projections:
    """A triangle's projections, each made once however many methods use it."""

    def __init__(self, triangle: Triangle) -> None:
        self.triangle = triangle.completed()
        self.unrecorded = np.nan_to_num(self.triangle.latest_paid - triangle.latest_paid)
        """Early payments that a ledger lacks. They are in its link ratios, but in no ultimate."""
        self._made: dict[Basis, Projection] = {}

    def of(self, basis: Basis) -> Projection:
        if basis not in self._made:
            tail = self.triangle.selections.of(basis).tail_factor or 1.0
            links = links_of(self.triangle, basis)
            self._made[basis] = Projection(self.triangle, basis, links, tail)
        return self._made[basis]
