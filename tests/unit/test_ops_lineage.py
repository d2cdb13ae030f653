"""Which published run a new one is compared with."""

from datetime import date

import pytest

from runoff.flows.config.request import make_request
from runoff.flows.pipeline import close, read_book
from runoff.tasks.close.lineage import lineage
from runoff.tasks.store.store import Store
from support.books import long_triangles, write_triangles
from support.folders import run_folder
from support.runs import results_of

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


def test_a_damaged_run_is_not_compared_with(store, tmp_path):
    (store.path / "first" / "reserves.parquet").unlink()
    assert follow(store, tmp_path / "paid.csv", tmp_path)[0] is None
