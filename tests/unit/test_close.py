"""The monthly close: a year-end review carried through the next year, rolled and afresh."""

import shutil
import tomllib
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from runoff.data_contracts.tables.changes import WALK_STEPS
from runoff.flows import verify
from support.folders import run_into
from support.parts import layer, read_input

DATA = Path(__file__).parents[1] / "data/close"
FILES = DATA / "ledger.csv.gz", DATA / "premium.csv"
REVIEW = tomllib.loads((DATA / "year_end.toml").read_text()) | {
    "models": ["case_development"],
    "blend": {"diagonals": 0, "model_risk": 0.1},
    "simulations": 1000,
}
MONTH_ENDS = [day.date() for day in pd.date_range("2024-12-31", periods=13, freq="ME")]
PLAN = {"review_months": [12], "method": "hold_ultimates", "loss_ratio": 0.7}
AMOUNTS = ["paid", "case_reserve", "ibnr", "reserve"]


@cache
def book_at(day):
    return read_input(*FILES, as_of=day)


def close_of(store, day, **given):
    return run_into(store, book_at(day), **REVIEW | given, as_of=day)


def by_year(run, name, segment):
    rows = run.table(name).query("segment == @segment").dropna(subset="origin")
    return rows.set_index(pd.to_datetime(rows.origin).dt.year)


def critical(run):
    return run.table("alerts").query("severity == 'critical'")


@pytest.fixture(scope="module")
def rolled(tmp_path_factory):
    store = tmp_path_factory.mktemp("rolled")
    return [close_of(store, day, roll_forward=PLAN) for day in MONTH_ENDS]


@pytest.fixture(scope="module")
def afresh(tmp_path_factory):
    store = tmp_path_factory.mktemp("afresh")
    return [close_of(store, day) for day in MONTH_ENDS]


@pytest.fixture(params=["rolled", "afresh"])
def year(request):
    return request.getfixturevalue(request.param)


def test_held_ultimates_move_only_where_payments_overtake_them(rolled):
    for run in rolled[1:12]:
        assert run.manifest["rolled_from"]
        for segment in ("liability", "motor", "property"):
            held = by_year(rolled[0], "ultimates", segment).ultimate
            now = by_year(run, "ultimates", segment).loc[:2024]
            assert now.ultimate.tolist() == approx(np.maximum(held, now.paid).tolist(), abs=0.005)
            flagged = by_year(run, "roll_forward", segment).overtaken.loc[:2024]
            assert flagged.tolist() == (now.paid > held + 0.005).tolist()
        prior = run.table("movements").query("accident_years == 'prior' and segment == 'motor'")
        assert prior.change_in_ultimate.tolist() == approx([0] * len(prior), abs=0.005)
    assert not rolled[12].manifest.get("rolled_from")


def test_later_accidents_cost_the_loss_ratio_on_the_premium_earned(rolled):
    premium = pd.read_csv(FILES[1]).query("origin == '2025-01-01'").set_index("segment").premium
    for months, run in enumerate(rolled[1:12], 1):
        for segment, whole_year in premium.items():
            ultimate = by_year(run, "ultimates", segment).ultimate[2025]
            assert ultimate == approx(0.7 * whole_year * months / 12)


def test_a_book_on_plan_raises_at_most_one_critical_alert_in_the_year(rolled):
    raised = [words for run in rolled[1:] for words in critical(run).message]
    assert len(raised) <= 1, raised


def test_the_months_add_up_to_the_year(year):
    assert all(run.table("controls").passed.all() for run in year)
    ledger = pd.read_csv(FILES[0])
    paid = ledger[ledger.transaction_date.str.startswith("2025")].paid.sum()
    first, last = (run.manifest["totals"]["reserve"] for run in (year[0], year[12]))
    walks = pd.concat(run.table("walk").query("segment.isna()") for run in year[1:])
    steps = walks[list(WALK_STEPS)[1:]].sum()
    assert first + steps.sum() == approx(last, abs=0.005)
    assert steps.payments == approx(-paid, abs=0.005)

    def journal(run):
        return (
            run.table("journal").dropna(subset="origin").set_index(["segment", "basis", "origin"])
        )

    moves = pd.concat(map(journal, year[1:])).groupby(level=[0, 1, 2]).sum(numeric_only=True)
    change = journal(year[12])[AMOUNTS].sub(journal(year[0])[AMOUNTS], fill_value=0)
    for name in AMOUNTS:
        assert (moves[f"{name}_movement"] - change[name]).abs().max(skipna=False) < 0.005

    def movement(run, period):
        rows = run.table("movements").query("segment.isna() and period == @period")
        return rows.set_index(["basis", "accident_years"])[["payments", "change_in_ultimate"]]

    for period, months in (("year", year[1:]), ("quarter", year[10:])):
        added = sum(movement(run, "month") for run in months)
        pd.testing.assert_frame_equal(added, movement(year[12], period), rtol=0, atol=0.005)


