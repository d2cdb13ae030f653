"""The paid-incurred chain beyond the paper's figures: paths, the last gap, priors, rough data."""

from dataclasses import replace

import numpy as np
import pytest

from runoff.models import MODELS, Declined, Selections, Triangle
from runoff.models.numerics.draws import reserve_draws, stream
from support.data import paper_triangle, schedule_p
from support.synthetic import grid_of

PLUG_IN = ["pic", "pic_paid", "pic_incurred"]
DAHMS = paper_triangle("dahms_paid_incurred")


def parameters(forecast):
    return {p.name: p.value for p in forecast.diagnostics().parameters}


def notes(forecast):
    return " ".join(forecast.diagnostics().notes)


def edited(triangle, place, **values):
    changes = {name: getattr(triangle, name).copy() for name in values}
    for name, value in values.items():
        changes[name][place] = value
    return replace(triangle, **changes)


def simulated(rng, n_origins):
    """A square from the model itself, with incurred 30% above paid at the last age."""
    paid = rng.normal([7, 0.6, 0.3, 0.15, 0.1], [0.2, 0.1, 0.06, 0.04, 0.03], (n_origins, 5))
    paid = paid.cumsum(axis=1)
    back = rng.normal([0.26, 0, -0.02, -0.05, -0.2], [0.02, 0.01, 0.02, 0.03, 0.06], paid.shape)
    return np.exp(paid), np.exp(paid[:, -1:] + back.cumsum(axis=1)[:, ::-1])


def kriged(triangle, sds):
    """Log mean and covariance of future log paid, by dense generalised least squares on all cells.

    Also the log likelihood of the standard deviations, the step means integrated out.
    """
    n, ages = triangle.grid.shape
    to_paid = np.hstack([np.tri(ages), np.zeros((ages, ages))])
    to_incurred = np.hstack([np.ones((ages, ages)), -np.tri(ages).T])
    to_incurred[:, -1] = 1
    one = np.vstack([to_paid, to_incurred])
    design, covariance = np.tile(one, (n, 1)), np.kron(np.eye(n), one * sds**2 @ one.T)
    logs = np.log(np.hstack([triangle.paid, triangle.incurred])).ravel()
    seen = np.isfinite(logs)
    wanted = np.hstack([triangle.grid.future, np.zeros((n, ages), bool)]).ravel()
    inverse, x = np.linalg.inv(covariance[seen][:, seen]), design[seen]
    error = np.linalg.inv(x.T @ inverse @ x)
    theta = error @ x.T @ inverse @ logs[seen]
    residual = logs[seen] - x @ theta
    gain = covariance[wanted][:, seen] @ inverse
    left = design[wanted] - gain @ x
    spread = covariance[wanted][:, wanted] - gain @ covariance[seen][:, wanted]
    determinants = np.linalg.slogdet(inverse)[1] + np.linalg.slogdet(error)[1]
    log_likelihood = (determinants - residual @ inverse @ residual) / 2
    return design[wanted] @ theta + gain @ residual, spread + left @ error @ left.T, log_likelihood


def standard_deviations(forecast):
    found = parameters(forecast)
    return np.array([v for name, v in found.items() if name.startswith(("sigma", "tau", "gap_sd"))])


def test_every_cell_and_the_error_match_a_dense_calculation_when_there_is_a_gap():
    triangle = DAHMS.cut(3)
    forecast = MODELS["pic"]().fit(triangle)
    mean, covariance, _ = kriged(triangle, standard_deviations(forecast))
    expected = np.exp(mean + covariance.diagonal() / 2)
    cumulative = triangle.latest_paid[:, None] + forecast.mean.cumsum(axis=1)
    np.testing.assert_allclose(cumulative[triangle.grid.cells], expected, rtol=1e-8)
    last = triangle.grid.cells[1] == triangle.grid.n_ages - 1
    variance = expected[last] @ np.expm1(covariance[last][:, last]) @ expected[last]
    assert forecast.prediction_error().total == pytest.approx(np.sqrt(variance))
    assert "has not met incurred at 84 months" in notes(forecast)

    paths = np.zeros((*triangle.grid.shape, 20_000))
    paths[triangle.grid.cells] = forecast.sample(stream(0), 20_000)
    logs = np.log(triangle.latest_paid[:, None, None] + paths.cumsum(axis=1))[triangle.grid.cells]
    sd = np.sqrt(covariance.diagonal())
    np.testing.assert_allclose((np.cov(logs) - covariance) / np.outer(sd, sd), 0, atol=0.05)


