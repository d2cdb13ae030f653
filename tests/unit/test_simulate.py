from datetime import date

import numpy as np
import pandas as pd
import pytest

from runoff.data_contracts.errors import Refused
from runoff.tasks.simulate import KINDS, history_starts, simulate_ledger, simulate_premium


@pytest.fixture(scope="module")
def ledger():
    return simulate_ledger(20_000, seed=1)


def test_the_seed_decides_the_ledger():
    pd.testing.assert_frame_equal(simulate_ledger(200, seed=3), simulate_ledger(200, seed=3))
    assert simulate_ledger(200, seed=3).paid.sum() != simulate_ledger(200, seed=4).paid.sum()


def test_every_claim_runs_in_date_order_from_report_to_closure(ledger):
    claims = ledger.groupby("claim_id")
    assert claims.ngroups == 20_000
    assert ledger.accident_date.between("2015-01-01", "2024-12-31").all()
    assert (ledger.accident_date <= ledger.report_date).all()
    assert (claims.transaction_date.first() == claims.report_date.first()).all()
    assert (claims.transaction_date.diff().dropna() > pd.Timedelta(0)).all()
    assert (claims.status.last() == "closed").all()
    assert ((ledger.status == "open") == (ledger.case_reserve > 0)).all()
    assert (claims.paid.cumsum() >= 0).all()


def test_amounts_are_whole_cents(ledger):
    for column in ("paid", "case_reserve"):
        np.testing.assert_array_equal(ledger[column], ledger[column].round(2))


def test_it_has_revisions_partial_payments_recoveries_reopenings_and_nil_claims(ledger):
    before = ledger.groupby("claim_id").status.shift()
    still_open = (before == "open") & (ledger.status == "open")
    assert (still_open & (ledger.paid == 0)).any()
    assert (still_open & (ledger.paid > 0)).any()
    assert (ledger.paid < 0).any()
    assert ((before == "closed") & (ledger.status == "open")).any()
    assert (ledger.groupby("claim_id").paid.sum() == 0).any()


def test_segments_have_different_tails(ledger):
    days = (ledger.transaction_date - ledger.accident_date).dt.days
    term = (days * ledger.paid).groupby(ledger.segment).sum() / ledger.groupby("segment").paid.sum()
    assert 1.5 * term["property"] < term["motor"] < term["liability"] / 1.5


def test_a_cut_ledger_is_the_past_of_the_whole_one(ledger):
    cut = simulate_ledger(20_000, seed=1, as_of=date(2022, 6, 30))
    past = ledger[ledger.transaction_date <= "2022-06-30"].reset_index(drop=True)
    pd.testing.assert_frame_equal(cut, past)


@pytest.mark.parametrize("months", [12, 3, 1])
def test_premium_gives_the_stated_loss_ratio(ledger, months):
    premium = simulate_premium(20_000, origin_months=months)
    assert len(premium) == 3 * 120 // months
    ratio = ledger.groupby("segment").paid.sum() / premium.groupby("segment").premium.sum()
    np.testing.assert_allclose(ratio, 0.7, rtol=0.1)


def test_one_claim_is_enough():
    assert simulate_ledger(1).claim_id.nunique() == 1


@pytest.mark.parametrize(
    "bad",
    [
        {"claims": 0},
        {"years": 0},
        {"first_year": 15},
        {"seed": -1},
        {"segments": ["marine"]},
        {"kind": "odd"},
        {"catastrophes": [date(2025, 1, 1)]},
    ],
)
def test_bad_arguments_are_refused_by_name(bad):
    with pytest.raises(Refused, match=next(iter(bad))):
        simulate_ledger(**bad)


