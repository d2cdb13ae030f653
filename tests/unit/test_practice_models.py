"""The methods that use priors or incurred amounts, against hand calculations and known truths."""

from dataclasses import replace

import numpy as np
import pytest

from runoff.models import Declined, Selections, Triangle
from runoff.models.development.links import paid_links
from runoff.models.development.priors import prior_ultimates
from runoff.models.families.classical import (
    Benktander,
    BornhuetterFerguson,
    CapeCod,
    Dahms,
    Mack,
    MackIncurred,
    OdpBootstrap,
)
from runoff.models.numerics.draws import reserve_draws, stream
from support.data import paper_triangle
from support.synthetic import grid_of, synthetic_triangle

N = np.nan
# Factors 2 and 1.25, so 40%, 80% and 100% are paid by each age.
SMALL = Triangle.from_array([[40, 80, 100], [60, 120, N], [20, N, N]], premium=[200, 200, 100])
INCURRED = [[100, 110, 110], [140, 154, N], [60, N, N]]


def test_cape_cod_takes_paid_over_used_up_premium():
    ratio = 240 / (200 + 160 + 40)
    np.testing.assert_allclose(CapeCod().fit(SMALL).reserve, [0, 40 * ratio, 60 * ratio])


def test_cape_cod_with_decay_leans_on_nearby_origins():
    ratio = (25 + 60 + 20) / (50 + 80 + 40)
    assert CapeCod(decay=0.5).fit(SMALL).reserve[-1] == pytest.approx(60 * ratio)


def test_without_a_prior_the_loss_ratio_is_that_of_earlier_origins():
    forecast = BornhuetterFerguson().fit(SMALL)
    np.testing.assert_allclose(forecast.reserve, [0, 40 * 0.5, 60 * 220 / 360])
    assert "without a prior" in forecast.diagnostics().notes[-1]


def test_a_selected_loss_ratio_comes_before_the_input_and_that_before_premium():
    triangle = replace(
        SMALL, prior_ultimate=[N, 130, 70], selections=Selections(prior_loss_ratios={2: 0.9})
    )
    np.testing.assert_allclose(BornhuetterFerguson().fit(triangle).reserve, [0, 26, 54])
    priors = prior_ultimates(triangle, paid_links(triangle).pattern)
    np.testing.assert_allclose(priors, [120, 130, 90])


def test_benktander_lies_between_the_prior_and_the_chain_ladder():
    triangle = replace(SMALL, prior_ultimate=[100, 130, 70])
    assert Benktander().fit(triangle).reserve[-1] == pytest.approx(0.4 * 30 + 0.6 * 42)
    assert Benktander(iterations=1).fit(triangle).reserve[-1] == pytest.approx(42)
    assert Benktander(iterations=100).fit(triangle).reserve[-1] == pytest.approx(30)


def test_an_origin_without_premium_follows_the_chain_ladder_and_says_so():
    forecast = CapeCod().fit(replace(SMALL, premium=[200, 200, 0]))
    assert forecast.reserve[-1] == pytest.approx(30)
    assert "2003" in forecast.diagnostics().notes[-1]


@pytest.mark.parametrize("model", [BornhuetterFerguson(), CapeCod(), Benktander()], ids=repr)
def test_the_prediction_error_is_the_size_of_the_real_errors(model):
    rng, grid = np.random.default_rng(0), grid_of(10)
    quotas = np.array([25, 25, 16, 11, 8, 6, 4, 2.5, 1.5, 1]) / 100
    errors, variances = [], []
    for _ in range(400):
        expected = 700 * rng.lognormal(0, 0.1, (10, 1)) * quotas
        paid = rng.gamma(expected / 1.5, 1.5).cumsum(axis=1)
        triangle = Triangle(grid, paid, premium=np.full(10, 1000))
        forecast = model.fit(triangle)
        errors.append((paid[:, -1] - triangle.latest_paid - forecast.reserve).sum())
        variances.append(forecast.prediction_error().total ** 2)
    assert np.sqrt(np.mean(variances) / np.mean(np.square(errors))) == pytest.approx(1, abs=0.15)


def test_mack_on_incurred_leaves_out_what_is_still_open_at_the_last_age():
    forecast = MackIncurred().fit(replace(SMALL, incurred=INCURRED))
    # Of 110 incurred, 40, 80 and 100 are paid by each age. The origins have 34 and 46 outstanding.
    expected = [[0, 0, 34 * 20 / 30], [0, 46 * 40 / 70, 46 * 20 / 70]]
    np.testing.assert_allclose(forecast.mean[1:], expected)


def test_mack_on_incurred_is_mack_on_paid_without_case_reserves():
    triangle = paper_triangle("taylor_ashe")
    on_paid, on_incurred = (
        model.fit(replace(triangle, incurred=triangle.paid)) for model in (Mack(), MackIncurred())
    )
    np.testing.assert_allclose(on_incurred.mean, on_paid.mean)
    assert on_incurred.prediction_error().total == pytest.approx(2_447_095, abs=0.5)


def test_dahms_pays_out_of_case_reserves():
    forecast = Dahms().fit(replace(SMALL, incurred=INCURRED))
    # Case reserves of 140 paid 100 and left 64; then 30 paid 20.
    expected = [[0, 0, 34 * 20 / 30], [0, 40 * 100 / 140, 40 * 64 / 140 * 20 / 30]]
    np.testing.assert_allclose(forecast.mean[1:], expected)


def test_dahms_declines_without_case_reserves():
    with pytest.raises(Declined, match="no case reserves"):
        Dahms().fit(replace(SMALL, incurred=SMALL.paid))


def test_the_bootstrap_ignores_an_excluded_outlier():
    triangle = synthetic_triangle()
    paid = triangle.paid.copy()
    paid[2, 4:] += 2 * paid[2, 3]
    shocked = replace(triangle, paid=paid)
    excluded = replace(shocked, selections=Selections(excluded_origins=(2,)))
    plain, wide, mended = (
        reserve_draws(OdpBootstrap().fit(t), stream(0), 2000)[0][3:-1].sum(axis=0).std()
        for t in (triangle, shocked, excluded)
    )
    assert wide > 3 * plain
    assert mended == pytest.approx(plain, rel=0.25)


def test_the_bootstrap_keeps_its_dispersion_when_a_factor_is_selected():
    triangle = synthetic_triangle()
    selected = replace(triangle, selections=Selections(factors={1: 1.2}))
    plain, forecast = (OdpBootstrap().fit(t) for t in (triangle, selected))
    assert forecast.fit.dispersion == plain.fit.dispersion
    total = reserve_draws(forecast, stream(0), 2000)[0][-1]
    assert total.mean() == pytest.approx(Mack().fit(selected).reserve.sum(), rel=0.01)


@pytest.mark.parametrize(
    ("model", "option"),
    [
        (CapeCod, {"decay": 0}),
        (Benktander, {"iterations": 0}),
        (BornhuetterFerguson, {"prior_years": 0}),
        (OdpBootstrap, {"process": "normal"}),
    ],
)
def test_bad_options_are_named(model, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        model(**option)
