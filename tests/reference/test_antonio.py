"""The paper's claims are not published, so its model is checked on claims simulated from it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from runoff.models import MODELS
from runoff.models.families.claim_level.mixed import fit_likelihood
from runoff.models.families.claim_level.profiles import Profiles
from runoff.models.families.claim_level.replay import Claims
from runoff.models.numerics.draws import reserve_draws, stream
from support import claims as truth
from support.claims import later_payments, ledger_triangle, lognormal_ledger, on_grid
from support.synthetic import grid_of

ClaimMixed = MODELS["claim_mixed"]
GRID = grid_of(7)
TERMS = ["intercept", "development", "log_development"]


def triangle(claims, covariates=("injury",), seed=0):
    return ledger_triangle(lognormal_ledger(GRID, claims, seed), GRID, covariates)


def observed(claims):
    rows = on_grid(lognormal_ledger(GRID, claims), GRID)
    rows = rows[rows.transaction_date <= pd.Timestamp(GRID.valuation)]
    injured = (rows.injury == "yes").astype(float)
    return rows.assign(injured=injured - injured.groupby(rows.claim_id).first().mean())


def designs(rows):
    z = np.column_stack([np.ones(len(rows)), rows.year, np.log(rows.year)])
    return np.column_stack([np.eye(GRID.n_origins)[rows.origin], rows.injured, z[:, 1:]]), z


def estimates(forecast):
    """Fixed effects, their standard errors, D and the residual variance."""
    parameters = forecast.diagnostics().parameters
    _, beta, errors = zip(*parameters[: GRID.n_origins + 3], strict=True)
    value = {p.name: p.value for p in parameters}
    d = np.diag([value[f"var({term})"] for term in TERMS])
    for a, b in ((0, 1), (0, 2), (1, 2)):
        d[a, b] = d[b, a] = value[f"cov({TERMS[a]}, {TERMS[b]})"]
    return np.array(beta), np.array(errors), d, value["var(residual)"]


@pytest.mark.parametrize("estimation", ["reml", "ml"])
def test_estimates_and_blups_agree_with_statsmodels(estimation):
    from statsmodels.regression.mixed_linear_model import MixedLM

    rows, data, restricted = observed(150), triangle(150), estimation == "reml"
    x, z = designs(rows)
    # The same model in orthogonal terms, without which MixedLM stops short of the maximum.
    basis = np.linalg.inv(np.linalg.cholesky(z.T @ z / len(z))).T
    peer = MixedLM(rows.log_paid.to_numpy(), x, rows.claim_id.to_numpy(), z @ basis)
    peer = peer.fit(reml=restricted, gtol=1e-7)
    assert peer.converged

    forecast = ClaimMixed(estimation=estimation).fit(data)
    beta, _, d, variance = estimates(forecast)
    np.testing.assert_allclose(beta, peer.fe_params, atol=1e-4)
    np.testing.assert_allclose(d, basis @ peer.cov_re @ basis.T, atol=5e-4)
    assert variance == pytest.approx(peer.scale, rel=1e-3)
    assert forecast.diagnostics().statistics["log_likelihood"] == pytest.approx(peer.llf, abs=1e-4)

    claims = Claims(data)
    profiles = Profiles(claims)
    fit, everyone = fit_likelihood(profiles, restricted), np.arange(len(claims))
    blups = fit.curves(profiles.now, everyone)[0] - profiles.prior(fit.beta, everyone)
    effects = peer.random_effects
    expected = [basis @ effects[claim].to_numpy() for claim in data.claims.claim_id[claims.order]]
    np.testing.assert_allclose(blups, expected, atol=1e-3)


def test_parameters_are_recovered():
    forecast = ClaimMixed(predictor="mean").fit(triangle(20_000))
    beta, errors, d, variance = estimates(forecast)
    levels = truth.origin_effects(GRID) + 0.3 * truth.INJURY_EFFECT
    assert (np.abs(beta - [*levels, truth.INJURY_EFFECT, *truth.SLOPES]) < 4 * errors).all()
    np.testing.assert_allclose(d, truth.RANDOM_COVARIANCE, rtol=0.15, atol=0.005)
    assert variance == pytest.approx(truth.RESIDUAL_VARIANCE, rel=0.03)
    hazards = [p.value for p in forecast.diagnostics().parameters if "hazard" in p.name]
    np.testing.assert_allclose(hazards, [truth.HAZARD] * 6, atol=0.05)


@pytest.mark.parametrize(
    "options", [{}, {"settlement": "known", "settlement_age": "settles"}], ids=["hazard", "known"]
)
def test_intervals_cover_nine_claims_in_ten_when_the_model_is_true(options):
    data = triangle(20_000, ("injury", "settles") if options else ("injury",))
    found = ClaimMixed(predictor="mean", **options).fit(data).diagnostics()
    table = pd.DataFrame(found.claims).set_index("claim_id").query("sd > 0")
    outcome = later_payments(lognormal_ledger(GRID, 20_000), GRID)[table.index]
    assert (outcome < table.p05).mean() == pytest.approx(0.05, abs=0.01)
    assert (outcome > table.p95).mean() == pytest.approx(0.05, abs=0.01)
    assert ((outcome - table["mean"]) / table.sd).std() == pytest.approx(1, abs=0.1)
    assert abs(outcome.sum() - table["mean"].sum()) < 3 * found.statistics["reported_sd"]


def test_predictors_and_errors_match_the_papers_formulas_in_full_matrices():
    rows, data = observed(300), triangle(300, ("injury", "settles"))
    model = ClaimMixed(predictor="mean", settlement="known", settlement_age="settles")
    forecast = model.fit(data)
    _, errors, d, variance = estimates(forecast)

    latest = rows.groupby("claim_id", as_index=False).last()
    future = latest[(latest.status == "open") & (latest.year < GRID.n_ages)]
    future = future.assign(year=np.minimum(future.settles / 12, GRID.n_ages))
    (x, z), (x_new, z_new) = designs(rows), designs(future)

    def random_part(a, z_a, b, z_b):
        return np.equal.outer(a.claim_id.to_numpy(), b.claim_id.to_numpy()) * (z_a @ d @ z_b.T)

    v_inverse = np.linalg.inv(random_part(rows, z, rows, z) + variance * np.eye(len(rows)))
    covariance = np.linalg.inv(x.T @ v_inverse @ x)
    beta = covariance @ x.T @ v_inverse @ rows.log_paid.to_numpy()
    link = random_part(future, z_new, rows, z)
    log_mean = x_new @ beta + link @ v_inverse @ (rows.log_paid.to_numpy() - x @ beta)
    a = x_new - link @ v_inverse @ x
    error = a @ covariance @ a.T + random_part(future, z_new, future, z_new)
    error += variance * np.eye(len(future)) - link @ v_inverse @ link.T
    mean = np.exp(log_mean + error.diagonal() / 2)
    money = np.outer(mean, mean) * np.expm1(error)
    paid = np.exp(future.log_paid)

    found = forecast.diagnostics()
    table = pd.DataFrame(found.claims).set_index("claim_id").loc[future.claim_id]
    np.testing.assert_allclose(errors, covariance.diagonal() ** 0.5, rtol=1e-6)
    np.testing.assert_allclose(table["mean"], mean - paid, rtol=1e-6)
    np.testing.assert_allclose(table.sd, money.diagonal() ** 0.5, rtol=1e-6)
    origins = np.eye(GRID.n_origins)[future.origin]
    by_origin = (origins.T @ money @ origins).diagonal() ** 0.5
    np.testing.assert_allclose(found.by_origin["reported_sd"], by_origin, rtol=1e-5)
    assert found.statistics["reported_sd"] == pytest.approx(money.sum() ** 0.5, rel=1e-5)
    assert money.sum() > 1.1 * money.trace()

    medians = replace(model, predictor="median").fit(data).diagnostics()
    expected = (np.exp(log_mean) - paid).sum()
    assert medians.statistics["reported_reserve"] == pytest.approx(expected, rel=1e-6)


def test_gibbs_agrees_with_reml():
    data = triangle(1000)
    reml = ClaimMixed(predictor="mean").fit(data)
    gibbs = ClaimMixed(predictor="mean", estimation="gibbs", chains=2, iterations=400).fit(data)
    (beta, errors, d, variance), posterior = estimates(reml), estimates(gibbs)
    assert (np.abs(posterior[0] - beta) < 0.2 * errors).all()
    np.testing.assert_allclose(posterior[1], errors, rtol=0.1)
    # The data say little of D itself where its terms are collinear, so compare what it implies.
    z = designs(observed(1000))[1][:20]
    np.testing.assert_allclose(z @ posterior[2] @ z.T, z @ d @ z.T, rtol=0.05)
    assert not any("not converged" in note for note in gibbs.diagnostics().notes)
    assert posterior[3] == pytest.approx(variance, rel=0.03)
    assert gibbs.reserve.sum() == pytest.approx(reml.reserve.sum(), rel=0.03)
    assert gibbs.prediction_error().total == pytest.approx(reml.prediction_error().total, rel=0.2)


def test_short_chains_warn_that_they_have_not_converged():
    found = ClaimMixed(estimation="gibbs", iterations=20).fit(triangle(300)).diagnostics()
    assert found.statistics["effective_sample_size"] < 100
    assert any("not converged" in note for note in found.notes)


@pytest.mark.parametrize("predictor", ["mean", "median"])
def test_draws_of_the_papers_predictors_have_their_moments(predictor):
    forecast = ClaimMixed(predictor=predictor).fit(triangle(1000))
    draws, error = reserve_draws(forecast, stream(0), 40_000)[0], forecast.prediction_error()
    sd = np.append(error.by_origin, error.total)
    expected = np.append(forecast.reserve, forecast.reserve.sum())
    assert (np.abs(draws.mean(axis=1) - expected) <= 0.02 * sd).all()
    np.testing.assert_allclose(draws.std(axis=1), sd, rtol=0.03)
