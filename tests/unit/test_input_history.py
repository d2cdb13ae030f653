"""A ledger at earlier month ends, and with its early history missing."""

import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.segments import SegmentKey
from runoff.models.development.links import paid_links
from support.inputs import book, findings, long, nan, only, same

SHARES = np.array([0.3, 0.3, 0.2, 0.1, 0.06, 0.04])
SIZES = 1200 * np.array([10, 12, 11, 14, 15, 13])
START = date(2018, 1, 1)


@pytest.fixture(scope="module")
def random_ledger():
    rng = np.random.default_rng(1)
    claim = np.repeat(np.arange(150), 4)
    accident = np.datetime64("2018-01-01") + (claim * 9).astype("timedelta64[D]")
    report = accident + rng.integers(0, 60, 150)[claim]
    rows = pd.DataFrame({"claim_id": claim, "accident_date": accident, "report_date": report})
    rows["transaction_date"] = report + rng.integers(1, 150, (150, 4)).cumsum(axis=1).ravel()
    rows["paid"] = rng.integers(-2000, 90000, 600) / 100
    rows["case_reserve"] = rng.integers(1, 900, 600) * np.tile([1, 1, 1, 0], 150)
    return rows.assign(status=np.where(rows["case_reserve"] > 0, "open", "closed"))


@pytest.mark.parametrize("grain", ["year", "quarter"])
def test_an_earlier_month_end_is_what_a_run_at_that_date_would_have_seen(random_ledger, grain):
    now = only(random_ledger, as_of="2021-08-31", triangles={"grain": grain})
    now = pickle.loads(pickle.dumps(now))
    assert now.month_ends[-2:] == [date(2021, 7, 31), date(2021, 8, 31)]
    for day in (date(2021, 1, 31), date(2020, 8, 31)):
        then, back = only(random_ledger, as_of=day, triangles={"grain": grain}), now.at(day)
        assert back.grid == then.grid
        for name in ("paid", "incurred", "closed_count", "reported_count"):
            same(getattr(back, name), getattr(then, name))
        for name in ("origin", "report_age", "claim", "age", "paid", "case_reserve", "is_open"):
            same(getattr(back.claims, name), getattr(then.claims, name))
        same(back.history.paid_by_month(), then.history.paid_by_month())
        same(back.history.amounts["reported_count"], then.history.amounts["reported_count"])


def test_payments_by_month_of_accident_and_of_payment(random_ledger):
    paid = only(random_ledger).history.paid_by_month()
    month = {c: random_ledger[c].dt.to_period("M") for c in ("accident_date", "transaction_date")}
    rows = (month["accident_date"] == "2018-03") & (month["transaction_date"] == "2018-09")
    assert rows.any()
    assert paid[2, 8] == pytest.approx(random_ledger["paid"][rows].sum())
    assert paid.sum() == pytest.approx(random_ledger["paid"].sum())


def steady_ledger():
    """Origins 2015 to 2020, each of twelve claims, paid monthly by a fixed yearly pattern."""
    return pd.DataFrame(
        {
            "claim_id": f"{i}-{k}",
            "accident_date": pd.Timestamp(2015 + i, 1, 1),
            "transaction_date": pd.Timestamp(2015 + i + j, month, 15),
            "paid": SIZES[i] * SHARES[j] / 144,
        }
        for i in range(6)
        for j in range(6 - i)
        for k in range(12)
        for month in range(1, 13)
    )


def migrated(brought_forward=0, start=START):
    """The ledger from `start`, with the earlier payments of that many claims in twelve."""
    rows = steady_ledger()
    early = rows["transaction_date"] < pd.Timestamp(start)
    loaded = early & (rows["claim_id"].str[2:].astype(int) < brought_forward)
    rows.loc[loaded, "transaction_date"] = pd.Timestamp(start)
    return rows[~early | loaded]


