"""What the methods share: each basis's pattern, with its tail, set against the origins."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..adjustments.earned import earned_share
from ..core.arrays import Floats
from ..core.model import Declined
from ..core.selections import Basis
from ..core.triangle import Triangle
from ..development.cape_cod import years_just_before
from ..development.links import Links, cumulative_of, fit_links, links_of
from ..development.priors import PRIOR_YEARS, Expectation, expectation, stated_priors
from ..tail import given_tail

_Result = TypeVar("_Result")
_TAIL_YEARS = 50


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
    def tails(self) -> Floats:
        """By origin. One that is past the last age gets only the part after the valuation date."""
        grid = self.triangle.grid
        past = np.maximum(-grid.period[:, -1], 0)
        if self.tail == 1 or not past.any():
            return np.full(grid.n_origins, self.tail)
        growth = given_tail(grid, self.links, self.tail, 0, _TAIL_YEARS).growth
        return self.tail - np.append(0, growth.cumsum())[np.minimum(past, len(growth))]

    @cached_property
    def developed(self) -> Floats:
        """By origin, the share that is reached at its latest age: 1 / its factor to ultimate.

        NaN for an origin that has a factor to come that is not positive.
        """
        return self.links.shares[self.triangle.grid.latest_age] / self.tails

    @cached_property
    def earned(self) -> Floats:
        """By origin, the share of its whole ultimate that is on accidents to date.

        It is the share of exposure that has passed. On paid it is raised, as it is for the models,
        if so much is paid already that too little would be left.
        """
        grid = self.triangle.grid
        earned = np.array(self.triangle.occurred, float)
        if self.basis == "paid" and (partial := (earned < 1) & grid.future[:, -1]).any():
            rising = np.maximum.accumulate(np.minimum(np.nan_to_num(self.links.shares), 1))
            for origin in np.flatnonzero(partial).tolist():
                paid = rising[grid.latest_age[origin]]
                earned[origin] = paid + (1 - paid) * earned_share(
                    grid, origin, rising, self.triangle.occurred
                )
        return earned

    @cached_property
    def prior(self) -> Expectation:
        """The stated priors, and elsewhere the loss ratio of the origins just before."""
        earlier = years_just_before(self.triangle.grid, PRIOR_YEARS)
        stated = stated_priors(self.triangle, self.basis)
        return expectation(self.triangle, self.basis, self.pattern, earlier, stated)

    @cached_property
    def cape_cod_prior(self) -> Floats:
        """One loss ratio for all origins, apart from any trend and indices."""
        everyone = np.ones((self.triangle.grid.n_origins,) * 2)
        return expectation(self.triangle, self.basis, self.pattern, everyone).prior

    def developed_to_ultimate(self) -> Floats:
        """The amount to date times its factor to ultimate, for the accidents to date."""
        return self.earned * self.latest / self.developed

    def with_expected(self, expected: Floats) -> Floats:
        """The amount to date, plus the part of an expected ultimate that is still to come."""
        return self.latest + (self.earned - self.developed) * expected

    def refitted(self, cumulative: Floats) -> Projection:
        """With the link ratios of other amounts, under the same exclusions, average and tail.

        Factors selected by age were chosen for the actual amounts, so they only fill the gaps.
        """
        own = self.triangle.selections.of(self.basis)
        bare = np.isfinite(np.diff(cumulative)).sum(axis=0) == 0
        filling = {age: float(self.links.factors[age]) for age in own.factors if bare[age]}
        links = fit_links(self.triangle.grid, cumulative, replace(own, factors=filling))
        return replace(self, links=links)


class Projections:
    """A triangle's projections, each made once however many methods use it."""

    def __init__(self, triangle: Triangle) -> None:
        self.triangle = triangle.completed()
        self.unrecorded = np.nan_to_num(self.triangle.latest_paid - triangle.latest_paid)
        """Early payments that a ledger lacks. They are in its link ratios, but in no ultimate."""
        self._made: dict[Any, Any] = {}

    def once(self, work: Callable[[Projections], _Result]) -> _Result:
        """The result of a step that several methods share."""
        if work not in self._made:
            self._made[work] = work(self)
        return self._made[work]

    def of(self, basis: Basis) -> Projection:
        if basis not in self._made:
            links, own = links_of(self.triangle, basis), self.triangle.selections.of(basis)
            if self.triangle.grid.n_ages < 2 and not own.tail_factor:
                raise Declined(
                    "too_little_data", "Only one age is known. Select a benchmark or a tail."
                )
            if basis == "incurred" and len(own.factors) < len(links.factors):
                self.require_case_history()
            self._made[basis] = Projection(self.triangle, basis, links, own.tail_factor or 1.0)
        return self._made[basis]

    def require_case_history(self) -> None:
        if self.triangle.claims and self.triangle.claims.undated_case_reserves:
            raise Declined(
                "unsuitable_data", "The ledger has only today's case reserves, not past incurred."
            )

    def paid_and_incurred(self) -> tuple[Floats, Floats]:
        """For a method that learns from past case reserves."""
        paid, incurred = (cumulative_of(self.triangle, basis) for basis in ("paid", "incurred"))
        self.require_case_history()
        if not np.nan_to_num(incurred - paid)[self.triangle.grid.period < 0].any():
            raise Declined("too_little_data", "It needs past case reserves, and there are none.")
        return paid, incurred