def test_with_no_kind_a_seed_gives_the_ledger_of_release_0_1_0():
    ledger = simulate_ledger(300, seed=2)
    assert len(ledger) == 1669
    assert ledger.paid.sum() == pytest.approx(3_363_869.21, abs=0.001)
    assert ledger.case_reserve.sum() == pytest.approx(18_353_712.11, abs=0.001)
    assert (ledger.transaction_date - ledger.accident_date).dt.days.sum() == 851_357
    assert simulate_premium(300).premium.sum() == pytest.approx(5_925_336.34, abs=0.001)


def motor(kind):
    return simulate_ledger(20_000, segments=["motor"], kind=kind)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "migrated"])
def test_every_kind_runs_to_settlement_and_has_premium_to_match(kind):
    ledger = motor(kind)
    claims = ledger.groupby("claim_id")
    assert (claims.status.last() == "closed").all()
    assert (claims.transaction_date.diff().dropna() > pd.Timedelta(0)).all()
    premium = simulate_premium(20_000, segments=["motor"], kind=kind).premium.sum()
    assert ledger.paid.sum() / premium == pytest.approx(0.7, rel=0.1)


def test_a_short_tail_settles_in_about_two_months():
    last = motor("short_tail").groupby("claim_id").last()
    assert 45 < (last.transaction_date - last.accident_date).dt.days.median() < 75


def test_slow_reporting_leaves_the_newest_year_empty():
    ledger = motor("slow_reporting")
    assert (ledger.report_date.dt.year > ledger.accident_date.dt.year).all()


def test_volume_grows_shrinks_or_follows_the_seasons():
    def accidents(kind):
        return motor(kind).drop_duplicates("claim_id").accident_date.dt

    for kind, growth in [("growing", 1.25), ("shrinking", 0.85)]:
        years = accidents(kind).year.value_counts()
        assert (years[2024] / years[2015]) ** (1 / 9) == pytest.approx(growth, abs=0.03)
    months = accidents("seasonal").month.value_counts()
    assert months[1] / months[7] == pytest.approx(1.6 / 0.4, rel=0.15)


def test_a_migrated_book_has_old_accidents_but_no_old_transactions():
    ledger = motor("migrated")
    assert history_starts("migrated") == ledger.transaction_date.min().date() == date(2021, 1, 1)
    assert ledger.accident_date.min().year < 2018
    assert history_starts("ordinary") is None


def test_a_change_of_practice_moves_estimates_or_dates_and_not_the_cost():
    def held(ledger, day):
        return ledger[ledger.transaction_date <= day].groupby("claim_id").case_reserve.last().sum()

    def adequacy(ledger, day):
        known = ledger[(ledger.report_date <= day) & (ledger.transaction_date > day)]
        return held(ledger, day) / known.paid.sum()

    stronger, faster = motor("case_strengthening"), motor("faster_settlement")
    change = adequacy(stronger, "2023-06-30") / adequacy(stronger, "2022-12-31")
    assert change == pytest.approx(1.4, rel=0.05)
    assert held(faster, "2022-12-31") == pytest.approx(held(stronger, "2022-12-31"))
    assert faster.paid.sum() == pytest.approx(stronger.paid.sum(), rel=0.002)
    paid = [x.paid[x.transaction_date.dt.year == 2023].sum() for x in (faster, stronger)]
    assert paid[0] > 1.15 * paid[1]


def test_a_heavy_tail_puts_more_of_the_cost_in_the_largest_claims():
    def top_share(kind):
        cost = motor(kind).groupby("claim_id").paid.sum()
        return cost.nlargest(20).sum() / cost.sum()

    assert top_share("heavy_tailed") > 2 * top_share("ordinary")


def test_a_catastrophe_adds_marked_claims_and_changes_no_other():
    plain = simulate_ledger(1000)
    ledger = simulate_ledger(1000, catastrophes=[date(2024, 2, 1)])
    marked = ledger.event.notna()
    pd.testing.assert_frame_equal(ledger[~marked].drop(columns="event"), plain)
    assert ledger[marked].claim_id.nunique() == 30
    assert ledger[marked].accident_date.between("2024-02-01", "2024-02-03").all()