@pytest.mark.parametrize(
    ("claims", "start", "balances"),
    [(0, START, "none"), (0, date(2017, 7, 1), "none"), (5, START, "some"), (12, START, "all")],
)
def test_missing_history_never_inflates_a_link_ratio(claims, start, balances):
    result = book(migrated(claims, start), triangles={"history_starts": start})
    triangle, pattern = result.triangles["all"], SHARES.cumsum()
    assert f'opening_balances = "{balances}"' in findings(result)["history"]["message"]
    assert triangle.incomplete.tolist() == [balances != "all"] * 3 + [False] * 3
    assert np.isnan(triangle.paid[triangle.incomplete]).all()
    known = np.isfinite(triangle.increments)
    assert known[0].tolist() == [False] * 3 + [balances == "none", True, True]
    np.testing.assert_allclose(triangle.increments[known], np.outer(SIZES, SHARES)[known])
    assert triangle.latest_paid.sum() == pytest.approx(migrated(claims, start)["paid"].sum())

    whole = triangle.completed()
    np.testing.assert_allclose(paid_links(whole).factors, pattern[1:] / pattern[:-1], rtol=1e-5)
    np.testing.assert_allclose(whole.latest_paid, SIZES * pattern[::-1], rtol=1e-4)
    assert triangle.claims is None
    assert triangle.recorded.claims.whole.tolist() == [False] * 36 + [True] * 36
    assert triangle.at(date(2020, 5, 31)).incomplete.sum() == triangle.incomplete.sum()


def test_a_stray_late_payment_does_not_make_an_old_origin_tiny():
    rows = migrated()
    rows = rows[~rows["claim_id"].str.startswith("0") | (rows["transaction_date"] > "2020-12-01")]
    whole = only(rows, triangles={"history_starts": START}).completed()
    assert paid_links(whole).factors[-1] < 1.05


def test_a_ledger_that_looks_truncated_gets_the_line_to_paste():
    assert "late_history" not in findings(book(steady_ledger()))
    assert "history_starts = 2018-01-01" in findings(book(migrated()))["late_history"]["message"]
    both = pd.concat([migrated().assign(segment="bought"), steady_ledger().assign(segment="own")])
    message = findings(book(both))["late_history"]["message"]
    assert message.endswith('triangles.history_starts = { "bought" = 2018-01-01 }')
    result = book(both, triangles={"history_starts": {"bought": START}})
    assert [t.incomplete.sum() for t in result.triangles.values()] == [3, 0]
    with pytest.raises(Refused, match="'bougth', which is no segment"):
        book(both, triangles={"history_starts": {"bougth": START}})


def test_incurred_alone_leaves_paid_unknown():
    result = book(long().rename(columns={"paid": "Reported Claims"}))
    same(result.triangles["all"].incurred[1], [110, 170, nan])
    assert np.isnan(result.triangles["all"].paid).all()
    assert "no_paid" in findings(result)


def test_a_segment_key_holds_the_value_of_each_column():
    rows = pd.concat([long(entity="UK", line="Fire / Theft"), long(entity="UK", line="Motor")])
    keys = book(rows, input={"columns": {"segment": ["entity", "line"]}}).keys
    assert keys["UK / Fire / Theft"] == SegmentKey(("UK", "Fire / Theft"), ("entity", "line"))
    assert [key.name for key in keys.values()] == ["UK / Fire / Theft", "UK / Motor"]
    assert book(long()).keys == {"all": SegmentKey()}


@pytest.mark.parametrize(
    ("in_winter", "occurred"), [(0.25, 0.25), (0.4, pytest.approx(0.4, abs=0.02))]
)
def test_a_season_shows_in_the_share_of_accidents_but_slow_reports_do_not(in_winter, occurred):
    rng, size = np.random.default_rng(0), 6000
    day = np.where(
        rng.random(size) < in_winter, rng.integers(0, 90, size), rng.integers(91, 365, size)
    )
    accident = rng.integers(46, 52, size).astype("datetime64[Y]") + day.astype("timedelta64[D]")
    rows = pd.DataFrame({"claim_id": range(size), "accident_date": accident, "paid": 1})
    rows["transaction_date"] = accident + rng.exponential(400, size).astype("timedelta64[D]")
    assert only(rows, as_of="2021-03-31").occurred.tolist() == [1] * 5 + [occurred]
