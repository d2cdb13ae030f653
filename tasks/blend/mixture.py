"""The mixture of one segment's predictive distributions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...models.blending.mixture import Component, Mixture
from ...models.core.arrays import Floats
from ...models.numerics.draws import Draws, next_year_cells, stream
from ..fit.distribution import RANGE_LEVELS, RESERVE_LEVELS, Distribution, summarise, with_total
from ..fit.stage import SegmentFit


@dataclass(frozen=True)
class SegmentMixture:
    """A segment's weighted models, each with its own stream of random numbers."""

    segment: str
    names: list[str]
    mixture: Mixture

    def streams(self, seed: int) -> list[np.random.Generator]:
        return [stream(seed, self.segment, name) for name in self.names]


def mixture_of(
    segment: str, fit: SegmentFit, weights: Mapping[str, float | Floats]
) -> SegmentMixture:
    """A model's weight is one number, or one for each origin."""
    used = {name: fit.fitted[name] for name, weight in weights.items() if np.any(weight)}
    components = [
        Component(model.forecast, weights[name], model.reserve.mean, model.reserve.sd)
        for name, model in used.items()
    ]
    return SegmentMixture(segment, list(used), Mixture(components))


@dataclass(frozen=True)
class Blend:
    """Large, so it is used where it is made and not sent between workers."""

    mixture: Mixture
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

    def reserve(self) -> Distribution:
        found = summarise(with_total(self.draws.by_origin), RESERVE_LEVELS)
        return found._replace(mean=with_total(self.mean.sum(axis=1)), sd=self.sd)

    def next_period(self) -> Distribution:
        grid = self.draws.grid
        origins, ages = next_year_cells(grid)
        first = grid.period[origins, ages] == 1
        payments = np.zeros_like(self.draws.by_origin)
        payments[origins[first]] = self.draws.next_year[first]
        return summarise(with_total(payments), RANGE_LEVELS)


def draw_blend(models: SegmentMixture, simulations: int, seed: int) -> Blend:
    mixture = models.mixture
    draws = mixture.draws(models.streams(seed), simulations, stream(seed, models.segment, "blend"))
    within, between = mixture.variances()
    sd = np.sqrt(within + between)
    if mixture.varies:
        # The total has no closed form then.
        sd[-1] = draws.total.std()
    return Blend(mixture, mixture.mean, draws, sd, np.minimum(np.sqrt(between), sd), draws.paths)
