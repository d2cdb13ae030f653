"""Commentary, and a report that is built again once its run is approved."""

import shutil

import pandas as pd
import pytest

from runoff.data_contracts.errors import Refused
from runoff.tasks.publish.report.record import Record
from runoff.tasks.publish.stage import write_signed_reports
from runoff.tasks.store.approvals import approve
from runoff.tasks.store.run import Run
from runoff.tasks.store.store import Store
from support.data import DATA
from support.folders import run_folder


def run_with(folder, **given):
    cells = pd.read_csv(DATA / "taylor_ashe.csv")[["origin", "development", "paid"]]
    run = run_folder(folder / "new", cells, models=["mack"], simulations=100, **given)
    return Run(shutil.move(run.run_dir, folder / run.run_id))


def test_a_run_keeps_the_commentary_of_its_date(tmp_path):
    (file := tmp_path / "notes.md").write_text("\ufeffWe relied on *Zürich*.\n", encoding="utf-8")
    said = [{"kind": "reliances", "file": file}, {"text": "Last year's", "as_of": "2009-12-31"}]
    (kept,) = run_with(tmp_path, commentary=said).manifest["settings"]["commentary"]
    assert (kept["kind"], kept["text"], kept["file"]) == (
        "reliances",
        "We relied on *Zürich*.",
        None,
    )


@pytest.mark.parametrize(
    ("content", "segment", "cause"),
    [
        (None, None, "notes.md cannot be read"),
        (b" \n", None, "is empty"),
        ("Notes".encode("utf-16"), None, "not text in UTF-8"),
        (b"Fine", "motr", "commentary names segment 'motr'"),
    ],
)
def test_commentary_that_cannot_be_shown_is_refused(tmp_path, content, segment, cause):
    if content:
        (tmp_path / "notes.md").write_bytes(content)
    with pytest.raises(Refused, match=cause):
        run_with(tmp_path, commentary=[{"file": tmp_path / "notes.md", "segment": segment}])


def test_the_signed_report_names_the_approvers_and_leaves_the_run_alone(tmp_path):
    run, store = run_with(tmp_path, report={"prepared_by": "Preparer"}), Store(tmp_path)
    assert run.manifest["prepared_by"] == "Preparer"
    approve(store, run, "Chief actuary")
    page = write_signed_reports(store, run)
    assert "Chief actuary" in page.read_text(encoding="utf-8")
    assert page.with_suffix(".xlsx").is_file()
    assert not page.is_relative_to(run.run_dir)
    assert run.changes() == []

    shutil.copyfile(run.run_dir / "weights.parquet", run.run_dir / "scores.parquet")
    assert Record(run.run_dir).approvals == []
