import numpy as np
import pytest
from pytest import approx
from scipy import stats

from runoff.data_contracts.tables.figures import FORECAST_LEVELS
from runoff.models.numerics.draws import Draws, stream
from runoff.models.risk.elapsed import dispersion, outlooks, percentile_of
from support.data import paper_triangle
from support.synthetic import grid_of

LEVELS = np.array(list(FORECAST_LEVELS.values()))


@pytest.mark.parametrize("step", [12, 3])
def test_months_within_a_period_match_a_known_process(step):
    """Accidents fall evenly and pay after a gamma delay, in noisy amounts at an uncertain level."""
    grid, noise, n = grid_of(3, n_ages=60 // step, step_months=step), 20.0, 20_000
    ages = np.arange(61)[:, None] - np.linspace(0, 12, 49)
    by_age = np.diff(5000 * stats.gamma(2, scale=10).cdf(ages).mean(axis=1))
    mean = by_age.reshape(-1, step).sum(axis=1) * grid.future
    rng = stream(0)
    due = np.array([by_age[age : age + 12] for age in (36, 24, 12)])
    paid = rng.gamma(due[..., None] * rng.gamma(100, 0.01, n) / noise, noise)
    draws = Draws.zeros(grid, n)
    draws.next_year[:] = paid.reshape(-1, step, n).sum(axis=1)

    found = list(outlooks(mean, draws, [3], LEVELS, noise, timing_error=0))
    assert [outlook.months for outlook in found] == list(range(1, 13))
    for outlook, truth in zip(found, paid.sum(axis=0).cumsum(axis=0), strict=True):
        assert outlook.mean[-1] == approx(truth.mean(), rel=0.02)
        assert outlook.sd[-1] == approx(truth.std(), rel=0.02)
        assert (truth <= outlook.quantiles[:, -1:]).mean(axis=1) == approx(LEVELS, abs=0.04)


def test_dispersion_is_the_over_dispersed_poisson_scale():
    """The scale of Taylor and Ashe's triangle is known to be 52,601."""
    triangle = paper_triangle("taylor_ashe")
    assert dispersion(triangle) == approx(52_601, abs=1)
    assert dispersion(triangle.cut(6)) == np.inf


@pytest.mark.parametrize("truth", [stats.norm(5, 2), stats.gamma(3), stats.lognorm(0.6)])
def test_a_percentile_is_recovered_from_a_few_quantiles(truth):
    for level in np.linspace(0.002, 0.998, 41):
        found = percentile_of(truth.ppf(level), truth.ppf(LEVELS), LEVELS, truth.std())
        assert found == approx(level, abs=0.015)


def test_no_payment_takes_the_middle_of_its_chance():
    quantiles = np.where(LEVELS <= 0.5, 0, LEVELS * 100)
    assert percentile_of(0, quantiles, LEVELS, sd=30) == approx(0.25, abs=0.01)
    assert np.isnan(percentile_of(1, np.zeros(len(LEVELS)), LEVELS, sd=0))
