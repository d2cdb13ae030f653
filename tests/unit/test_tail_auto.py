"""The automatic tail, on books whose later payments are known, and when it is the default."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from runoff.data_contracts.settings import Settings
from runoff.data_contracts.settings.tail import TailChoice
from runoff.flows.config.request import make_request
from runoff.flows.pipeline import read_book
from runoff.flows.settings_file import load_settings
from runoff.models import MODELS, Triangle
from runoff.models.core.grid import month_end, month_number
from runoff.models.core.selections import Selections
from runoff.models.numerics.draws import reserve_draws, stream
from runoff.tasks.backtest.hiding import Hiding
from runoff.tasks.fit.adjustment import Adjustment
from runoff.tasks.simulate import simulate_ledger
from support.runs import run
from support.synthetic import grid_of, synthetic_triangle

AUTO = {"method": "auto"}
VALUATION = date(2020, 6, 30)


def adjusted(triangle):
    return Adjustment(triangle, TailChoice(**AUTO))


def tailed(triangle, name="mack"):
    return adjusted(triangle).apply(MODELS[name]().fit(triangle))


def halving(grid, adequacy=1.0):
    """Each origin costs 1,000, and half of what is unpaid is paid each year."""
    unpaid = np.tile(1000 * 0.5 ** (grid.ages / 12), (grid.n_origins, 1))
    incurred = None if adequacy is None else 1000 - (1 - adequacy) * unpaid
    return Triangle(grid, 1000 - unpaid, incurred)


@pytest.fixture(scope="module")
def ledger():
    return simulate_ledger(6000, years=6, segments=["liability"])


@pytest.fixture(scope="module")
def young(ledger, tmp_path_factory):
    book = read_book(make_request([ledger], as_of=VALUATION), tmp_path_factory.mktemp("ledger"))
    return book.triangles["liability"]


def paid_after(ledger, valuation, last_age=0):
    accident, booked = ledger.accident_date, ledger.transaction_date
    age = 12 * (booked.dt.year - accident.dt.year) + booked.dt.month
    cut = pd.Timestamp(valuation)
    return ledger.paid[(accident <= cut) & (booked > cut) & (age > last_age)].sum()


@pytest.mark.parametrize("adequacy", [None, 0, 0.6, 1, 1.5])
@pytest.mark.parametrize(
    "grid",
    [grid_of(5), grid_of(12, 6), grid_of(20, origin_months=3), grid_of(6, step_months=3)],
    ids=["square", "trapezoid", "quarters", "quarterly_ages"],
)
def test_the_reserve_is_all_that_is_unpaid_however_adequate_case_reserves_are(grid, adequacy):
    triangle = halving(grid, adequacy)
    forecast = tailed(triangle)
    age = (grid.months - grid.origin_months * np.arange(grid.n_origins)) / 12
    np.testing.assert_allclose(forecast.reserve, 1000 * 0.5**age, rtol=0.15)
    assert forecast.reserve.sum() == pytest.approx((1000 * 0.5**age).sum(), rel=0.01)
    assert (forecast.prediction_error().by_origin > 0).all()


def test_the_tail_is_paid_at_the_books_own_pace():
    later = tailed(halving(grid_of(6))).mean[0, 6:10]
    np.testing.assert_allclose(later, 1000 * 0.5 ** np.arange(7, 11), rtol=0.03)


def test_the_estimate_keeps_its_curve_beside_the_data():
    paid = adjusted(halving(grid_of(8), None)).estimate.paid
    expected = 0.5 ** np.arange(2, 9) / (1 - 0.5**8)
    np.testing.assert_allclose(paid.observed, expected)
    np.testing.assert_allclose(paid.at(paid.ages), expected, rtol=0.05)


@pytest.mark.parametrize("name", ["mack", "mack_incurred", "dahms", "cape_cod"])
def test_no_model_counts_case_reserves_twice(name):
    triangle = replace(halving(grid_of(6)), premium=np.full(6, 1500))
    assert tailed(triangle, name).reserve.sum() == pytest.approx(1000 * (1 - 0.5**6), rel=1e-3)


def test_case_reserves_that_a_model_pays_by_the_last_age_are_not_in_its_tail():
    paid = np.zeros((8, 8))
    incurred = paid.copy()
    incurred[1] = 50
    triangle = Triangle.from_array(paid, incurred=incurred, premium=np.full(8, 100))
    assert not adjusted(triangle).tail.is_nil
    assert tailed(triangle, "mack_incurred").reserve.sum() == pytest.approx(50)


@pytest.mark.parametrize("with_case", [True, False])
def test_a_finished_book_has_no_tail(with_case):
    data = synthetic_triangle()
    paid = np.where(np.arange(10) < 6, data.paid, data.paid[:, 5:6])
    incurred = np.where(np.arange(10) < 6, data.incurred, paid) if with_case else None
    triangle = Triangle(data.grid, paid, incurred)
    assert tailed(triangle).grid == triangle.grid
    total = run(triangle, tail=AUTO).totals("tail")["all"]
    assert (total["amount"], total["sd"], total["basis"][:3]) == (0, 0, "Nil")


def test_a_book_with_nothing_in_it_has_no_tail():
    assert adjusted(Triangle.from_array(np.zeros((4, 4)), incurred=np.zeros((4, 4)))).tail.is_nil


def test_the_oldest_origin_gets_its_own_case_reserve():
    triangle = halving(grid_of(8))
    incurred = triangle.incurred.copy()
    incurred[0] += 40
    assert tailed(replace(triangle, incurred=incurred)).reserve[0] == pytest.approx(40 + 1000 / 256)


def test_steady_recoveries_go_on_but_one_large_recovery_does_not():
    falling = np.tile(1000 + 400 * 0.5 ** np.arange(6), (6, 1))
    for incurred in (None, np.full((6, 6), 1000.0)):
        reserve = tailed(Triangle.from_array(falling, incurred=incurred)).reserve
        np.testing.assert_allclose(reserve, -400 * 0.5 ** np.arange(6)[::-1], rtol=0.05)
    paid = synthetic_triangle().paid.copy()
    paid[0, -1] *= 0.7
    assert adjusted(Triangle.from_array(paid)).tail_factor > 0.98


def test_selected_factors_of_one_end_a_tail_on_paid():
    ended = Selections(factors=dict.fromkeys((4, 5, 6), 1.0))
    assert adjusted(replace(halving(grid_of(8), None), selections=ended)).tail.is_nil


@pytest.mark.parametrize("with_case", [True, False])
def test_the_currency_unit_only_scales_it(with_case):
    data = synthetic_triangle(grid_of(6, months_short=4))
    one, other = (
        tailed(Triangle(data.grid, unit * data.paid, unit * data.incurred if with_case else None))
        for unit in (1, 1e-5)
    )
    np.testing.assert_allclose(other.mean, 1e-5 * one.mean, rtol=1e-7)
    assert other.prediction_error().total == pytest.approx(1e-5 * one.prediction_error().total)


def test_draws_agree_with_the_closed_form():
    grid = grid_of(7, 5)
    whole = synthetic_triangle(grid_of(7))
    forecast = tailed(Triangle(grid, whole.paid[:, :5], whole.incurred[:, :5]))
    draws = reserve_draws(forecast, stream(0), 40_000)[0]
    np.testing.assert_allclose(draws[:-1].mean(axis=1), forecast.reserve, rtol=0.02)
    error = np.append(*forecast.prediction_error())
    np.testing.assert_allclose(draws.std(axis=1), error, rtol=0.06)


def test_on_a_young_ledger_it_is_near_the_truth_and_steady_across_january(ledger, young):
    errors = []
    for back in range(12, -1, -1):
        then = young.at(month_end(month_number(VALUATION) - back))
        valuation, last = then.grid.valuation, then.grid.ages[-1]
        missed = adjusted(then).tail.amounts.sum() - paid_after(ledger, valuation, last)
        errors.append(missed / paid_after(ledger, valuation))
    assert np.abs(errors).max() < 0.15
    assert np.sqrt(np.mean(np.diff(errors) ** 2)) < 0.03


def test_without_case_reserves_open_claims_stand_in(ledger, young):
    found = adjusted(replace(young, incurred=None)).estimate
    missed = found.tail.amounts.sum() - paid_after(ledger, VALUATION, young.grid.ages[-1])
    assert found.source == "open_claims"
    assert abs(missed) < 0.15 * paid_after(ledger, VALUATION)


def test_an_old_claim_that_stays_open_is_reserved_at_what_it_pays():
    # Each origin's claims are settled by its fourth year, but for one that pays 8,000 a year.
    paid, closed = np.zeros((2, 7, 7))
    paid[:] = np.cumsum([2e6, 1e6, 3e5, 1e5, 0, 0, 0])
    closed[:] = [150, 190, 198, 200, 200, 200, 200]
    paid[0] += 8000 * np.arange(7)
    closed[0] -= 1
    closed[1, 4] -= 1
    paid[1, 4:] += 60_000
    counts = {"reported_count": np.full((7, 7), 200.0), "closed_count": closed}
    found = adjusted(Triangle.from_array(paid, **counts)).estimate
    assert found.source == "open_claims"
    assert 8000 < found.tail.amounts[0] < 5 * 8000


def test_on_paid_alone_a_book_that_has_not_died_down_gets_a_long_and_uncertain_tail_and_says_so():
    # Payments fall by a fifth a year, so the tail is 0.8^6 / (1 - 0.8^6) of paid.
    noise = np.random.default_rng(0).lognormal(0, 0.3, (21, 6, 6))
    books = [Triangle.from_array(paid) for paid in (1000 * 0.8 ** np.arange(6) * noise).cumsum(2)]
    slow, quick = [adjusted(one).tail for one in books], adjusted(halving(grid_of(6), None)).tail
    # The usual life gives a median of 0.11, and a range that holds the truth on none of them.
    assert np.median([tail.size for tail in slow]) > 0.15
    assert np.mean([abs(tail.size - 0.355) < 1.645 * tail.standard_error for tail in slow]) > 2 / 3
    assert np.median([tail.shared_variance for tail in slow]) > 1.5 * quick.shared_variance
    found = run(books[0], tail=AUTO).table("attention").set_index("kind").message
    assert "not yet died down" in found["large_tail"]


def test_open_claims_are_reserved_to_ultimate(young):
    forecast = tailed(young, "claim_mixed")
    claims = pd.DataFrame(forecast.diagnostics().claims)
    by_origin = claims.groupby("origin")["mean"].sum().to_numpy()
    assert (by_origin <= forecast.reserve * (1 + 1e-9)).all()
    assert by_origin[0] == pytest.approx(forecast.reserve[0])
    oldest = claims[(claims.origin == claims.origin.min()) & (claims.status == "open")]
    assert len(oldest) > 0
    assert ((oldest.p05 >= 0) & (oldest.p05 < oldest["mean"]) & (oldest["mean"] < oldest.p95)).all()
    np.testing.assert_allclose(claims.shortfall, claims["mean"] - claims.case_reserve, atol=1e-6)


def test_hiding_old_origins_gives_the_triangle_of_a_younger_ledger(ledger, young, tmp_path):
    request = make_request([ledger[ledger.accident_date.dt.year >= 2017]], as_of=VALUATION)
    expected, found = read_book(request, tmp_path).triangles["liability"], Hiding(4).apply(young)
    for valuation in (VALUATION, date(2019, 11, 30)):
        one, other = expected.at(valuation), found.at(valuation)
        assert one.grid == other.grid
        np.testing.assert_array_equal(one.incurred, other.incurred)
        for name in ("claim_id", "origin", "claim", "age", "paid"):
            np.testing.assert_array_equal(getattr(one.claims, name), getattr(other.claims, name))


def test_the_table_gives_the_tail_or_what_is_left_out():
    triangle, each = halving(grid_of(3)), 1000 / 8
    with_tail, without = run(triangle, tail=AUTO), run(triangle)
    np.testing.assert_allclose(with_tail.origins("tail").amount, each, rtol=1e-6)
    total = with_tail.totals("tail")["all"]
    assert total["left_out"] is None
    assert total["basis"].startswith("Case reserves expected to be open at 36 months")
    assert "large_tail" in set(with_tail.table("attention").kind)

    total = without.totals("tail")["all"]
    assert (total["method"], total["amount"]) == ("none", 0)
    assert total["left_out"] == pytest.approx(3 * each)
    assert without.table("attention").set_index("kind").amount["no_tail"] == total["left_out"]
    short = run(triangle, tail={"method": "factor", "factor": 1.01}).table("attention")
    assert short.set_index("kind").amount["short_tail"] == pytest.approx(3 * (each - 8.75))


@pytest.mark.parametrize(
    ("given", "motor", "other"),
    [
        ({}, "auto", "auto"),
        ({"tail": {"years": 20}}, "auto", "auto"),
        ({"tail": {"method": "none"}}, "none", "none"),
        ({"models": ["mack"]}, "none", "none"),
        ({"models": ["mack"], "tail": AUTO}, "auto", "auto"),
        ({"models": ["mack"], "tail": {"segments": {"motor": AUTO}}}, "auto", "none"),
        ({"blend": {"weights": {"mack": 1}}}, "none", "none"),
        ({"blend": {"segment_weights": {"motor": {"mack": 1}}}}, "none", "auto"),
        ({"blend": {"segment_weights": {"motor": {"mack": 1}}}, "tail": AUTO}, "auto", "auto"),
    ],
)
def test_the_default_is_auto_unless_the_models_are_chosen_and_is_recorded(given, motor, other):
    settings = Settings(**given)
    recorded = settings.model_dump(mode="json", by_alias=True)
    # The walk reads the recorded tail without the recorded models.
    for again in (settings, load_settings(overrides=recorded), Settings(tail=recorded["tail"])):
        assert [again.tail_of(name).method for name in ("motor", "other")] == [motor, other]


def test_models_named_on_top_of_default_settings_get_no_tail():
    assert load_settings(Settings(seed=1), {"models": ["mack"]}).tail_of("all").method == "none"
