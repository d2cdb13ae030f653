"""Methods that spread an expected ultimate along the paid pattern."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.forecast import Forecast
from ...core.model import Model
from ...core.triangle import Triangle
from ...development.cape_cod import nearness, years_just_before
from ...development.links import LINK_SELECTIONS, paid_links
from ...development.priors import INDICES, PRIOR_YEARS, expectation, stated_priors
from .expected_forecast import ExpectedLossForecast


@dataclass(frozen=True)
class BornhuetterFerguson(Model):
    """The prior ultimate times the share still to be paid."""

    name = "bornhuetter_ferguson"
    title = "Bornhuetter-Ferguson"
    family = "practice"
    needs = ("prior_ultimate",)
    honours = LINK_SELECTIONS | INDICES | {"prior_loss_ratios", "prior_loss_costs"}

    prior_years: int = PRIOR_YEARS
    """An origin without a prior takes the loss ratio of the origins in so many years before it."""

    def __post_init__(self) -> None:
        if self.prior_years < 1:
            raise ValueError("prior_years must be at least 1")

    def _fit(self, triangle: Triangle) -> Forecast:
        return self._iterate(triangle, 1)

    def _iterate(self, triangle: Triangle, iterations: int) -> Forecast:
        links = paid_links(triangle)
        earlier = years_just_before(triangle.grid, self.prior_years)
        source = "the origins before them"
        stated = stated_priors(triangle)
        expected = expectation(triangle, "paid", links.pattern, earlier, stated, source)
        return ExpectedLossForecast(triangle, links, expected, iterations)


@dataclass(frozen=True)
class Benktander(BornhuetterFerguson):
    """Benktander's method: Bornhuetter-Ferguson, with its own ultimate as the prior."""

    name = "benktander"
    title = "Benktander"

    iterations: int = 2
    """1 is Bornhuetter-Ferguson; many approach the chain ladder."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= self.iterations <= 100:
            raise ValueError("iterations must be from 1 to 100")

    def _fit(self, triangle: Triangle) -> Forecast:
        return self._iterate(triangle, self.iterations)


@dataclass(frozen=True)
class CapeCod(Model):
    """Bornhuetter-Ferguson at the loss ratio that the triangle shows on its used-up volume."""

    name = "cape_cod"
    title = "Cape Cod"
    family = "practice"
    needs = ("prior_ultimate",)
    honours = LINK_SELECTIONS | INDICES

    decay: float = 1.0
    """Weight of an origin a year away in another's loss ratio; 1 gives all the same ratio."""

    def __post_init__(self) -> None:
        if not 0 < self.decay <= 1:
            raise ValueError("decay must be above 0 and at most 1")

    def _fit(self, triangle: Triangle) -> Forecast:
        links = paid_links(triangle)
        expected = expectation(triangle, "paid", links.pattern, nearness(triangle.grid, self.decay))
        return ExpectedLossForecast(triangle, links, expected, 1)
