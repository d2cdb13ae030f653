"""Methods that spread an expected ultimate along the paid pattern."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.forecast import Forecast
from ...core.model import Declined, Model
from ...core.triangle import Triangle
from ...development.links import PAID_SELECTIONS, Links, listed, paid_links
from ...development.priors import stated_priors, volume_measure
from ...development.ratios import divide
from .expected_forecast import Expectation, ExpectedLossForecast


@dataclass(frozen=True)
class BornhuetterFerguson(Model):
    """The prior ultimate times the share still to be paid."""

    name = "bornhuetter_ferguson"
    family = "practice"
    needs = ("prior_ultimate",)
    honours = PAID_SELECTIONS | {"prior_loss_ratios"}

    prior_years: int = 3
    """An origin without a prior takes the loss ratio of the origins in so many years before it."""

    def __post_init__(self) -> None:
        if self.prior_years < 1:
            raise ValueError("prior_years must be at least 1")

    def _fit(self, triangle: Triangle) -> Forecast:
        return self._iterate(triangle, 1)

    def _iterate(self, triangle: Triangle, iterations: int) -> Forecast:
        links = paid_links(triangle)
        years = _years_after(triangle)
        earlier = (years > 0) & (years <= self.prior_years)
        source = "the origins before them"
        expectation = _expect(triangle, links, earlier * 1.0, stated_priors(triangle), source)
        return ExpectedLossForecast(triangle, links, expectation, iterations)


@dataclass(frozen=True)
class Benktander(BornhuetterFerguson):
    """Benktander's method: Bornhuetter-Ferguson, with its own ultimate as the prior."""

    name = "benktander"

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
    family = "practice"
    needs = ("prior_ultimate",)
    honours = PAID_SELECTIONS

    decay: float = 1.0
    """Weight of an origin a year away in another's loss ratio; 1 gives all the same ratio."""

    def __post_init__(self) -> None:
        if not 0 < self.decay <= 1:
            raise ValueError("decay must be above 0 and at most 1")

    def _fit(self, triangle: Triangle) -> Forecast:
        links = paid_links(triangle)
        weights = self.decay ** np.abs(_years_after(triangle))
        unstated = np.full(triangle.grid.n_origins, np.nan)
        return ExpectedLossForecast(triangle, links, _expect(triangle, links, weights, unstated), 1)


def _years_after(triangle: Triangle) -> Floats:
    """By how much each origin (down) follows each other (across)."""
    index = np.arange(triangle.grid.n_origins)
    return (index[:, None] - index) * triangle.grid.origin_months / 12


def _expect(
    triangle: Triangle, links: Links, weights: Floats, stated: Floats, source: str = ""
) -> Expectation:
    """Stated priors; elsewhere volume times the loss ratio of the origins that `weights` pick."""
    grid = triangle.grid
    measure, volume = volume_measure(triangle)
    developed = links.pattern[grid.latest_age]
    counted = volume > 0
    counted[[i for i in triangle.selections.excluded_origins if i < grid.n_origins]] = False
    weights = weights * counted
    weights[weights @ developed == 0] = counted
    # Cape Cod: paid to date over used-up volume.
    from_paid = divide(volume[:, None] * weights, (weights @ (volume * developed))[:, None])

    given = np.isfinite(stated)
    bare = ~given & (volume == 0)
    from_paid[given] = 0
    from_paid[bare, bare] = divide(1.0, developed[bare])
    prior = np.where(given, stated, from_paid @ triangle.latest_paid)
    is_open = grid.future[:, -1]
    if is_open.any() and not (prior[~bare] > 0).any():
        raise Declined("unsuitable_data", "Nothing has been paid to set a loss ratio by.")

    def origins(which: Bools) -> str:
        return listed(np.array(grid.origins)[which])

    notes = []
    if source and (derived := ~given & ~bare & is_open).any():
        notes.append(
            f"Origins without a prior ultimate take {measure} times the loss ratio of {source}: "
            f"{origins(derived)}."
        )
    if (unpriced := bare & is_open & (prior != 0)).any():
        notes.append(f"Origins without {measure} follow the chain ladder: {origins(unpriced)}.")
    return Expectation(prior, given, from_paid, divide(prior, volume), notes)
