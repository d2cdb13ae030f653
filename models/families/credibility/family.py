"""Credibility reserving with and without diagonal effects."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.model import Declined, Model
from ...core.triangle import Triangle
from ...development.links import LINK_SELECTIONS, paid_links
from ...development.priors import prior_ultimates, stated_priors
from .effects import Effects
from .forecast import CredibilityForecast
from .ratios import LossRatios
from .variances import Components, Estimator, with_diagonals, without_diagonals


@dataclass(frozen=True)
class CredibilityModel(Model):
    family = "credibility"
    needs = ("prior_ultimate",)
    honours = LINK_SELECTIONS | {"prior_loss_ratios", "prior_loss_costs"}

    homogeneous: bool = True
    """Estimate the common correction to the prior ultimates. If false, they are taken as right."""
    known_pattern: bool = False
    """Take the chain-ladder pattern as known, as the paper does, and leave out its uncertainty."""
    quotas: tuple[float, ...] = ()
    """A known pattern to use instead: the share of the ultimate that is paid at each age."""

    def __post_init__(self) -> None:
        if self.quotas and not abs(sum(self.quotas) - 1) <= 0.005:
            raise ValueError(
                f"quotas are each age's own share and must sum to 1, not {sum(self.quotas):g}"
            )

    @abstractmethod
    def _components(self, ratios: LossRatios) -> Components: ...

    def _fit(self, triangle: Triangle) -> CredibilityForecast:
        pattern, notes = self._pattern(triangle)
        ratios = LossRatios.of(
            triangle, self._priors(triangle, pattern), np.diff(pattern, prepend=0)
        )
        if (ratios.quotas < -1e-12).any():
            notes.append("Some quotas are negative; the variance goes with their size.")
        selected = triangle.selections.of("paid")
        if self.homogeneous and (selected.prior_loss_ratios or selected.prior_loss_costs):
            notes.append(
                "The selected loss ratios are rescaled to the payments, so only their relative "
                f"sizes count. To take them as they are, set options.{self.name}.homogeneous false."
            )
        effects = Effects(ratios, self._components(ratios), self.homogeneous)
        return CredibilityForecast(effects, not (self.known_pattern or self.quotas), tuple(notes))

    def _pattern(self, triangle: Triangle) -> tuple[Floats, list[str]]:
        """The cumulative share of the ultimate at each age, and notes on it."""
        if not self.quotas:
            links = paid_links(triangle)
            return links.pattern, links.notes()
        ages = triangle.grid.n_ages
        if len(self.quotas) < ages:
            message = f"The triangle has {ages} ages, but only {len(self.quotas)} quotas are given."
            raise Declined("missing_input", message)
        notes = []
        if beyond := sum(self.quotas[ages:]):
            notes.append(
                f"The quotas put {beyond:.1%} after the last age, which is left to the tail."
            )
        if triangle.selections.of("paid").factors:
            notes.append("The given quotas are used, and the selected factors are not.")
        return np.cumsum(self.quotas[:ages]), notes

    def _priors(self, triangle: Triangle, pattern: Floats) -> Floats:
        grid, priors = triangle.grid, np.maximum(prior_ultimates(triangle, pattern), 0)
        if not priors.any():
            raise Declined(
                "too_little_data", "Nothing is paid on balance, to set prior ultimates by."
            )
        if (lacking := (priors == 0) & (triangle.latest_paid > 0) & grid.future[:, -1]).any():
            origin = grid.label(int(lacking.argmax()))
            message = f"Origin {origin} has payments, but no positive prior, premium or exposure."
            raise Declined("missing_input", message)
        if not self.homogeneous and np.isnan(stated_priors(triangle)[priors > 0]).any():
            raise Declined(
                "missing_input",
                "The inhomogeneous estimator trusts the level of the prior ultimates, so every "
                "origin needs one from the input or from a selected loss ratio.",
            )
        return priors


@dataclass(frozen=True)
class AdditiveDiagonalRisk(CredibilityModel):
    """A random effect for each origin and each diagonal. Bühlmann and Moriconi (2015)."""

    name = "adr"
    title = "Credibility with diagonal effects"

    variance_estimator: Estimator = "calendar"
    """Group by origin and diagonal (the paper's system 47), or by origin and age (system 46)."""

    def _components(self, ratios: LossRatios) -> Components:
        return with_diagonals(ratios, self.variance_estimator)


@dataclass(frozen=True)
class BuhlmannStraub(CredibilityModel):
    """Bühlmann-Straub credibility reserving: a random effect for each origin."""

    name = "bscr"
    title = "Bühlmann-Straub credibility"

    def _components(self, ratios: LossRatios) -> Components:
        return without_diagonals(ratios)