@pytest.mark.parametrize("name", [*PLUG_IN, "pic_mcmc"])
@pytest.mark.parametrize("rough", [False, True])
def test_draws_agree_with_the_mean_in_every_cell(name, rough):
    triangle = edited(DAHMS.cut(2), np.s_[7, 0], paid=-10) if rough else DAHMS
    forecast = MODELS[name]().fit(triangle)
    draws = forecast.sample(stream(1), 20_000).astype(float)
    difference = draws.mean(axis=1) - forecast.mean[triangle.grid.cells]
    assert (np.abs(difference) <= 4 * draws.std(axis=1) / np.sqrt(20_000)).all()
    assert draws.sum(axis=0).std() == pytest.approx(forecast.prediction_error().total, rel=0.03)


@pytest.mark.parametrize("name", PLUG_IN)
def test_errors_are_standard_on_data_from_the_model_with_a_large_gap(name):
    rng, grid, errors = np.random.default_rng(0), grid_of(30, 5), []
    for _ in range(300):
        paid, incurred = simulated(rng, 30)
        triangle = Triangle(grid, paid, incurred)
        forecast = MODELS[name]().fit(triangle)
        error = (paid[:, -1] - triangle.latest_paid - forecast.reserve).sum()
        errors.append(error / forecast.prediction_error().total)
    assert abs(np.mean(errors)) < 0.2
    assert np.std(errors) == pytest.approx(1, abs=0.15)


def test_the_sampler_matches_importance_sampling_of_the_dense_likelihood():
    triangle, rng = DAHMS.cut(6), np.random.default_rng(2)
    plug_in = standard_deviations(MODELS["pic"]().fit(triangle))
    sds = plug_in * rng.gamma(4, 1 / 4, (3000, len(plug_in)))
    sds[:, 0] = plug_in[0]
    weights = np.exp([kriged(triangle, sd)[2] for sd in sds])
    forecast = MODELS["pic_mcmc"](cv=0.5).fit(triangle)
    np.testing.assert_allclose(
        standard_deviations(forecast), weights @ sds / weights.sum(), rtol=0.05
    )


def test_a_short_run_warns_that_it_has_not_converged():
    forecast = MODELS["pic_mcmc"](chains=2, iterations=20).fit(DAHMS)
    assert "has not converged" in notes(forecast)


def test_the_monte_carlo_error_is_the_spread_of_the_reserve_over_seeds():
    fits = [MODELS["pic_mcmc"](iterations=80, seed=seed).fit(DAHMS) for seed in range(12)]
    stated = np.mean([fit.diagnostics().statistics["monte_carlo_error"] for fit in fits])
    assert stated == pytest.approx(np.std([fit.reserve.sum() for fit in fits], ddof=1), rel=0.5)


def test_a_prior_is_weighted_by_credibility():
    ratios = np.log(DAHMS.paid[:9, 1] / DAHMS.paid[:9, 0])
    credibility = 9 / (9 + ratios.var(ddof=1) / 0.02**2)
    forecast = MODELS["pic_paid"](paid_prior_factors=(1.5,), paid_prior_sds=(0.02,)).fit(DAHMS)
    expected = credibility * ratios.mean() + (1 - credibility) * np.log(1.5)
    assert parameters(forecast)["phi_1"] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["pic", "pic_incurred", "pic_mcmc"])
def test_a_firm_incurred_prior_prevails_and_a_vague_one_leaves_a_factor_free(name):
    model = MODELS[name](incurred_prior_factors=(9, 1.01), incurred_prior_sds=(100, 1e-6))
    found = parameters(model.fit(DAHMS))
    assert found["psi_1"] == pytest.approx(np.log(1.01), rel=1e-4)
    own = np.log(DAHMS.incurred[:9, 1] / DAHMS.incurred[:9, 0]).mean()
    assert found["psi_0"] == pytest.approx(own, abs=0.02)


