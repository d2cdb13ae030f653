"""A reserve: its future payments, their draws and its error. The first is a part's blend."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...data_contracts.settings import Settings
from ...models import Triangle
from ...models.adjustments.payable import Payable, shift_by
from ...models.blending.mixture import Component, Mixture
from ...models.core.arrays import Floats
from ...models.methods.registry import paid_pattern
from ...models.numerics.arithmetic import ratio
from ...models.numerics.distribution import (
    RANGE_LEVELS,
    RESERVE_LEVELS,
    Distribution,
    summarise,
    with_total,
)
from ...models.numerics.draws import Draws, next_year_cells, stream
from ...models.risk.model_risk import with_model_risk
from ..fit.stage import PartFit


class Sampling(NamedTuple):
    simulations: int = 0
    """With none, a reserve has only its means."""
    seed: int = 0
    correlation: float = 0.0
    """Between the parts of a segment."""

    @classmethod
    def of(cls, settings: Settings) -> "Sampling":
        return cls(settings.simulations, settings.seed, settings.parts.correlation)


MEANS_ALONE = Sampling()


@dataclass(frozen=True)
class PartMixture:
    """A part's weighted models, each with its own stream of random numbers."""

    part: str
    names: list[str]
    mixture: Mixture

    def streams(self, seed: int) -> list[np.random.Generator]:
        return [stream(seed, self.part, name) for name in self.names]


def mixture_of(part: str, fit: PartFit, weights: Mapping[str, float | Floats]) -> PartMixture:
    """A model's weight is one number, or one for each origin."""
    used = {name: fit.fitted[name] for name, weight in weights.items() if np.any(weight)}
    components = [
        Component(model.forecast, weights[name], model.reserve.mean, model.reserve.sd)
        for name, model in used.items()
    ]
    return PartMixture(part, list(used), Mixture(components))


@dataclass(frozen=True)
class Reserve:
    """Large, so it is used where it is made and not sent between workers."""

    mixture: Mixture
    """The models behind it; those of the main part, for a whole segment."""
    mean: Floats
    """Expected payments in each cell of `draws.grid`, which includes any tail."""
    draws: Draws
    """In random order; their means are those of `mean`."""
    sd: Floats
    """By origin, then in total."""
    between_models: Floats
    """The standard deviation of the models' means, likewise."""
    paths: Floats | None = None
    """A few draws of `mixture` itself, cell by cell; None if it has no models."""
    model_risk: float = 0.0
    """The coefficient of variation of the factor that the blend's draws were multiplied by."""

    @property
    def payable(self) -> Payable:
        return Payable(self.mean, self.draws)

    @property
    def by_origin(self) -> Floats:
        return self.mean.sum(axis=1)

    @property
    def is_drawn(self) -> bool:
        return self.draws.by_origin.shape[1] > 0

    def with_same_error(self, payments: Payable) -> "Reserve":
        """For payments that are only shifted, or in another order."""
        return replace(self, mean=payments.mean, draws=payments.draws)

    def paying(self, payments: Payable) -> "Reserve":
        """Its error is that of the new draws, corrected as this one's is by its closed form."""
        if not self.is_drawn:
            return self.with_same_error(payments)
        before, after = (with_total(p.draws.by_origin).std(axis=1) for p in (self, payments))
        correction = (self.sd**2 - before**2) * np.minimum(ratio(after, before), 1) ** 2
        sd = np.sqrt(np.maximum(after**2 + correction, 0))
        between = np.minimum(self.between_models, sd)
        return replace(self.with_same_error(payments), sd=sd, between_models=between)

    def at_risk(self, variation: float, factors: Floats) -> "Reserve":
        """A blend times `factors`, whose variance is c^2: Var(RM) = Var(R) + c^2 E(R^2)."""
        moved = self.with_same_error(with_model_risk(self.payable, factors))
        sd = np.hypot(self.sd, variation * np.hypot(self.sd, with_total(self.by_origin)))
        if self.mixture.varies:
            sd[-1] = moved.draws.total.std()
        return replace(moved, sd=sd, model_risk=variation)

    def distribution(self) -> Distribution:
        found = summarise(with_total(self.draws.by_origin), RESERVE_LEVELS)
        return found._replace(mean=with_total(self.by_origin), sd=self.sd)

    def next_period(self) -> Distribution:
        grid = self.draws.grid
        origins, ages = next_year_cells(grid)
        first = grid.period[origins, ages] == 1
        payments = np.zeros_like(self.draws.by_origin)
        payments[origins[first]] = self.draws.next_year[first]
        return summarise(with_total(payments), RANGE_LEVELS)


def draw_blend(models: PartMixture, simulations: int, seed: int) -> Reserve:
    mixture = models.mixture
    if not simulations:
        unknown = np.full(mixture.grid.n_origins + 1, np.nan)
        return Reserve(mixture, mixture.mean, Draws.zeros(mixture.grid, 0), unknown, unknown)
    draws = mixture.draws(models.streams(seed), simulations, stream(seed, models.part, "blend"))
    within, between = mixture.variances()
    sd = np.sqrt(within + between)
    if mixture.varies:
        # The total has no closed form then.
        sd[-1] = draws.total.std()
    return Reserve(mixture, mixture.mean, draws, sd, np.minimum(np.sqrt(between), sd), draws.paths)


def without_range(triangle: Triangle, amounts: Floats, simulations: int) -> Reserve:
    """Where no model fits: a picked reserve, paid along the selected pattern in every draw."""
    grid, pattern = triangle.grid, paid_pattern(triangle)
    timing = np.zeros(grid.n_ages) if pattern is None else np.diff(pattern, prepend=0)
    payments = Payable.certain(*shift_by(grid, timing * np.ones(grid.shape), amounts), simulations)
    nil = np.zeros(grid.n_origins + 1)
    return Reserve(Mixture([]), *payments, nil, nil)
