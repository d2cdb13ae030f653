"""Tails: their size, their uncertainty, and the forecasts that carry them."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from runoff.data_contracts.settings import Settings
from runoff.models import MODELS, Triangle
from runoff.models.development.links import paid_links
from runoff.models.numerics.draws import reserve_draws, stream
from runoff.models.tail import curve_links, fitted_tail
from runoff.tasks.fit.adjustment import Adjustment
from support.data import paper_triangle
from support.runs import run
from support.synthetic import grid_of, synthetic_triangle

ASHE = paper_triangle("taylor_ashe")
AGES = np.arange(1, 60)
CURVES = {"exponential": 0.8 * np.exp(-0.4 * AGES), "inverse_power": 0.8 * AGES**-2.0}


def tailed(triangle, name="mack", **tail):
    return Adjustment(triangle, Settings(tail={"method": "none"} | tail).tail).apply(
        MODELS[name]().fit(triangle)
    )


def published(triangle, table, **tail):
    rows = run(triangle, tail=tail, simulations=100, blend={"diagonals": 0}).table(table)
    return rows[rows.model.isna()].reset_index() if table == "notes" else rows


def with_growth(growth, grid=ASHE.grid):
    return Triangle(grid, np.tile(100 * np.append(1, 1 + growth).cumprod(), (grid.n_origins, 1)))


def test_a_given_factor_multiplies_every_ultimate():
    plain, forecast = tailed(ASHE), tailed(ASHE, method="factor", factor=1.05)
    ultimate = ASHE.latest_paid + plain.reserve
    np.testing.assert_allclose(forecast.reserve, 1.05 * ultimate - ASHE.latest_paid)
    np.testing.assert_array_equal(forecast.mean[:, :10], plain.mean)
    assert forecast.prediction_error().total == pytest.approx(1.05 * 2_447_095)


def test_a_given_standard_error_is_that_of_the_oldest_origins_factor():
    forecast = tailed(ASHE, method="factor", factor=1.05, standard_error=0.02)
    assert forecast.prediction_error().by_origin[0] == pytest.approx(0.02 * ASHE.latest_paid[0])


@pytest.mark.parametrize("curve", CURVES)
def test_an_exact_curve_is_carried_on(curve):
    growth = CURVES[curve]
    tail = fitted_tail(paid_links(with_growth(growth[:9])), curve, 12, 50)
    assert tail.factor == pytest.approx((1 + growth[9:]).prod())
    assert tail.growth[0] == pytest.approx(growth[9])
    assert len(tail.growth) == 10
    drawn = curve_links(paid_links(with_growth(growth[:9])), curve, 12, 12.0 * AGES)
    np.testing.assert_allclose(drawn, 1 + growth)


@pytest.mark.parametrize("curve", CURVES)
def test_a_curves_standard_error_is_its_spread_over_repeated_fits(curve):
    rng = np.random.default_rng(0)
    noisy = CURVES[curve][:9] * rng.lognormal(0, 0.15, (400, 9))
    tails = [fitted_tail(paid_links(with_growth(growth)), curve, 12, 50) for growth in noisy]
    stated = np.sqrt(np.mean([tail.standard_error**2 for tail in tails]))
    assert stated == pytest.approx(np.std([tail.factor for tail in tails]), rel=0.12)


@pytest.mark.parametrize("flat", [0, 5e-7, 1e-4])
@pytest.mark.parametrize("place", [4, 8])
def test_a_link_barely_above_one_does_not_flatten_a_curve(flat, place):
    growth = CURVES["exponential"].copy()
    growth[place] = flat
    tail = fitted_tail(paid_links(with_growth(growth[:9])), "exponential", 12, 50)
    assert tail.factor == pytest.approx((1 + growth[9:]).prod())


@pytest.mark.parametrize("name", ["mack", "cape_cod", "dahms"])
@pytest.mark.parametrize(
    "grid",
    [grid_of(10), grid_of(22, 8), grid_of(8, step_months=3, months_short=6)],
    ids=["square", "trapezoid", "mid_year"],
)
def test_draws_agree_with_the_closed_form(name, grid):
    forecast = tailed(synthetic_triangle(grid), name, method="exponential")
    forecast = pickle.loads(pickle.dumps(forecast))
    draws = reserve_draws(forecast, stream(0), 10_000)[0]
    assert forecast.grid.n_ages > grid.n_ages
    assert not forecast.mean[~forecast.grid.future].any()
    np.testing.assert_allclose(draws[:-1].mean(axis=1), forecast.reserve, rtol=0.02)
    np.testing.assert_allclose(
        draws.std(axis=1), np.append(*forecast.prediction_error()), rtol=0.06
    )


def test_an_origin_past_the_last_age_gets_only_what_is_still_to_come():
    growth = CURVES["exponential"]
    triangle = with_growth(growth[:5], grid_of(20, 6))
    whole = 100 * np.append(1, 1 + growth[:55]).cumprod()
    forecast = tailed(triangle, method="exponential")
    np.testing.assert_allclose(forecast.reserve, whole[-1] - whole[:20][::-1])


def test_one_origin_has_only_its_tail():
    triangle = Triangle(replace(ASHE.grid, n_origins=1), ASHE.paid[:1])
    draws = reserve_draws(tailed(triangle, method="factor", factor=1.1), stream(0), 5)[0]
    np.testing.assert_allclose(draws, 0.1 * ASHE.paid[0, -1], rtol=1e-6)


@pytest.mark.parametrize(
    ("growth", "words"),
    [
        (0.01 * AGES[:9], "do not fall"),
        (0.5 * 0.99 ** AGES[:9], "above 3"),
        (np.array([0.9, 0.01, 0.9, 0.01, 0.5, 0.01, 0.3, 0.01, 0.15]), "standard error"),
        (0.5 * (AGES[:9] < 6), "did not grow"),
        (0.5 * (AGES[:9] > 7), "three link ratios"),
    ],
)
def test_a_useless_curve_is_not_applied_and_the_run_says_so(growth, words):
    triangle = with_growth(growth)
    assert tailed(triangle, method="exponential").grid == triangle.grid
    assert words in published(triangle, "notes", method="exponential").message[0]
    assert published(triangle, "factors", method="exponential").source.iloc[-1] == "none"


def test_a_segments_own_tail_replaces_the_runs():
    tail = {"method": "exponential", "segments": {"motor": {"method": "factor", "factor": 1.2}}}
    factors = run(replace(ASHE, segment="motor"), ASHE, tail=tail).table("factors")
    motor, other = (factors[factors.segment == name] for name in ("motor", ASHE.segment))
    assert motor.factor.iloc[-1] == pytest.approx(1.2)
    # chainladder 0.10.1, TailCurve()
    assert other.factor.iloc[-1] == pytest.approx(1.029499, abs=1e-6)


def test_warns_only_when_development_plainly_goes_on_and_there_is_no_tail():
    settled = with_growth(0.5 * (AGES[:9] < 6))
    assert "grew by 1.8%" in published(ASHE, "notes").message[0]
    assert published(ASHE, "notes").model.isna().all()
    assert (
        "10.0% of paid"
        in published(replace(settled, incurred=1.1 * settled.paid), "notes").message[0]
    )
    assert published(settled, "notes").empty
    assert published(ASHE, "notes", method="exponential").empty


def test_a_factor_that_the_method_does_not_use_is_noted():
    notes = published(ASHE, "notes", method="exponential", factor=1.2).message
    assert "factor of 1.2 is not used" in notes[0]
