from datetime import date

import numpy as np
import pandas as pd
import pytest

from runoff.data_contracts.errors import Refused
from runoff.tasks.simulate import simulate_ledger, simulate_premium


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
    "bad", [{"claims": 0}, {"years": 0}, {"first_year": 15}, {"seed": -1}, {"segments": ["marine"]}]
)
def test_bad_arguments_are_refused_by_name(bad):
    with pytest.raises(Refused, match=next(iter(bad))):
        simulate_ledger(**bad)
