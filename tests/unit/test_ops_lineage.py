"""Which published run a new one is compared with."""

import shutil
from datetime import date

import pytest

from runoff.data_contracts.settings import Settings
from runoff.flows import Run, verify
from runoff.flows.config.request import make_request
from runoff.flows.pipeline import close, read_book
from runoff.tasks.close.lineage import lineage
from runoff.tasks.simulate import simulate_ledger
from runoff.tasks.store.approvals import approve
from runoff.tasks.store.store import Store
from support.books import long_triangles, write_triangles
from support.folders import run_folder
from support.runs import results_of
from support.stores import overwrite, publish

QUICK = {"models": ["mack"], "simulations": 200}


@pytest.fixture
def store(tmp_path):
    """With a run of paid.csv at the end of 2006."""
    (tmp_path / "runs").mkdir()
    data = write_triangles(tmp_path / "paid.csv")
    run_folder(tmp_path / "runs" / "first", data, as_of=date(2006, 12, 31), **QUICK)
    return Store(tmp_path / "runs")


def follow(store, data, folder):
    """The run that `data` is compared with, if any, and the alerts raised."""
    request = make_request([data], **QUICK)
    book, settings = read_book(request, folder / "work"), request.settings
    previous = lineage(store, book, settings).previous
    tables = close(results_of(book, settings), previous, date.today())
    return previous, tables


def test_other_segments_in_the_same_file_raise_alerts(store, tmp_path):
    wrong = write_triangles(tmp_path / "paid.csv", segments=("marine", "cargo"))
    alerts = follow(store, wrong, tmp_path)[1]["alerts"].to_pylist()
    assert {a["segment"] for a in alerts if a["kind"] == "input_shrank"} == {"home", "motor"}


def test_another_book_from_another_file_is_not_compared(store, tmp_path):
    other = write_triangles(tmp_path / "other.csv", segments=("marine",))
    assert follow(store, other, tmp_path)[0] is None


def test_a_new_fiscal_year_is_compared_in_total(store, tmp_path):
    fiscal = long_triangles().assign(origin=lambda rows: rows.origin.astype(str) + "-07-01")
    walk = follow(store, fiscal, tmp_path)[1]["walk"].to_pandas()
    assert walk.opening.iloc[-1] == pytest.approx(store.latest().manifest["totals"]["reserve"])
    assert walk.origin.isna().all()


ROLLED = QUICK | {"roll_forward": {"review_months": [12], "loss_ratio": 0.7}}


@pytest.fixture(scope="module")
def months(tmp_path_factory):
    """A ledger, and a store with a review at the end of 2023 and runs in March and April."""
    folder = tmp_path_factory.mktemp("months")
    simulate_ledger(500, first_year=2019, years=6).to_parquet(ledger := folder / "ledger.parquet")
    days = ("2023-12-31", "2024-03-31", "2024-04-30")
    return ledger, [publish(folder / "runs", ledger, as_of=day, **ROLLED) for day in days]


@pytest.fixture
def runs(months, tmp_path):
    store = shutil.copytree(months[1][0].run_dir.parent, tmp_path / "runs")
    return [Run(store / run.run_id) for run in months[1]]


@pytest.fixture(scope="module")
def may(months):
    request = make_request([months[0]], as_of="2024-05-31", **ROLLED)
    return read_book(request, months[0].with_name("work"))


def roles_lost(runs, may, **more):
    found = lineage(Store(runs[0].run_dir.parent), may, Settings(**ROLLED, **more))
    return {run_id: one["roles"] for run_id, one in found.passed_over.items()}


HARMS = {
    "a table is missing": lambda run: (run.run_dir / "reserves.parquet").unlink(),
    "the triangles are cut": lambda run: overwrite(run.run_dir / "triangles.parquet", b"PAR1"),
    "the manifest is cut": lambda run: overwrite(run.run_dir / "manifest.json", b"{"),
    "the manifest is missing": lambda run: (run.run_dir / "manifest.json").unlink(),
}


@pytest.mark.parametrize("harm", HARMS)
def test_each_role_that_a_damaged_run_would_have_had_is_recorded(runs, may, harm):
    review, march, april = runs
    assert roles_lost(runs, may) == {}
    HARMS[harm](review)
    assert roles_lost(runs, may) == {review.run_id: ["review", "year"]}
    HARMS[harm](april)
    HARMS[harm](march)
    lost = roles_lost(runs, may)
    assert (lost[april.run_id], lost[march.run_id]) == (["previous"], ["previous", "quarter"])


def test_an_approval_that_cannot_be_checked_is_not_taken_for_none(runs, may):
    store, approved = Store(runs[0].run_dir.parent), {"compare_with": "approved"}
    for run in runs[:2]:
        approve(store, run, "Chief actuary")
    HARMS["the manifest is cut"](runs[2])  # A draft, which would not have counted.
    assert roles_lost(runs, may, execution=approved) == {}
    overwrite(store.records(runs[1].run_id)[0], b"")
    assert roles_lost(runs, may, execution=approved) == {runs[1].run_id: ["previous", "quarter"]}


def test_a_run_passed_over_is_a_critical_alert_that_verify_reproduces(months, runs):
    store, table = runs[2].run_dir.parent, runs[2].run_dir / "reserves.parquet"
    sound = table.read_bytes()
    overwrite(table, b"")
    published = publish(store, months[0], as_of="2024-05-31", **ROLLED)
    first = published.tables["alerts"].to_pylist()[0]
    assert (first["kind"], first["severity"]) == ("run_passed_over", "critical")
    assert runs[2].run_id in first["message"] and "reserves.parquet has changed" in first["message"]
    assert published.manifest["previous_run"] == runs[1].run_id
    overwrite(table, sound)
    result = verify(published.run_dir)
    assert (result.problems, "alerts" in result.reproduced) == ([], True)
