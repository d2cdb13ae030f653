"""Hayne's engine, against a general optimiser and the paper's own simulation; and rough data."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize
from scipy.stats import norm

from runoff.models import MODELS, Declined, Selections, Triangle
from runoff.models.families.hayne import HayneModel, MeanFunction
from runoff.models.families.hayne.averages import Averages
from runoff.models.numerics.draws import origin_sums, reserve_draws, stream
from support.data import paper_triangle, schedule_p
from support.synthetic import grid_of, synthetic_triangle

PAPER = paper_triangle("hayne_commercial_auto_rounded")
ORIGIN, AGE = np.indices((10, 10)) + 1.0
PAST, W = ~PAPER.grid.future, PAPER.exposure[:, None]


def chain_ladder(theta):
    shares = np.append(theta, 1 - theta.sum())
    return (PAPER.latest_paid / PAPER.exposure / (PAST @ shares))[:, None] * shares


def curve(theta):
    return theta[0] * AGE + theta[1] * AGE**2 + theta[2] * np.log(AGE)


# Section 4, as printed.
PRINTED = {
    "hayne_cape_cod": lambda t: t[0] * np.outer(np.append(1, t[1:10]), np.append(1, t[10:])),
    "hayne_berquist_sherman": lambda t: t[:10] * np.exp(ORIGIN * t[10]),
    "hayne_wright": lambda t: np.exp(t[:10, None] + curve(t[10:])),
    "hayne_hoerl": lambda t: np.exp(t[0] + curve(t[1:4]) + ORIGIN * t[4]),
    "hayne_chain_ladder": chain_ladder,
}
each_model = pytest.mark.parametrize("name", PRINTED)


def moments(name, parameters):
    mean = PRINTED[name](parameters[:-2])
    return mean, np.exp(parameters[-2]) * (mean**2) ** parameters[-1] / W


def fitted(name):
    """The forecast, its parameters and their errors, and their covariance by finite differences."""
    forecast = MODELS[name]().fit(PAPER)
    values, errors = np.array([p[1:] for p in forecast.diagnostics().parameters]).T
    by_mean = approx_fprime(values, lambda x: moments(name, x)[0][PAST])
    by_variance = approx_fprime(values, lambda x: np.log(moments(name, x)[1][PAST]))
    information = by_mean.T / moments(name, values)[1][PAST] @ by_mean
    return forecast, values, errors, np.linalg.inv(information + by_variance.T @ by_variance / 2)


def notes(forecast):
    return " ".join(forecast.diagnostics().notes)


def with_increments(triangle, place, value):
    paid = np.nan_to_num(triangle.increments)
    paid[place] = value
    return replace(triangle, paid=paid.cumsum(axis=1))


@each_model
def test_the_reported_fit_is_the_maximum_of_the_printed_likelihood(name):
    forecast, values, errors, covariance = fitted(name)
    root, found = np.linalg.cholesky(covariance), forecast.diagnostics()

    def loss(move):
        mean, variance = moments(name, values + root @ move)
        return -norm.logpdf(PAPER.increments / W, mean, np.sqrt(variance))[PAST].sum()

    best = minimize(loss, np.full(len(values), 0.2), tol=1e-4)
    assert np.abs(best.x).max() < 1e-3
    assert found.statistics["aic"] == pytest.approx(2 * best.fun + 2 * len(values))
    np.testing.assert_allclose(errors, np.sqrt(covariance.diagonal()), rtol=1e-4)
    mean, variance = moments(name, values)
    np.testing.assert_allclose(found.residuals, (PAPER.increments / W - mean) / np.sqrt(variance))
    process = np.sqrt((W**2 * variance * ~PAST).sum(axis=1))
    np.testing.assert_allclose(found.by_origin["process_sd"], process)


@each_model
def test_each_origin_is_as_wide_as_in_the_papers_simulation(name):
    forecast, values, _, covariance = fitted(name)
    drawn = np.random.default_rng(0).multivariate_normal(values, covariance, 5000)
    mean = np.array([PRINTED[name](parameters[:-2]) for parameters in drawn])
    mean *= PRINTED[name](values[:-2]) / mean.mean(axis=0)  # centred, as ours are
    kappa, p = drawn.T[-2:, :, None, None]
    expected = (W * mean * ~PAST).sum(axis=2).var(axis=0)
    expected += (W * np.exp(kappa) * (mean**2) ** p * ~PAST).sum(axis=2).mean(axis=0)
    found = reserve_draws(forecast, stream(0), 20_000)[0][:-1].std(axis=1)
    np.testing.assert_allclose(found, np.sqrt(expected), rtol=0.04)


@each_model
def test_process_only_draws_have_the_closed_form_error(name):
    forecast = MODELS[name](process_only=True).fit(PAPER)
    error = forecast.prediction_error()
    assert error.total == pytest.approx(forecast.diagnostics().statistics["process_sd"])
    sd = reserve_draws(forecast, stream(0), 20_000)[0].std(axis=1)
    np.testing.assert_allclose(sd, [*error.by_origin, error.total], rtol=0.025)


@each_model
def test_the_error_is_that_of_many_draws_when_the_parameters_are_uncertain(name):
    forecast = MODELS[name]().fit(PAPER.cut(4))
    draws = forecast.unskewed_sample(stream(0), 100_000)
    reserves = origin_sums(forecast.grid, draws.astype(float))
    sd = np.append(reserves.std(axis=1), reserves.sum(axis=0).std())
    np.testing.assert_allclose(np.append(*forecast.prediction_error()), sd, rtol=0.03)


def test_a_new_mean_function_needs_only_a_start_and_its_factors():
    class Decay(MeanFunction):
        positive = True

        def start(self):
            return np.array([np.log(self.data.sizes[0]), 0.0, -0.3])

        def factors(self, theta):
            return np.exp(theta[0] + theta[1] * self.i), np.exp(theta[2] * self.j)

    @dataclass(frozen=True)
    class HayneDecay(HayneModel):
        name = "hayne_decay"
        mean_function = Decay

    truth = np.array([6.0, 0.04, -0.45])
    paid = W * np.exp(truth[0] + truth[1] * ORIGIN + truth[2] * AGE)
    paid *= np.random.default_rng(0).normal(1, 0.05, paid.shape)
    forecast = HayneDecay().fit(replace(PAPER, paid=paid.cumsum(axis=1)))
    values, errors = np.array([p[1:] for p in forecast.diagnostics().parameters[:3]]).T
    assert (np.abs(values - truth) < 3 * errors).all()
    assert forecast.reserve.sum() == pytest.approx(paid[~PAST].sum(), rel=0.05)


@each_model
def test_analytic_derivatives_equal_those_by_complex_step(name):
    triangle = replace(PAPER, selections=Selections(excluded_origins=(4,)))
    function = MODELS[name].mean_function(Averages.of(triangle, own_levels=True))
    at = (function.start(), *function.factors(function.start()))
    np.testing.assert_allclose(
        function.jacobian(*at), MeanFunction.jacobian(function, *at), rtol=1e-9, atol=1e-9
    )


@each_model
def test_units_change_kappa_and_aic_as_the_papers_formulas_say_and_nothing_else(name):
    rough = with_increments(with_increments(PAPER, np.s_[:, 9], 0), np.s_[:, 7], -1e5)
    rescaled = replace(rough, paid=rough.paid * 1e-6, exposure=rough.exposure * 100)
    plain, scaled = (MODELS[name]().fit(triangle) for triangle in (rough, rescaled))
    np.testing.assert_allclose(scaled.mean * 1e6, plain.mean, atol=1e-7 * plain.mean.max())
    before, after = plain.diagnostics(), scaled.diagnostics()
    assert after.statistics["aic"] - before.statistics["aic"] == pytest.approx(110 * np.log(1e-8))
    shift = 2 * (1 - before.parameters[-1].value) * np.log(1e-8) + np.log(100)
    assert after.parameters[-2].value - before.parameters[-2].value == pytest.approx(shift)


@each_model
@pytest.mark.parametrize("late", [0, -2e5])
def test_late_ages_with_nothing_or_recoveries_keep_a_modest_range(name, late):
    forecast = MODELS[name]().fit(with_increments(PAPER, np.s_[:, 8:], late))
    assert "floor" in notes(forecast)
    assert forecast.reserve.sum() == pytest.approx(MODELS[name]().fit(PAPER).reserve.sum(), rel=0.1)
    assert 1e4 < reserve_draws(forecast, stream(0), 2000)[0][1].std() < 2e6


def test_a_spike_of_the_likelihood_at_a_zero_mean_is_not_taken_for_the_fit():
    """Even scatter pulls p to zero, where a tiny last mean can buy any variance."""
    paid = np.array([900, 1000, 600, 350, 150, 5]) + np.random.default_rng(0).normal(
        0, 60, (40, 6, 6)
    )
    paid[:, 0, -1] = 5
    fits = [MODELS["hayne_chain_ladder"]().fit(Triangle.from_array(p.cumsum(axis=1))) for p in paid]
    assert any("no sound maximum" in notes(forecast) for forecast in fits)
    truth = np.arange(6) @ np.array([900, 1000, 600, 350, 150, 5])
    assert np.mean([forecast.reserve.sum() for forecast in fits]) == pytest.approx(truth, rel=0.05)


def test_exposure_then_premium_then_claim_counts_then_equal_weights():
    def basis(**data):
        forecast = MODELS["hayne_hoerl"]().fit(Triangle(PAPER.grid, PAPER.paid, **data))
        return forecast.diagnostics().by_origin["exposure"], notes(forecast)

    premium, gappy = PAPER.exposure * 3, np.where(np.arange(10) == 2, 0, PAPER.exposure)
    exposure, note = basis(exposure=PAPER.exposure, premium=premium)
    assert (exposure == PAPER.exposure).all() and not note
    exposure, note = basis(exposure=gappy, premium=premium)
    assert (exposure == premium).all() and "origin 2003" in note
    exposure, note = basis(reported_count=np.tile(np.minimum(AGE[0], 4) * 25, (10, 1)))
    assert exposure == pytest.approx(100) and "claim counts" in note
    exposure, note = basis()
    assert (exposure == 1).all() and "the same" in note


@pytest.mark.parametrize("name", ["hayne_cape_cod", "hayne_wright"])
def test_an_excluded_origin_takes_the_average_level_and_a_wider_range(name):
    selected = replace(PAPER, selections=Selections(excluded_origins=(7,)))
    forecast = MODELS[name]().fit(selected)
    other = MODELS[name]().fit(with_increments(selected, np.s_[7], 9e7))
    np.testing.assert_allclose(other.mean, forecast.mean)
    per_claim = forecast.mean[:, 3] / PAPER.exposure
    assert per_claim[8] < per_claim[7] < MODELS[name]().fit(PAPER).mean[7, 3] / PAPER.exposure[7]
    draws = reserve_draws(forecast, stream(0), 2000)[0][7]
    assert draws.std() > 0.1 * draws.mean()
    assert "average level is taken, for 2008" in notes(forecast)


@each_model
def test_an_origin_with_nothing_paid_is_nil_only_where_it_has_its_own_level(name):
    forecast = MODELS[name]().fit(with_increments(PAPER, np.s_[9], 0))
    nil = name not in ("hayne_berquist_sherman", "hayne_hoerl")
    assert (forecast.reserve[9] == 0) == nil
    assert ("nothing is forecast, for 2010" in notes(forecast)) == nil


@pytest.mark.parametrize(
    ("name", "triangle", "words"),
    [
        ("hayne_wright", synthetic_triangle(grid_of(8, 3)), "four ages"),
        ("hayne_cape_cod", PAPER.cut(7), "too few"),
        ("hayne_cape_cod", replace(PAPER, selections=Selections(excluded_origins=(0,))), "age 120"),
        ("hayne_chain_ladder", replace(PAPER, paid=W * np.sqrt(AGE)), "no measure"),
    ],
)
def test_declines_with_the_cause(name, triangle, words):
    with pytest.raises(Declined, match=words):
        MODELS[name]().fit(triangle)


def test_declines_a_forecast_that_dwarfs_what_is_paid():
    paid = 3.0**ORIGIN * 2.5**AGE * np.random.default_rng(0).normal(1, 0.1, (10, 10))
    with pytest.raises(Declined, match="over 10 times"):
        MODELS["hayne_chain_ladder"]().fit(Triangle.from_array(paid.cumsum(axis=1)))


@each_model
@pytest.mark.filterwarnings("error")
def test_fits_real_insurers(name):
    fitted = 0
    for triangle in schedule_p("panel").values():
        try:
            forecast = MODELS[name]().fit(triangle)
        except Declined:
            continue
        fitted += 1
        assert 0 < reserve_draws(forecast, stream(0), 200)[0][-1].std() < triangle.premium.sum()
    assert fitted >= 190


def test_the_chain_ladder_fits_a_book_that_never_pays_at_its_first_age():
    triangle = synthetic_triangle()
    late = replace(triangle, paid=triangle.paid - triangle.paid[:, :1])
    reserve = MODELS["hayne_chain_ladder"]().fit(late).reserve
    assert reserve.sum() == pytest.approx(MODELS["mack"]().fit(late).reserve.sum(), rel=0.05)
