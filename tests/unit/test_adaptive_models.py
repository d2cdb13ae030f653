"""runoff's own models, on triangles whose truth is known."""

import numpy as np
import pytest

from runoff.models import MODELS, Triangle
from runoff.models.families.adaptive.smoothing import smooth_rates, smooth_variances
from runoff.models.numerics.draws import reserve_draws, stream
from support.synthetic import grid_of, synthetic_square


def test_case_development_runs_off_reserves_that_are_paid_at_a_steady_rate():
    case = np.outer(np.linspace(1000, 1900, 10), 0.6 ** np.arange(10))
    incurred = np.tile(1.2 * case[:, :1], 10)
    triangle = Triangle.from_array(incurred - case, incurred=incurred)
    truth = triangle.latest(case) - case[:, -1]
    forecast = MODELS["case_development"]().fit(triangle)
    np.testing.assert_allclose(forecast.reserve, truth, rtol=1e-3, atol=1e-6)


def test_case_development_pays_out_a_large_new_case_reserve():
    rng = np.random.default_rng(0)
    case = 1000 * 0.5 ** np.arange(10) * rng.lognormal(0, 0.1, (10, 10))
    paid = np.cumsum(np.column_stack([np.full(10, 200.0), case[:, :-1] / 2]), axis=1)
    extra = np.zeros((10, 10))
    extra[7, 2] = 500
    model = MODELS["case_development"]()
    plain, raised = (
        model.fit(Triangle.from_array(paid, incurred=paid + case + e, premium=np.ones(10))).reserve
        for e in (0, extra)
    )
    assert raised[7] - plain[7] == pytest.approx(500, rel=0.2)


def speeding_up(speed, seed):
    rng = np.random.default_rng(seed)
    rates = np.outer(np.exp(-speed * np.arange(10)), 1.5 * 0.5 ** np.arange(9))
    links = 1 + rates * rng.lognormal(0, 0.05, rates.shape)
    return 1000 * np.cumprod(np.column_stack([np.ones(10), links]), axis=1)


@pytest.mark.parametrize("speed", [-0.05, 0.05])
def test_settlement_rate_finds_a_change_of_speed_that_misleads_the_chain_ladder(speed):
    square = speeding_up(speed, 0)
    triangle = Triangle.from_array(square)
    truth = (square[:, -1] - triangle.latest_paid).sum()
    forecast = MODELS["settlement_rate"](credibility=0.99).fit(triangle)
    assert forecast.diagnostics().parameters[0].value == pytest.approx(speed, abs=0.015)
    chain_ladder = MODELS["mack"]().fit(triangle).reserve.sum()
    assert abs(forecast.reserve.sum() - truth) < abs(chain_ladder - truth) / 3


def test_settlement_rate_ranges_hold_when_the_speed_comes_from_its_prior():
    held = []
    for seed, speed in enumerate(np.random.default_rng(1).normal(0, 0.05, 60)):
        square = speeding_up(speed, seed)
        triangle = Triangle.from_array(square)
        forecast = MODELS["settlement_rate"](credibility=0.99).fit(triangle)
        low, high = np.quantile(reserve_draws(forecast, stream(seed), 400)[0][-1], (0.05, 0.95))
        held.append(low <= (square[:, -1] - triangle.latest_paid).sum() <= high)
    assert np.mean(held) >= 0.85


def test_variances_on_an_exponential_curve_stay_on_it_and_fill_the_last_age():
    years, freedom = np.arange(1.0, 10), np.arange(8.0, -1, -1) * 50
    truth = np.exp(-0.5 * years)
    np.testing.assert_allclose(smooth_variances(truth * freedom, freedom, years), truth, rtol=0.02)


def test_an_age_with_no_data_takes_its_rate_from_its_neighbours():
    rate, factor = smooth_rates(
        np.array([0.2, 9, 0.4]), np.array([1e9, 0, 1e9]), np.full(3, 0.1), 1
    )
    np.testing.assert_allclose(rate, [0.2, 0.3, 0.4], atol=1e-6)
    assert (factor @ factor.T)[1, 1] == pytest.approx(0.1**2 / 2, rel=1e-4)


@pytest.mark.parametrize("name", ["case_development", "settlement_rate"])
@pytest.mark.parametrize("grid", [grid_of(7), grid_of(8, 5), grid_of(4, step_months=6)])
def test_the_closed_form_error_is_that_of_many_draws(name, grid):
    forecast = MODELS[name]().fit(Triangle(grid, **synthetic_square(grid, noise=0.3)))
    draws = reserve_draws(forecast, stream(0), 200_000)[0]
    error = np.append(*forecast.prediction_error())
    np.testing.assert_allclose(draws.std(axis=1), error, rtol=0.01)
