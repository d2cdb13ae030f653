"""Credibility reserving, against the paper's dense formulas and against simulated truth."""

from dataclasses import replace

import numpy as np
import pytest

from runoff.models import MODELS, Declined, Selections, Triangle
from runoff.models.development.links import paid_links
from runoff.models.families.credibility.effects import Effects
from runoff.models.families.credibility.forecast import CredibilityForecast
from runoff.models.families.credibility.ratios import LossRatios
from runoff.models.families.credibility.variances import Components, with_diagonals
from runoff.models.numerics.draws import reserve_draws, stream
from support.data import paper_triangle, schedule_p
from support.synthetic import grid_of, synthetic_triangle

ADR, BSCR = MODELS["adr"], MODELS["bscr"]
PAPER = paper_triangle("wuthrich_merz")
QUOTAS = np.array([0.3, 0.25, 0.15, 0.1, 0.08, 0.05, 0.04, 0.03])
TRUTH = Components(tau=0.08, chi=0.05, sigma=15.0)


def simulated(rng, truth=TRUTH):
    """A triangle from eq. 6, and what is still to be paid on it by origin."""
    grid = grid_of(10, 8)
    priors = np.linspace(1e6, 2e6, 10)
    expected = priors[:, None] * QUOTAS
    effects = rng.normal(0.9, truth.tau, (10, 1)) + rng.normal(0, truth.chi, 17)[grid.diagonal]
    paid = rng.normal(expected * effects, truth.sigma * np.sqrt(expected))
    triangle = Triangle(grid, paid.cumsum(axis=1), prior_ultimate=priors)
    return triangle, (paid * grid.future).sum(axis=1)


def values(forecast):
    return {name: value for name, value, _ in forecast.diagnostics().parameters}


def test_equals_the_dense_formulas_with_quarterly_development_and_excluded_cells():
    grid = grid_of(8, step_months=3, months_short=3)
    selections = Selections(excluded_origins=(3,), excluded_diagonals=(20,))
    triangle = replace(synthetic_triangle(grid), selections=selections)
    quotas = np.diff(paid_links(triangle).pattern, prepend=0)
    ratios = LossRatios.of(triangle, triangle.premium, quotas)
    tau, chi, sigma, _ = TRUTH
    effects = Effects(ratios, TRUTH, homogeneous=True)

    rows, columns = np.nonzero(triangle.usable)
    w, t = triangle.premium[rows] * quotas[columns], grid.diagonal[rows, columns]
    z = triangle.increments[rows, columns] / w
    omega = tau**2 * (rows[:, None] == rows) + chi**2 * (t[:, None] == t) + np.diag(sigma**2 / w)
    member = np.arange(8)[:, None] == rows
    c = tau**2 * member @ np.linalg.inv(omega)  # eq. 17
    alpha, covariance = c.sum(axis=1), tau**2 * c @ member.T  # eqs. 14 and 18
    mu0 = (c @ z).sum() / alpha.sum()
    mse = tau**2 - covariance.diagonal() + ((1 - alpha) / alpha.sum()) ** 2 * covariance.sum()

    np.testing.assert_allclose(effects.credibility, alpha, atol=1e-10)
    np.testing.assert_allclose(effects.origin, c @ z + (1 - alpha) * mu0)
    np.testing.assert_allclose((effects.errors(False)[0] ** 2).sum(axis=1), mse)


@pytest.mark.parametrize("estimator", ["calendar", "development"])
def test_the_variance_estimators_recover_known_components(estimator):
    rng, found = np.random.default_rng(1), []
    for _ in range(600):
        triangle, _ = simulated(rng, truth := TRUTH._replace(chi=0.1, sigma=50.0))
        ratios = LossRatios.of(triangle, triangle.prior_ultimate, QUOTAS)
        found.append(with_diagonals(ratios, estimator)[:3])
    np.testing.assert_allclose(np.sqrt(np.mean(np.square(found), axis=0)), truth[:3], rtol=0.1)


def test_with_an_estimated_pattern_the_prediction_error_is_the_error_actually_made():
    rng, errors, claimed, papers = np.random.default_rng(2), [], [], []
    truth = TRUTH._replace(sigma=40.0)
    for _ in range(1000):
        triangle, outcome = simulated(rng, truth)
        quotas = np.diff(paid_links(triangle).pattern, prepend=0)
        effects = Effects(LossRatios.of(triangle, triangle.prior_ultimate, quotas), truth, True)
        forecast = CredibilityForecast(effects, True, ())
        errors.append(forecast.reserve.sum() - outcome.sum())
        claimed.append(forecast.prediction_error().total)
        papers.append(CredibilityForecast(effects, False, ()).prediction_error().total)
    actual = np.sqrt(np.mean(np.square(errors)))
    assert np.mean(claimed) == pytest.approx(actual, rel=0.06)
    assert np.mean(papers) < 0.9 * actual


