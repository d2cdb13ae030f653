"""The models on a ledger's awkward triangles: in January, growing, or without its early years."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from runoff.models import MODELS, Triangle
from runoff.models.development.neighbours import expected_ultimates
from runoff.models.numerics.draws import reserve_draws, stream
from support.synthetic import grid_of, synthetic_square, synthetic_triangle

JANUARY = grid_of(9, months_short=11)
OWN_AMOUNTS = ["mack", "odp_bootstrap", "hayne_cape_cod", "loglinear_unbiased", "pic_paid"]


@cache
def january(earlier_paid, newest_paid):
    """A book without premium whose first month's payments are given; and the newest's future."""
    square = synthetic_square(JANUARY)
    paid, incurred = square["paid"], square["incurred"]
    paid[:, 0] = np.append(earlier_paid * np.linspace(0.8, 1.2, 8), newest_paid)
    incurred[:, 0] *= 0.05
    return Triangle(JANUARY, paid, incurred), paid[-1, -1] - newest_paid


def newest(name, triangle):
    forecast = MODELS[name]().fit(triangle)
    return forecast, reserve_draws(forecast, stream(0), 4000)[0][-2]


@pytest.mark.parametrize("name", OWN_AMOUNTS)
@pytest.mark.parametrize("paid", [(0, 0), (0, 500), (500, 0), (500, 2500)])
def test_a_method_that_multiplies_a_first_months_payments_admits_its_error(name, paid):
    triangle, truth = january(*paid)
    forecast, draws = newest(name, triangle)
    assert abs(draws.mean() - truth) < 1.5 * draws.std()
    if (error := forecast.prediction_error()) is not None:
        assert draws.std() == pytest.approx(error.by_origin[-1], rel=0.15)


def test_the_reserve_stays_the_chain_ladders_and_a_note_says_why_the_error_is_raised():
    triangle, _ = january(500, 2500)
    usual, _ = january(500, 500)
    forecast, plain = MODELS["mack"]().fit(triangle), MODELS["mack"]().fit(usual)
    assert forecast.reserve[-1] == pytest.approx(5 * plain.reserve[-1])
    errors = forecast.prediction_error().by_origin, plain.prediction_error().by_origin
    np.testing.assert_allclose(errors[0][:-1], errors[1][:-1])
    assert "neighbouring origins suggest, for: 2009." in forecast.diagnostics().notes[-1]


@pytest.mark.parametrize("name", ["pic", "case_development", "settlement_rate"])
@pytest.mark.parametrize("paid", [(0, 0), (0, 500), (500, 0)])
def test_some_models_are_sound_in_january(name, paid):
    triangle, truth = january(*paid)
    assert MODELS[name]().fit(triangle).reserve[-1] == pytest.approx(truth, rel=0.25)


@pytest.mark.parametrize("growth", [-0.2, 0, 0.25])
def test_without_premium_the_expected_ultimate_follows_the_books_growth(growth):
    ultimate = 1000 * (1 + growth) ** np.arange(9)
    paid = np.outer(ultimate, 1 - np.exp(-((JANUARY.ages / 25) ** 2)))
    triangle = Triangle(JANUARY, paid)
    found = expected_ultimates(triangle, triangle.paid, "paid").ultimate
    np.testing.assert_allclose(found, ultimate, rtol=0.01)


@pytest.mark.parametrize(
    "name", [n for n, m in MODELS.items() if m.standard and n != "claim_mixed"]
)
def test_a_ledger_without_its_first_years_gives_about_the_same_reserve(name):
    whole = synthetic_triangle()
    grid, start = whole.grid, 4
    missing = np.array([whole.paid[i, start - i] if i <= start else 0 for i in range(10)])[:, None]
    kept = {
        measure: np.where(grid.diagonal < start, np.nan, getattr(whole, measure) - missing)
        for measure in ("paid", "incurred")
    }
    unknown = {m: np.where(missing > 0, np.nan, amounts) for m, amounts in kept.items()}
    migrated = replace(whole, **unknown, recorded=Triangle(grid, **kept))
    reserves = (MODELS[name]().fit(t).reserve.sum() for t in (migrated, whole))
    assert next(reserves) == pytest.approx(next(reserves), rel=0.1)
