"""Runs stored by earlier releases. Their files are never edited."""

import shutil
from datetime import date

import pandas as pd
import pyarrow.parquet as pq
import pytest
from openpyxl import load_workbook

from runoff.flows import history, open_run
from runoff.flows.config.request import make_request
from runoff.flows.pipeline import close, read_book
from runoff.tasks.close.lineage import lineage
from runoff.tasks.publish.stage import write_reports
from runoff.tasks.store.run import FORMAT_VERSION
from runoff.tasks.store.store import Store
from support.data import DATA
from support.runs import results_of

STORED = sorted((DATA / "stored_runs").iterdir())


@pytest.fixture(params=STORED, ids=lambda folder: folder.name)
def run(request, tmp_path):
    return open_run(shutil.copytree(request.param, tmp_path / "runs" / request.param.name))


def ledger_of(run):
    return pd.read_parquet(run.run_dir / run.manifest["inputs"][0]["snapshot"])


def test_every_format_has_a_stored_run():
    formats = {open_run(folder).manifest["format_version"] for folder in STORED}
    assert formats == set(range(1, FORMAT_VERSION + 1))


def test_it_opens_whole(run):
    assert run.changes() == []
    for path in run.run_dir.glob("*.parquet"):
        stored = pq.read_table(path)
        opened = run.tables[path.stem].select(stored.column_names)
        pd.testing.assert_frame_equal(opened.to_pandas(), stored.to_pandas())
    latest = run.table("triangles").sort_values("development").groupby(["segment", "origin"]).last()
    assert latest.paid.sum() == pytest.approx(ledger_of(run).paid.sum(), abs=0.005)
    assert history(run.run_dir.parent).run_id.tolist() == [run.run_id]


def test_its_reports_can_be_built_again(run, tmp_path):
    write_reports(run.run_dir, tmp_path)
    assert run.run_id in (tmp_path / "report.html").read_text("utf-8")
    summary = load_workbook(tmp_path / "report.xlsx").worksheets[0]
    shown = [cell for row in summary.values for cell in row if isinstance(cell, float)]
    assert pytest.approx(run.manifest["totals"]["reserve"]) in shown


def test_the_next_valuation_walks_on_from_it(run, tmp_path):
    request = make_request([ledger_of(run)], as_of="2025-01-31", models="mack", simulations=200)
    book = read_book(request, tmp_path)
    previous = lineage(Store(run.run_dir.parent), book, request.settings).previous
    changes = close(results_of(book, request.settings), previous, date(2025, 2, 5))
    walk = changes["walk"].to_pandas()
    portfolio = walk[walk.segment.isna()]
    assert portfolio.opening.item() == pytest.approx(run.manifest["totals"]["reserve"])
    assert portfolio.payments.item() == pytest.approx(0, abs=0.005)