def test_the_journal_ties_to_the_ledger_and_to_the_reserve(year):
    run = year[5]
    rows = pd.read_csv(FILES[0]).query("transaction_date <= '2025-05-31'")
    gross = run.table("journal").query("basis == 'gross' and origin.isna()")[AMOUNTS].sum()
    assert gross.paid == approx(rows.paid.sum(), abs=0.005)
    balances = rows.groupby("claim_id").case_reserve.last()
    assert gross.case_reserve == approx(balances.sum(), abs=0.005)
    assert gross.case_reserve + gross.ibnr == approx(run.manifest["totals"]["reserve"], abs=0.005)


def test_the_claims_that_moved_most_are_listed(afresh):
    ledger = pd.read_csv(FILES[0]).query("segment == 'liability'")

    def incurred(day):
        claims = ledger[ledger.transaction_date <= day].groupby("claim_id")
        return claims.paid.sum() + claims.case_reserve.last()

    moves = incurred("2025-03-31").sub(incurred("2025-02-28"), fill_value=0)
    most = moves[moves.abs().nlargest(10).index]
    listed = afresh[3].table("claim_movements").query("segment == 'liability'")
    assert dict(zip(listed.claim_id, listed.change, strict=True)) == approx(most.to_dict())


def test_a_pick_that_explodes_on_the_new_origin_is_a_critical_alert_that_names_it(afresh):
    assert by_year(afresh[1], "ultimates", "liability").ultimate[2025] == approx(3_624_140, abs=1)
    alerts = afresh[1].table("alerts").query("segment == 'liability'")
    named = alerts[alerts.origin == date(2025, 1, 1)].set_index("kind")
    assert "pick_reaches_origin" in named.index
    assert named.severity["origin_far_out"] == "critical"
    assert named.amount["origin_far_out"] > 2e6 and "2025" in named.message["origin_far_out"]


def test_a_change_of_method_as_an_origin_ages_is_judgement(afresh):
    walk = by_year(afresh[1], "walk", "motor").loc[2024]
    assert walk.experience == approx(302, abs=1)
    assert walk.settings == approx(232_714 - 302, abs=1)
    emerged = by_year(afresh[1], "actual_expected_incurred", "motor").loc[2024]
    assert (emerged.expected, emerged.actual) == approx((70_200, 70_503), abs=2)


def test_judgement_ages_and_is_due_at_the_next_review(rolled):
    june, december = (rolled[month].table("judgements") for month in (6, 12))
    assert set(june.age_months) == {6} and set(june.status) == {"current"}
    assert set(december.made) == {MONTH_ENDS[0]} and set(december.status) == {"due"}
    due = rolled[12].table("alerts").query("kind == 'judgement_due' and segment == 'liability'")
    assert "Counsel estimate on large claim" in due.message.item()


def test_the_walk_to_the_quarter_does_not_depend_on_the_runs_between(afresh, tmp_path):
    shutil.copytree(afresh[0].run_dir, tmp_path / afresh[0].run_id)
    direct = close_of(tmp_path, MONTH_ENDS[3]).table("movements")
    monthly = afresh[3].table("movements")
    pd.testing.assert_frame_equal(*(t.query("period != 'month'") for t in (direct, monthly)))


def test_a_rolled_run_is_reproduced_without_its_review(rolled, tmp_path):
    alone = shutil.copytree(rolled[2].run_dir, tmp_path / rolled[2].run_id)
    result = verify(alone)
    assert result.ok, result.problems


def test_ceded_case_reserves_are_the_treaties_on_the_claims_as_reported(tmp_path):
    treaty = {"kind": "excess_of_loss", "retention": 20_000, "limit": 50_000, "segment": "motor"}
    run = close_of(tmp_path, MONTH_ENDS[0], reinsurance=[treaty])
    rows = pd.read_csv(FILES[0]).query("segment == 'motor' and transaction_date <= '2024-12-31'")
    claims = rows.groupby("claim_id").agg(paid=("paid", "sum"), case=("case_reserve", "last"))
    paid, incurred = (layer(a, 20_000, 50_000).sum() for a in (claims.paid, claims.sum(axis=1)))
    totals = run.table("journal").query("segment == 'motor' and origin.isna()").set_index("basis")
    assert incurred > paid
    assert totals.paid["ceded"] == approx(paid, abs=0.005)
    assert totals.case_reserve["ceded"] == approx(incurred - paid, abs=0.005)
    totals = totals[AMOUNTS].T
    assert (totals.ceded + totals.net).tolist() == approx(totals.gross.tolist(), abs=0.005)
