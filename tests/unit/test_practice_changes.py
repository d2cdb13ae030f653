"""Changes in claims handling on simulated ledgers, whose size, date and outcome are known."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from runoff.models import MODELS
from runoff.models.adjustments.retimed import RetimedForecast
from runoff.models.development.level_change import level_change
from runoff.models.development.practice import change_in_adequacy, change_in_speed
from runoff.models.development.shifts import CLEAR, find_shifts
from runoff.models.numerics.draws import stream
from runoff.tasks.simulate import simulate_ledger
from support.inputs import only
from support.runs import run
from support.synthetic import synthetic_triangle

CHANGE, VALUATION = pd.Timestamp("2023-01-01"), pd.Timestamp("2024-03-31")
MODEL_NAMES = ["mack", "mack_incurred", "case_development", "claim_mixed"]


@cache
def ledger(kind, **given):
    return simulate_ledger(12_000, segments=["motor"], kind=kind, **given)


def triangle_of(rows):
    return only(rows, as_of=VALUATION.date())


@cache
def triangle(kind):
    return triangle_of(ledger(kind))


def paid_later(rows, until="2100"):
    return rows.query("accident_date <= @VALUATION < transaction_date <= @until").paid.sum()


def finding(result, kind):
    return result.table("attention").set_index("kind").message[kind]


def test_a_level_change_is_that_of_least_squares():
    rng, months = np.random.default_rng(0), np.arange(60)
    done = np.clip((months - 40) / 6, 0, 1)
    count = rng.integers(5, 50, (3, 60)).astype(float)
    mean = np.array([[1], [4], [2]]) + 0.01 * months + 0.5 * done
    mean += 0.1 * rng.standard_normal(count.shape) / np.sqrt(count)
    design = np.column_stack([np.eye(3).repeat(60, axis=0), np.tile([months, done], 3).T])
    inverse = np.linalg.inv(design.T * count.ravel() @ design)

    found = level_change(count, count * mean, variance=0.04, trend=True)
    np.testing.assert_allclose(found.done, done)
    assert found.size == approx((inverse @ design.T @ (count * mean).ravel())[-1])
    assert found.error == approx(np.sqrt(0.04 * inverse[-1, -1]))


def test_strengthened_case_reserves_are_dated_measured_and_not_developed():
    book, truth = triangle("case_strengthening"), paid_later(ledger("case_strengthening"))
    change = change_in_adequacy(book.history)
    assert (np.exp(change.size), change.strength) == approx((1.4, 1), rel=0.06)
    assert change.months_ago == approx(15, abs=2)
    assert change_in_speed(book.history) is None

    result = run(book, models=MODEL_NAMES, simulations=200)
    means = result.table("reserves").query("origin.isna()").set_index("model")["mean"]
    assert means["mack_incurred"] > 1.25 * truth
    assert means[["claim_mixed", "blend"]].tolist() == approx([truth] * 2, rel=0.06)
    assert "as if they had been strengthened" in finding(result, "case_adequacy")


def test_weakened_case_reserves_are_restated_too():
    rows = ledger("case_strengthening")
    # The book's reviews fall on the same days, but now leave 70% of each estimate.
    rows = rows.assign(
        case_reserve=rows.case_reserve / np.where(rows.transaction_date < CHANGE, 1, 2)
    )
    book = triangle_of(rows)
    assert np.exp(change_in_adequacy(book.history).size) == approx(0.7, rel=0.08)
    assert MODELS["claim_mixed"]().fit(book).without_future_accidents().reserve.sum() == approx(
        paid_later(rows), rel=0.08
    )


def test_strengthening_is_found_on_a_small_book_that_settles_quickly():
    rows = simulate_ledger(3000, segments=["property"], kind="case_strengthening")
    change = change_in_adequacy(triangle_of(rows).history)
    assert (np.exp(change.size), change.strength) == approx((1.4, 1), rel=0.1)


def test_strengthening_is_found_where_handlers_reserve_the_exact_amount_before_they_settle():
    rows = ledger("case_strengthening")
    closing = rows[(rows.status == "closed") & (rows.paid > 0)]
    exact = closing.assign(paid=0.0, case_reserve=closing.paid, status="open")
    rows = rows.copy()
    rows.loc[closing.index, "transaction_date"] += pd.Timedelta(days=31)
    rows = pd.concat([rows, exact]).sort_values(["claim_id", "transaction_date"], kind="stable")
    change = change_in_adequacy(triangle_of(rows).history)
    assert np.exp(change.size) == approx(1.4, rel=0.1)
    assert change.strength > CLEAR


def dearer_claims(rows):
    later = np.where(rows.transaction_date < CHANGE, 1, 1.4)
    return rows.assign(paid=rows.paid * later, case_reserve=rows.case_reserve * later)


def small_claims_no_longer_opened(rows):
    cost = rows.groupby("claim_id").paid.transform("sum")
    return rows[(rows.report_date < CHANGE) | (cost > 3000)]


def small_claims_closed_at_once(rows):
    small = rows.groupby("claim_id").paid.transform("sum") < 3000
    day = rows.report_date.clip(lower=CHANGE)
    sooner = small & (rows.transaction_date >= day)
    return rows.assign(transaction_date=rows.transaction_date.mask(sooner, day))


@pytest.mark.parametrize(
    "altered", [dearer_claims, small_claims_no_longer_opened, small_claims_closed_at_once]
)
def test_other_causes_of_larger_average_reserves_are_not_taken_for_strengthening(altered):
    rows = altered(ledger("ordinary"))
    held = [
        rows[rows.transaction_date < day].groupby("claim_id").case_reserve.last()
        for day in (CHANGE, VALUATION)
    ]
    before, after = (np.log(reserves[reserves > 0]).mean() for reserves in held)
    assert after - before > 0.25
    assert change_in_adequacy(triangle_of(rows).history) is None


@pytest.mark.parametrize("kind", ["ordinary", "growing", "seasonal", "short_tail"])
def test_a_book_with_steady_handling_shows_no_change(kind):
    history = triangle(kind).history
    assert (change_in_adequacy(history), change_in_speed(history)) == (None, None)


def test_a_few_large_reserves_on_a_ledger_are_not_taken_for_strengthening():
    rows = ledger("ordinary")
    last = rows[rows.transaction_date <= VALUATION].groupby("claim_id").tail(1)
    recent = last[last.transaction_date > "2023-09-30"]
    largest = recent.groupby(recent.accident_date.dt.year).case_reserve.idxmax()
    raised = np.where(rows.index.isin(largest), 20, 1)
    book = triangle_of(rows.assign(case_reserve=rows.case_reserve * raised))
    (in_totals,) = find_shifts(replace(book, history=None))
    assert in_totals.kind == "case_adequacy"
    assert in_totals.strength > CLEAR
    assert find_shifts(book) == []


def test_a_storm_of_quickly_settled_claims_is_no_change_of_practice():
    rows = ledger("ordinary", catastrophes=(date(2023, 9, 10),)).drop(columns="event")
    history = triangle_of(rows).history
    assert (change_in_adequacy(history), change_in_speed(history)) == (None, None)


def test_after_faster_settlement_payments_are_expected_at_the_new_pace():
    book, rows = triangle("faster_settlement"), ledger("faster_settlement")
    assert change_in_speed(book.history).months_ago == approx(15, abs=2)
    assert change_in_adequacy(book.history) is None

    result = run(book, models=MODEL_NAMES, simulations=200)
    totals = result.table("expected_payments").query("origin.isna() and not whole_origins")
    expected = totals[totals.segment == "motor"].set_index("months")["mean"]
    for months in (6, 12):
        actual = paid_later(rows, VALUATION + pd.offsets.MonthEnd(months))
        assert actual / expected[months] == approx(1, abs=0.1)
    assert "are settled has risen" in finding(result, "settlement_speed")


def test_a_change_of_speed_and_of_case_reserves_together_are_both_answered():
    rows = ledger("faster_settlement")
    raised = np.where(rows.transaction_date < CHANGE, 1, 1.4)
    book = triangle_of(rows.assign(case_reserve=rows.case_reserve * raised))
    result = run(book, models=MODEL_NAMES, simulations=200)
    assert {"case_adequacy", "settlement_speed"} <= {*result.table("attention").kind}
    assert result.totals("ultimates")["motor"]["reserve"] == approx(paid_later(rows), rel=0.1)


def payments_alone(rows):
    return rows[rows.paid != 0].drop(columns=["report_date", "case_reserve", "status"])


def test_a_ledger_of_payments_alone_is_warned_that_no_model_sees_its_change_of_speed():
    book = only(payments_alone(ledger("faster_settlement")), as_of="2023-06-30")
    result = run(book, models=MODEL_NAMES, simulations=200)
    assert "Every model here reads paid alone" in finding(result, "settlement_speed")


@pytest.mark.parametrize(("dated", "start"), [(True, 1 / 2), (False, 1 / 4)])
def test_the_claim_level_model_has_no_head_start_where_old_claims_pass_for_new(dated, start):
    rows = payments_alone(ledger("migrated"))
    rows = rows.assign(report_date=ledger("migrated").report_date) if dated else rows
    book = only(rows, as_of=VALUATION.date(), triangles={"history_starts": "2021-01-01"})
    result = run(book, models=["mack", "settlement_rate", "claim_mixed"], simulations=200)
    weights = result.table("weights").set_index("model")
    assert weights.starting_weight["claim_mixed"] == approx(start)


def test_retiming_squares_the_unpaid_share_at_twice_the_speed_and_keeps_every_reserve():
    inner = MODELS["mack"]().fit(synthetic_triangle())
    faster = RetimedForecast(inner, 2.0)
    before, after = (1 - f.mean[-1].cumsum() / inner.reserve[-1] for f in (inner, faster))
    np.testing.assert_allclose(after, before**2, atol=1e-12)
    np.testing.assert_allclose(faster.reserve, inner.reserve)
    totals = (f.sample(stream(0), 50).sum(axis=0) for f in (inner, faster))
    np.testing.assert_allclose(*totals, rtol=1e-5)


def test_unreported_claims_follow_the_growth_of_a_book_that_reports_slowly():
    rows = ledger("slow_reporting")
    # Thinning the early years leaves growth of about 18% a year.
    kept = np.random.default_rng(0).random(12_001) < 1.15 ** np.linspace(-10, 0, 12_001)
    rows = rows[kept[rows.claim_id.str[1:].astype(int)]]
    forecast = MODELS["claim_mixed"]().fit(triangle_of(rows)).without_future_accidents()
    waiting = rows.query("accident_date <= @VALUATION < report_date").claim_id.nunique()
    assert forecast.diagnostics().statistics["unreported_count"] == approx(waiting, rel=0.12)
