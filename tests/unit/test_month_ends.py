"""Successive month ends of a ledger, whose diagonals do not coincide."""

from datetime import date

import pandas as pd
import pytest
from pytest import approx

from runoff.data_contracts.settings import Settings
from runoff.data_contracts.tables.changes import WALK_STEPS
from runoff.tasks.ingest import ingest
from runoff.tasks.simulate import simulate_ledger
from runoff.tasks.triangles import build_triangles
from runoff.tasks.validate import validate
from support.runs import run_book

MONTH_ENDS = [day.date() for day in pd.date_range("2023-06-30", periods=13, freq="ME")]
JUNE, JULY = MONTH_ENDS[:2]


@pytest.fixture(scope="module")
def ledger():
    return simulate_ledger(6000)


@pytest.fixture(scope="module")
def value(tmp_path_factory):
    def value(ledger, as_of, previous=None, **given):
        settings = Settings(as_of=as_of, **given)
        extract = ledger[ledger.transaction_date <= pd.Timestamp(as_of)]
        read = ingest([extract], settings, tmp_path_factory.mktemp("input"))
        book = build_triangles(validate(read, settings), settings)
        return run_book(book, previous, as_of=as_of, models=["mack", "dahms"], **given)

    return value


@pytest.fixture(scope="module")
def june(ledger, value):
    return value(ledger, JUNE)


def paid_between(ledger, start, end):
    """Payments by segment: on all accidents, and on those up to `start`."""
    start, end = pd.Timestamp(start), pd.Timestamp(end)
    rows = ledger[(ledger.transaction_date > start) & (ledger.transaction_date <= end)]
    return (r.groupby("segment").paid.sum() for r in (rows, rows[rows.accident_date <= start]))


def check_walk(ledger, first, second):
    walk = second.table("walk")
    assert walk[list(WALK_STEPS)].sum(axis=1).tolist() == approx(walk.closing.tolist(), abs=1e-6)
    paid, on_old = paid_between(ledger, first.manifest["valuation"], second.manifest["valuation"])
    for segment in paid.index:
        steps = second.totals("walk")[segment]
        assert steps["opening"] == approx(first.totals("ultimates")[segment]["reserve"])
        assert steps["closing"] == approx(second.totals("ultimates")[segment]["reserve"])
        assert steps["payments"] == approx(-paid[segment])
        assert second.totals("actual_expected")[segment]["actual"] == approx(on_old[segment])


def test_twelve_month_ends_reconcile_and_are_quiet(ledger, value, june):
    previous, compared, raised = june, [], []
    for as_of in MONTH_ENDS[1:]:
        current = value(ledger, as_of, previous)
        check_walk(ledger, previous, current)
        assert current.tables["restatements"].num_rows == 0
        compared += [row for name, row in current.totals("actual_expected").items() if name]
        raised += current.alerts()
        previous = current
    compared = pd.DataFrame(compared)
    assert compared.actual.sum() == approx(compared.expected.sum(), rel=0.2)
    assert compared.percentile.between(0.05, 0.95).mean() > 0.75
    assert 0.3 < compared.percentile.between(0.25, 0.75).mean() < 0.7
    assert len(raised) <= 2


def test_a_planted_shock_raises_an_alert(ledger, value, june):
    shocked = ledger.copy()
    july = (ledger.transaction_date.dt.to_period("M") == "2023-07") & (ledger.segment == "motor")
    shocked.loc[july, "paid"] *= 5
    assert ("payments_outside_range", "motor") in value(shocked, JULY, june).alerts()


def test_a_back_dated_correction_is_a_restatement(ledger, value, june):
    corrected = ledger.copy()
    row = ledger[ledger.transaction_date.dt.to_period("M") == "2021-03"].paid.idxmax()
    corrected.loc[row, "paid"] += 100_000
    july = value(corrected, JULY, june)
    check_walk(ledger, june, july)
    (found,) = july.table("restatements").query("measure == 'paid'").itertuples()
    assert (found.segment, found.valuation) == (ledger.segment[row], date(2021, 3, 31))
    assert july.totals("walk")[None]["restated"] == approx(-100_000)
    assert july.alerts() == [("history_restated", ledger.segment[row])]


def test_a_change_of_grain_is_compared_in_total(ledger, value, june):
    july = value(ledger, JULY, june, triangles={"grain": "quarter"})
    check_walk(ledger, june, july)
    assert july.table("walk").origin.isna().all()
    assert july.tables["restatements"].num_rows == 0


def test_a_new_tail_is_a_change_of_settings(ledger, value, june):
    plain = value(ledger, JULY, june).totals("walk")[None]
    tailed = value(ledger, JULY, june, tail={"method": "factor", "factor": 1.1}).totals("walk")[
        None
    ]
    assert tailed["experience"] == approx(plain["experience"])
    added = tailed["closing"] - plain["closing"]
    steps = ("settings", "weights", "new_exposure")
    assert sum(tailed[step] - plain[step] for step in steps) == approx(added)
    assert tailed["settings"] > 0.9 * added > 0


def test_an_extract_that_stopped_is_stale(ledger, value, june):
    stopped = ledger[ledger.transaction_date <= pd.Timestamp(JUNE)]
    assert ("stale_input", None) in value(stopped, JULY, june).alerts()
