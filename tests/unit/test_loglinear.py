"""The log-linear models against independent calculations and known truths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import hyp0f1

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.settings import Settings
from runoff.models import MODELS, Declined, Selections, Triangle
from runoff.models.families.loglinear.kalman import StateModel, filter_diagonals
from runoff.models.families.loglinear.lattice import lattice_autoregression
from runoff.models.families.loglinear.unbiased import finney
from runoff.models.numerics.draws import reserve_draws, stream
from runoff.tasks.segments.models import chosen_models
from support.data import paper_triangle, schedule_p
from support.synthetic import grid_of, synthetic_triangle

ASHE = paper_triangle("taylor_ashe")
STANDARD = ("unbiased", "bayes", "empirical_bayes", "kalman")


def fit(name, triangle=ASHE, **options):
    return MODELS[f"loglinear_{name}"](**options).fit(triangle)


def published(forecast):
    return {parameter.name: parameter for parameter in forecast.diagnostics().parameters}


def with_increments(changes, triangle=ASHE):
    increments = triangle.increments.copy()
    for place, value in changes:
        increments[place] = value
    return replace(triangle, paid=increments.cumsum(axis=1))


ROUGH = with_increments([((0, 7), 0), ((1, 6), -90_000), ((3, 5), 0), ((0, 9), -20_000)])


def two_way(triangle=ASHE):
    """Origin, age, log payment per exposure and chain-ladder design of each known cell."""
    i, j = np.nonzero(~triangle.grid.future)
    design = np.column_stack([np.ones(len(i)), np.eye(10)[i, 1:], np.eye(10)[j, 1:]])
    return i, j, np.log(triangle.increments[i, j] / triangle.exposure[i]), design


def restricted_deviance(logs, design, covariance):
    inverse = np.linalg.inv(covariance)
    gram = design.T @ inverse @ design
    errors = logs - design @ np.linalg.solve(gram, design.T @ inverse @ logs)
    return np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(gram)[1] + errors @ inverse @ errors


@pytest.mark.parametrize("freedom", [2, 9, 36, 7000])
def test_finneys_function_is_the_hypergeometric_one(freedom):
    t = np.linspace(-4, 6, 21)
    expected = hyp0f1(freedom / 2, freedom * t / 2) if freedom < 100 else np.exp(t - t**2 / freedom)
    np.testing.assert_allclose(finney(freedom, t), expected, rtol=1e-9 if freedom < 100 else 1e-4)


def test_unbiased_reserves_average_to_the_truth_where_maximum_likelihood_overshoots():
    grid, rng, variance = grid_of(5), np.random.default_rng(1), 0.3
    medians = np.outer(np.linspace(1, 2, 5), [5, 8, 4, 2, 1])
    truth = (medians * np.exp(variance / 2))[grid.future].sum()
    reserves = []
    for noise in rng.normal(0, np.sqrt(variance), (150, 5, 5)):
        pair = [Triangle(grid, (medians * np.exp(e)).cumsum(axis=1)) for e in (noise, -noise)]
        reserves.append([np.mean([fit(n, t).mean.sum() for t in pair]) for n in ("unbiased", "ml")])
    unbiased, likeliest = (np.mean(reserves, axis=0) - truth) / np.std(reserves, axis=0) * 150**0.5
    assert abs(unbiased) < 3 < likeliest


def test_link_ratios_and_proportions_follow_section_2_8():
    _, _, logs, design = two_way()
    estimate, squares = np.linalg.lstsq(design, logs)[:2]
    covariance = (squares / 36 * np.linalg.inv(design.T @ design))[10:, 10:]

    def pattern(beta):
        amounts = np.exp(np.append(0, beta))
        return np.append(1 + amounts[1:] / amounts.cumsum()[:-1], amounts / amounts.sum())

    beta = estimate[10:]
    slopes = np.array([pattern(beta + h) - pattern(beta - h) for h in 1e-6 * np.eye(9)]).T / 2e-6
    ages = ASHE.grid.ages
    found = published(fit("ml"))
    rows = [found[f"link_ratio_{a}"] for a in ages[:-1]] + [found[f"proportion_{a}"] for a in ages]
    np.testing.assert_allclose([row.value for row in rows], pattern(beta))
    errors = np.sqrt(np.diag(slopes @ covariance @ slopes.T))
    np.testing.assert_allclose([row.standard_error for row in rows], errors, rtol=1e-6)


def test_least_squares_row_curves_are_those_of_figure_3_26():
    found = published(
        fit(
            "unbiased",
            Triangle(replace(ASHE.grid, n_origins=5), ASHE.paid[:5], exposure=ASHE.exposure[:5]),
            design="row_curves",
            min_curve_cells=3,
        )
    )
    for origin, printed in {1: (6.440, 1.522, -0.559), 4: (6.288, 2.978, -1.072)}.items():
        curve = [found[f"{kind}_{origin}"].value for kind in ("nu", "b", "gamma")]
        assert curve == pytest.approx(printed, abs=1e-3)


def test_short_origins_share_the_last_curve():
    forecast = fit("unbiased", design="row_curves")
    per_unit = forecast.mean[:, -1] / ASHE.exposure
    np.testing.assert_allclose(per_unit[5:], per_unit[4])
    assert per_unit[3] != pytest.approx(per_unit[4], rel=0.01)


def test_a_prior_on_one_parameter_overrides_its_kind_and_an_idle_one_is_reported():
    priors = (("alpha_10", 2.0, 1e-9), ("alpha", 0.3, 1e-9), ("alpha_30", 0, 1))
    forecast = fit("bayes", priors=priors)
    found = published(forecast)
    assert (found["alpha_9"].value, found["alpha_10"].value) == pytest.approx((0.3, 2), abs=1e-5)
    assert any("alpha_30" in note for note in forecast.diagnostics().notes)


def test_state_variances_maximise_the_marginal_likelihood():
    i, j, logs, _ = two_way()
    static = np.column_stack([np.ones(55), i > 0, j > 0])
    walks = [np.maximum(np.minimum.outer(k, k) - 1, 0) for k in (i, j)]

    def deviance(x):
        return restricted_deviance(logs, static, np.tensordot(np.exp(x), [*walks, np.eye(55)], 1))

    best = np.exp(minimize(deviance, [-4, -2, -2]).x)
    found = fit("kalman", dynamic="rows_and_columns").diagnostics().statistics
    variances = [found[name] for name in ("row_variance", "column_variance", "sigma2")]
    np.testing.assert_allclose(variances, best, rtol=2e-3)


def test_the_filter_holds_after_each_diagonal_what_a_fit_at_that_date_would():
    options = {"observation_variance": 0.116, "row_variance": 0.0289}
    forecast = fit("kalman", **options)
    model = StateModel({"alpha": 0.0289}, 0.116, ())
    states = [state for _, _, state in filter_diagonals(forecast.data, forecast.fit, model)]
    first = forecast.diagnostics().by_origin["alpha_first_estimate"]
    for steps in (0, 1, 5):
        then = published(fit("kalman", ASHE.cut(steps), **options))
        for name, value in zip(forecast.fit.design.names, states[9 - steps], strict=True):
            assert name not in then or value == pytest.approx(then[name].value, abs=1e-6)
        assert first[9 - steps] == pytest.approx(then[f"alpha_{10 - steps}"].value, abs=1e-6)


def test_one_step_errors_are_standard_normal_and_show_a_shock():
    triangle = synthetic_triangle(grid_of(20))
    calm = fit("kalman", triangle).diagnostics()
    assert calm.statistics["one_step_error_rms"] == pytest.approx(1, abs=0.1)
    latest = triangle.grid.period == 0
    shocked = with_increments([(latest, 2 * triangle.increments[latest])], triangle)
    errors = fit("kalman", shocked).diagnostics().by_origin["latest_one_step_error"]
    assert np.isnan(errors[0])
    assert errors[1:].mean() > 2


def test_the_two_dimensional_model_is_the_recursion_of_section_5_1_4():
    # Each state as a sum of steps; a step's variance is a mix of the horizontal and the vertical.
    horizontal, vertical = np.zeros((2, 10, 10, 200))
    mixes = []

    def step(*mix):
        mixes.append(mix)
        return np.eye(200)[len(mixes) - 1]

    for i, j in np.ndindex(10, 10):
        if i > 1 and j > 0:
            horizontal[i, j] = horizontal[i - 1, j] + step(1, 0)
            vertical[i, j] = vertical[i, j - 1] + step(0, 1)
        elif i > 0 and (i, j) != (1, 0):
            before = (i, j - 1) if j else (i - 1, j)
            horizontal[i, j] = vertical[i, j] = horizontal[before] + step(1, 1)
    sums = (horizontal + vertical).reshape(100, -1)[:, : len(mixes)]
    i, j = np.divmod(np.arange(100), 10)
    static = np.column_stack([np.eye(10)[j], i > 0])
    logs, past = two_way()[2], ~ASHE.grid.future.ravel()

    def covariance(h, v, noise):
        return sums * (np.array(mixes) @ [h, v]) @ sums.T + noise * np.eye(100)

    joint = covariance(0.004, 0.01, 0.09) + 1e6 * static @ static.T
    gain = np.linalg.solve(joint[past][:, past], joint[past][:, ~past]).T
    spread = np.diag(joint[~past][:, ~past] - gain @ joint[past][:, ~past])
    given = {"horizontal_variance": 0.004, "vertical_variance": 0.01, "observation_variance": 0.09}
    found = fit("two_dimensional", **given).mean / ASHE.exposure[:, None]
    np.testing.assert_allclose(found[ASHE.grid.future], np.exp(gain @ logs + spread / 2), rtol=1e-5)

    def deviance(variances):
        return restricted_deviance(logs, static[past], covariance(*variances)[past][:, past])

    best = minimize(lambda x: deviance(x**2), [0.05, 0.05, 0.3]).fun
    estimated = fit("two_dimensional").diagnostics().statistics
    names = ("horizontal_variance", "vertical_variance", "sigma2")
    assert deviance([estimated[name] for name in names]) == pytest.approx(best, abs=1e-3)


def test_the_two_dimensional_model_steps_aside_on_a_monthly_triangle():
    with pytest.raises(Declined) as caught:
        fit("two_dimensional", synthetic_triangle(grid_of(60, origin_months=1)))
    assert caught.value.reason == "too_large"


def test_lattice_autoregression_recovers_the_process_of_example_5_2_2_1():
    values = np.random.default_rng(0).normal(size=(90, 90))
    assert lattice_autoregression(values).aic_gain < 5
    for i, j in np.ndindex(88, 89):
        values[i + 2, j + 1] += 0.6 * values[i + 1, j + 1] - 0.2 * values[i, j + 1]
        values[i + 2, j + 1] += 0.1 * values[i + 2, j]
    found = lattice_autoregression(values).coefficients
    truth = {(1, 0): 0.6, (2, 0): -0.2, (0, 1): 0.1}
    assert found.keys() >= truth.keys()
    assert found == pytest.approx(dict.fromkeys(found, 0) | truth, abs=0.04)


def test_residuals_reveal_a_design_that_misses_the_origin_effects():
    triangle = synthetic_triangle(grid_of(15))
    uneven = replace(triangle, paid=triangle.paid * np.resize([1, 2, 3], 15)[:, None])
    for design, patterned in (("gamma_curve", True), ("chain_ladder", False)):
        notes = fit("bayes", uneven, design=design).diagnostics().notes
        assert any("correlated" in note for note in notes) == patterned


@pytest.mark.parametrize("months", [12, 3])
def test_an_inflation_index_is_taken_out_and_put_back(months):
    real = synthetic_triangle(grid_of(10, step_months=months))
    # Years from the middle of 2010; before the middle of 2001 the index is flat.
    years = np.maximum(0.5 + (real.grid.period - 0.5) * months / 12, -9)
    prices = np.where(years > 0, 1.03, 1.1) ** years
    inflated = replace(real, paid=(real.increments * prices).cumsum(axis=1))
    index = (*((2001 + k, 70 * 1.1**k) for k in range(10)), (2011, 9999.0))
    found = fit("unbiased", inflated, inflation_index=index, future_inflation=0.03)
    np.testing.assert_allclose(found.mean, fit("unbiased", real).mean * prices)
    with pytest.raises(Declined, match="no value for 2001"):
        fit("unbiased", inflated, inflation_index=index[1:])


def test_exposure_gives_way_to_premium_and_then_to_nothing():
    def reserve(**inputs):
        return fit("empirical_bayes", Triangle(ASHE.grid, ASHE.paid, **inputs)).mean.sum()

    holed = np.where(np.arange(10) == 3, 0, ASHE.exposure)
    by_exposure = reserve(exposure=ASHE.exposure, premium=np.arange(1, 11))
    assert by_exposure == pytest.approx(16_280_338, rel=1e-3)
    assert reserve(exposure=holed, premium=ASHE.exposure) == by_exposure
    assert reserve(exposure=holed) == reserve() != pytest.approx(by_exposure, rel=0.01)


@pytest.mark.parametrize("nonpositive", ["two_part", "shift"])
@pytest.mark.parametrize("name", STANDARD)
def test_treatments_keep_moments_and_draws_together_in_any_currency(name, nonpositive):
    forecast = fit(name, ROUGH, nonpositive=nonpositive)
    draws = reserve_draws(forecast, stream(0), 40_000)[0]
    error = forecast.prediction_error()
    sd = np.append(error.by_origin, error.total)
    np.testing.assert_allclose(draws.std(axis=1), sd, rtol=0.08)
    assert (abs(draws.mean(axis=1)[:-1] - forecast.reserve) <= 0.02 * sd[:-1]).all()
    cents = fit(name, replace(ROUGH, paid=ROUGH.paid * 1e-7), nonpositive=nonpositive)
    np.testing.assert_allclose(cents.mean * 1e7, forecast.mean, rtol=1e-5)
    np.testing.assert_array_equal(fit(name, nonpositive=nonpositive).mean, fit(name).mean)


def test_two_part_forecasts_are_weighted_averages_as_in_section_6_2():
    increments = np.tile([100.0, 50, 20, 10, 5, -4], (9, 1))
    increments[0, 2], increments[1, 3], increments[:, 4], increments[2, 5] = 0, -5, 0, 1
    forecast = fit("bayes", Triangle(grid_of(9, 6), increments.cumsum(axis=1)))
    expected = [0, 50, 20 * 6 / 7, (5 * 10 - 5) / 6, 0, (1 - 3 * 4) / 4]
    np.testing.assert_allclose(forecast.mean[-1], expected, rtol=1e-6)
    found = published(forecast)
    names = ("chance_positive_72", "chance_negative_72", "recovery_ratio_72", "recovery_ratio_48")
    assert [found[name].value for name in names] == pytest.approx([0.25, 0.75, 4, 0.5])
    last = np.unique(forecast.sample(stream(0), 100)[-1].round(2))
    np.testing.assert_array_equal(last, [-4, 1])


def test_forecasts_that_run_away_are_declined():
    with pytest.raises(Declined, match="typical outcome"):
        fit("two_dimensional", vertical_variance=1e4)
    with pytest.raises(Declined, match="largest payment seen"):
        fit("ml", with_increments([((7, 2), 1e7)]), design="row_curves", min_curve_cells=3)


def test_the_shift_is_added_before_the_fit_and_taken_off_after():
    bare = Triangle(ROUGH.grid, ROUGH.paid)
    forecast = fit("unbiased", bare, nonpositive="shift", shift=0.5, variance="constant")
    constant = 90_000 + 0.5 * np.nanmean(abs(bare.increments))
    lifted = fit("unbiased", replace(bare, paid=(bare.increments + constant).cumsum(axis=1)))
    np.testing.assert_allclose(forecast.mean, lifted.mean - constant * bare.grid.future)
    with pytest.raises(Declined, match="zero or negative"):
        fit("unbiased", bare, nonpositive="decline")


def test_an_excluded_origin_keeps_its_level_and_does_not_move_the_others():
    excluded = replace(ASHE, selections=Selections(excluded_origins=(4,)))
    tripled = with_increments([(4, 3 * ASHE.increments[4])], excluded)
    expected = fit("unbiased", excluded).reserve * np.where(np.arange(10) == 4, 3, 1)
    np.testing.assert_allclose(fit("unbiased", tripled).reserve, expected)


@pytest.mark.parametrize("name", STANDARD)
def test_an_origin_that_has_paid_nothing_is_reserved_only_if_young_and_exposed(name):
    triangle = with_increments([(2, 0), (9, 0)])
    reserve = fit(name, triangle).reserve
    assert reserve[2] == 0
    assert reserve[9] == pytest.approx(fit(name).reserve[9], rel=0.3)
    assert fit(name, replace(triangle, exposure=None)).reserve[9] == 0


def test_settings_reach_the_options():
    given = {"dynamic": "none", "priors": [["alpha", 0.3, 0.05]], "observation_variance": 0.116}
    settings = Settings(models=["loglinear_kalman"], options={"loglinear_kalman": given})
    forecast = chosen_models(settings)["loglinear_kalman"].fit(ASHE)
    assert forecast.reserve.sum() == pytest.approx(16_719_219, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("bayes", {"priors": [["b", 2, 0.1]]}, "chain_ladder has mu"),
        ("bayes", {"priors": [["alpha_1", 0, 1]]}, "alpha_1"),
        ("bayes", {"priors": [["alpha", 0, 0]]}, "prior variance of alpha"),
        ("unbiased", {"future_inflation": 0.03}, "needs an inflation_index"),
        ("unbiased", {"inflation_index": [[2001, 1], [2001, 2]]}, "a year twice"),
        ("unbiased", {"min_curve_cells": 4}, "only to the row_curves"),
        ("empirical_bayes", {"design": "gamma_curve"}, "no row parameters"),
        ("kalman", {"column_variance": 0.4}, "column_variance has no use"),
        ("two_dimensional", {"vertical_variance": -1}, "zero or a positive"),
    ],
)
def test_options_that_make_no_sense_are_refused(name, options, words):
    with pytest.raises(Refused, match=words):
        chosen_models(Settings(options={f"loglinear_{name}": options}))


@pytest.mark.parametrize("name", STANDARD)
@pytest.mark.filterwarnings("error")
def test_forecasts_are_sane_on_real_insurers(name):
    sane = 0
    for triangle in schedule_p().values():
        try:
            forecast = fit(name, triangle)
        except Declined:
            continue
        premium = triangle.premium.sum()
        sane += 0 <= forecast.mean.sum() < premium and forecast.prediction_error().total < premium
    assert sane >= 190


def test_empirical_bayes_warns_that_without_exposure_it_runs_low_on_a_growing_book():
    priced = fit("empirical_bayes", book := synthetic_triangle(grid_of(20)))
    unpriced = fit("empirical_bayes", replace(book, premium=None, exposure=None))
    assert unpriced.reserve.sum() < priced.reserve.sum()
    assert not priced.diagnostics().notes
    assert "runs low on a growing book" in unpriced.diagnostics().notes[-1]
