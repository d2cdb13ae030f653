"""A mixture whose weights vary by origin, against normal models whose moments are known."""

import numpy as np
import pytest
from pytest import approx

from runoff.models import Forecast
from runoff.models.blending.mixture import Component, Mixture
from runoff.models.numerics.draws import stream
from support.synthetic import grid_of

GRID = grid_of(5)
DRAWS = 40_000


class Normal(Forecast):
    """Each origin pays a normal amount in its last cell."""

    def __init__(self, level, sd, correlation):
        self.grid, self.level, self.sd, self.correlation = GRID, level, sd, correlation
        self.mean = np.zeros(GRID.shape)
        self.mean[1:, -1] = level

    def sample(self, rng, n):
        noise = self.correlation**0.5 * rng.normal(size=n)
        noise = noise + (1 - self.correlation) ** 0.5 * rng.normal(size=(4, n))
        draws = np.zeros((len(GRID.cells[0]), n))
        draws[GRID.cells[1] == 4] = self.level + self.sd * noise
        return draws

    def component(self, weights):
        total = self.sd * np.sqrt(4 + 12 * self.correlation)
        reserve = np.append(self.reserve, self.reserve.sum())
        return Component(self, np.array(weights), reserve, np.array([0, *[self.sd] * 4, total]))


def drawn(*components):
    mixture = Mixture(components)
    rngs = [stream(0, str(k)) for k in range(len(components))]
    return mixture, mixture.draws(rngs, DRAWS, stream(0))


FIRST = np.array([0.5, 0.9, 0.8, 0.5, 0.0])


def test_each_origin_is_the_mixture_of_its_own_weights():
    mixture, draws = drawn(
        Normal(0, 1, 0.3).component(FIRST), Normal(100, 5, 0.3).component(1 - FIRST)
    )
    share = 1 - FIRST[1:]
    variance = (1 - share) + 25 * share + share * (1 - share) * 100**2
    assert (draws.by_origin[1:] > 50).mean(axis=1) == approx(share, abs=1e-4)
    assert mixture.mean.sum(axis=1)[1:] == approx(100 * share)
    assert sum(mixture.variances())[1:-1] == approx(variance)
    assert draws.by_origin[1:].var(axis=1) == approx(variance, rel=0.03)
    assert draws.by_period.sum(axis=0) == approx(draws.total)


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_splicing_keeps_the_dependence_between_origins(correlation):
    model = Normal(100, 10, correlation)
    _, draws = drawn(model.component(FIRST), model.component(1 - FIRST))
    assert draws.total.std() == approx(10 * np.sqrt(4 + 12 * correlation), rel=0.03)


def test_models_that_disagree_in_every_origin_widen_the_total_together():
    first = np.array([0.5, 0.55, 0.5, 0.5, 0.45])
    _, draws = drawn(Normal(0, 1, 0).component(first), Normal(100, 1, 0).component(1 - first))
    # One model for all four origins gives 200, and a model drawn for each apart gives 100.
    assert 185 < draws.total.std() < 200