def test_an_age_without_link_ratios_is_declined_unless_a_prior_covers_it():
    triangle = replace(DAHMS, selections=Selections(excluded_links=((0, 8),)))
    with pytest.raises(Declined, match="paid link ratio from 108 months"):
        MODELS["pic_paid"]().fit(triangle)
    model = MODELS["pic_paid"](paid_prior_factors=(1.1,) * 9, paid_prior_sds=(0.01,) * 9)
    assert model.fit(triangle).reserve[1] == pytest.approx(0.1 * DAHMS.latest_paid[1], rel=0.01)


def test_an_excluded_origin_does_not_move_the_others():
    triangle = replace(DAHMS, selections=Selections(excluded_origins=(5,)))
    moved = edited(triangle, np.s_[5, 4], incurred=9e6)
    for name in ("pic", "pic_incurred"):
        before, after = (MODELS[name]().fit(t).reserve for t in (triangle, moved))
        np.testing.assert_allclose(np.delete(after, 5), np.delete(before, 5))
        assert after[5] > 2 * before[5]


@pytest.mark.parametrize("paid", [0, -5000])
def test_an_origin_with_nothing_paid_is_developed_from_its_incurred(paid):
    forecast = MODELS["pic"]().fit(edited(DAHMS, np.s_[9, 0], paid=paid))
    factor = np.exp(np.nanmean(np.diff(np.log(DAHMS.incurred)), axis=0).sum())
    assert forecast.reserve[9] + paid == pytest.approx(DAHMS.incurred[9, 0] * factor, rel=0.02)
    assert "Incurred alone is developed where paid is unknown or not positive" in notes(forecast)
    assert "not positive: origin 2010" in notes(forecast)


def test_an_origin_without_incurred_is_developed_from_its_paid():
    triangle = edited(DAHMS, np.s_[9, 0], incurred=np.nan)
    forecast = MODELS["pic"]().fit(triangle)
    phi, sigma = (
        [parameters(forecast)[f"{x}_{j}"] for j in range(1, 10)] for x in ("phi", "sigma")
    )
    ultimate = DAHMS.paid[9, 0] * np.exp(sum(phi) + np.square(sigma).sum() / 2)
    assert forecast.reserve[9] + DAHMS.paid[9, 0] == pytest.approx(ultimate, rel=0.005)
    assert "Paid alone" in notes(forecast)


def test_an_empty_origin_has_no_reserve_and_says_so():
    forecast = MODELS["pic"]().fit(edited(DAHMS, np.s_[6], paid=0, incurred=0))
    assert not forecast.mean[6].any()
    assert not reserve_draws(forecast, stream(0), 50)[0][6].any()
    assert "No payments are forecast" in notes(forecast)


def test_settled_origins_keep_next_to_no_reserve_when_late_factors_are_one():
    settled = np.broadcast_to(DAHMS.paid[:, 4:5], (10, 6))
    triangle = edited(DAHMS, np.s_[:, 4:], paid=settled, incurred=settled)
    forecast = MODELS["pic"]().fit(triangle)
    assert (np.abs(forecast.reserve[:6]) < 1e-3 * triangle.latest_paid[:6]).all()
    assert (forecast.reserve[6:] > 0).all()


def test_link_ratios_that_vary_wildly_are_declined():
    with pytest.raises(Declined, match="vary too widely"):
        MODELS["pic_paid"]().fit(edited(DAHMS, np.s_[3, 0], paid=1))


@pytest.mark.parametrize(
    "options",
    [
        {"paid_prior_factors": (1.2,)},
        {"paid_prior_factors": (0,), "paid_prior_sds": (1,)},
        {"incurred_prior_factors": (1,), "incurred_prior_sds": (np.nan,)},
        {"sigma_scale": 0},
        {"tau_scale": np.inf},
        {"cv": 0},
        {"chains": 1},
        {"iterations": 3},
    ],
)
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(ValueError, match=next(iter(options)).removesuffix("factors")):
        MODELS["pic_mcmc"](**options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("data", "share"), [("panel", 0.95), ("all_insurers", 0.5)])
@pytest.mark.parametrize("cut", [0, 4])
def test_real_triangles_get_a_finite_forecast_or_a_reason(data, share, cut):
    triangles, fitted = schedule_p(data).values(), 0
    for triangle in triangles:
        try:
            forecast = MODELS["pic"]().fit(triangle.cut(cut))
        except Declined:
            continue
        fitted += 1
        assert np.isfinite(forecast.sample(stream(0), 20)).all()
        assert np.isfinite(forecast.prediction_error().total)
    assert fitted >= share * len(triangles)