@pytest.mark.parametrize("model", [ADR, BSCR])
@pytest.mark.parametrize("homogeneous", [True, False])
@pytest.mark.parametrize("known_pattern", [True, False])
def test_draws_have_the_prediction_error(model, homogeneous, known_pattern):
    forecast = model(homogeneous, known_pattern).fit(PAPER)
    error, found = forecast.prediction_error(), forecast.diagnostics()
    sd = reserve_draws(forecast, stream(0), 20_000)[0].std(axis=1)
    np.testing.assert_allclose(sd, [*error.by_origin, error.total], rtol=0.025)
    assert (error.total > found.statistics["rmsep_known_pattern"]) != known_pattern


def test_the_reserve_is_the_credibility_mixture_of_its_two_parts():
    forecast = ADR().fit(PAPER)
    found = forecast.diagnostics().by_origin
    alpha = found["credibility"]
    mixture = alpha * found["projective_reserve"] + (1 - alpha) * found["allocative_reserve"]
    np.testing.assert_allclose(forecast.reserve, mixture)


def test_without_diagonal_effects_the_projective_part_is_the_chain_ladder():
    projective = BSCR().fit(PAPER).diagnostics().by_origin["projective_reserve"]
    np.testing.assert_allclose(projective, MODELS["mack"]().fit(PAPER).reserve, atol=1e-6)


def test_given_quotas_are_a_known_pattern():
    quotas = tuple(np.diff(paid_links(PAPER).pattern, prepend=0))
    forecast = ADR(quotas=quotas).fit(PAPER)
    assert forecast.prediction_error().total == pytest.approx(426_609, abs=1)
    assert "after the last age" in ADR(quotas=quotas).fit(PAPER.cut(2)).diagnostics().notes[0]
    with pytest.raises(Declined, match="only 2 quotas"):
        ADR(quotas=(0.6, 0.4)).fit(PAPER)
    for bad in ((0.5, 0.9, 1.0), (float("nan"),)):
        with pytest.raises(ValueError, match="sum to 1"):
            ADR(quotas=bad)


def test_premium_serves_the_homogeneous_estimator_but_not_the_inhomogeneous():
    priced = replace(PAPER, prior_ultimate=None, premium=PAPER.prior_ultimate * 1.7)
    assert ADR().fit(priced).reserve.sum() == pytest.approx(6_416_109, abs=1)
    with pytest.raises(Declined, match="trusts the level"):
        ADR(homogeneous=False).fit(priced)


def test_an_open_origin_with_payments_and_no_prior_is_not_given_a_nil_reserve():
    priors = np.where(np.arange(10) == 7, 0, PAPER.prior_ultimate)
    with pytest.raises(Declined, match="2008 has payments"):
        BSCR().fit(replace(PAPER, prior_ultimate=priors))


def test_without_an_origin_effect_it_is_the_cape_cod_method():
    noise = np.random.default_rng(3).normal(0, 10, (10, 8))
    grid = grid_of(10, 8)
    noise -= noise.mean(axis=1, where=~grid.future, keepdims=True)
    triangle = Triangle(grid, (800 * QUOTAS + noise).cumsum(axis=1), premium=np.full(10, 1000))
    forecast = BSCR(quotas=tuple(QUOTAS)).fit(triangle)
    np.testing.assert_allclose(forecast.mean, 800 * QUOTAS * grid.future)
    assert "tau^2 is negative" in forecast.diagnostics().notes[0]


def test_a_negative_estimate_of_the_process_variance_is_replaced():
    rng, found = np.random.default_rng(4), []
    for _ in range(60):
        forecast = ADR(quotas=tuple(QUOTAS)).fit(simulated(rng, TRUTH._replace(sigma=1.0))[0])
        if any("sigma^2 is negative" in note for note in forecast.diagnostics().notes):
            found.append(values(forecast)["sigma"])
    assert len(found) > 10
    assert np.mean(found) == pytest.approx(1, rel=0.1)


def test_recoveries_that_cancel_an_age_leave_the_variance_in_proportion():
    paid = np.nan_to_num(PAPER.increments)
    paid[:3, 7] = 15_000, -14_999, 0
    forecast = BSCR().fit(replace(PAPER, paid=paid.cumsum(axis=1)))
    assert values(forecast)["sigma"] == pytest.approx(104, rel=0.2)
    assert forecast.sample(stream(0), 1000)[3].std() > 5_000  # origin 2004 at 96 months


@pytest.mark.parametrize("model", [ADR, BSCR])
@pytest.mark.filterwarnings("error")
def test_fits_real_insurers(model):
    fitted = 0
    for triangle in schedule_p("panel").values():
        try:
            forecast = model().fit(triangle)
        except Declined:
            continue
        fitted += 1
        assert 0 < forecast.prediction_error().total < triangle.premium.sum()
    assert fitted >= 190


def test_notes_say_when_the_error_or_the_priors_are_not_the_ones_a_reader_expects():
    def notes(triangle, **options):
        return " ".join(BSCR(**options).fit(triangle).diagnostics().notes)

    assert "rmsep_known_pattern" in notes(PAPER)
    assert not notes(PAPER, known_pattern=True)
    ratios = Selections(prior_loss_ratios=dict.fromkeys(range(10), 0.9))
    selected = synthetic_triangle(selections=ratios)
    assert "only their relative sizes" in notes(selected)
    assert "only their relative sizes" not in notes(selected, homogeneous=False)
