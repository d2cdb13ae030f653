"""Sign-off, and comparing with approved runs only."""

import hashlib
import json
from datetime import date

import pytest

from runoff.data_contracts.settings import Settings
from runoff.flows.cli import main
from runoff.flows.config.request import make_request
from runoff.flows.pipeline import read_book
from runoff.tasks.close.lineage import lineage
from runoff.tasks.publish.folder import seal
from runoff.tasks.store.approvals import approvals, approve
from runoff.tasks.store.run import Run
from runoff.tasks.store.store import Store
from support.books import write_triangles
from support.folders import run_folder


@pytest.fixture
def store(tmp_path, monkeypatch):
    """With runs at the ends of 2005 and 2006."""
    monkeypatch.chdir(tmp_path)
    store, data = Store(tmp_path / "runs"), write_triangles(tmp_path / "paid.csv")
    for year in (2005, 2006):
        quick = {"as_of": date(year, 12, 31), "models": ["mack"], "simulations": 200}
        with store.staging() as staging:
            staging.commit(run_folder(tmp_path / str(year), data, **quick).run_dir)
    return store


def test_an_approval_is_recorded_shown_and_taken_as_the_baseline(store, tmp_path, capsys):
    signed, draft = store.runs()
    book = read_book(make_request(["paid.csv"]), tmp_path / "work")
    only_approved = Settings(execution={"compare_with": "approved"})
    assert lineage(store, book, only_approved).previous is None

    assert main(["approve", signed.run_id, "--by", "Chief actuary", "--note", "Board pack"]) == 0
    assert main(["approve", str(signed.run_dir), "--by", "Auditor"]) == 0
    capsys.readouterr()
    main(["history", "--json"])
    first, second = json.loads(capsys.readouterr().out)["runs"]
    digest = hashlib.sha256((signed.run_dir / "manifest.json").read_bytes()).hexdigest()
    assert [(a["by"], a["note"], a["manifest_sha256"]) for a in first["approvals"]] == [
        ("Chief actuary", "Board pack", digest),
        ("Auditor", None, digest),
    ]
    assert second["approvals"] == []
    main(["history"])
    assert "Chief actuary, Auditor" in capsys.readouterr().out
    assert signed.changes() == []
    assert lineage(store, book, Settings()).previous.run_id == draft.run_id
    assert lineage(store, book, only_approved).previous.run_id == signed.run_id


def test_a_run_that_has_been_changed_has_no_approval_and_gets_none(store, capsys):
    altered, damaged = store.runs()
    approve(store, altered, "Chief actuary")
    for path in altered.run_dir.iterdir():
        path.chmod(0o644)
    seal(altered.run_dir, altered.manifest | {"seed": "another"})
    assert Run(altered.run_dir).changes() == []
    assert approvals(store, altered) == []

    (damaged.run_dir / "reserves.parquet").unlink()
    assert main(["approve", "runs", "--by", "Chief actuary"]) == 2
    assert "reserves.parquet is missing" in capsys.readouterr().err
    assert main(["approve", altered.run_id, "--by", " "]) == 2
    assert store.records(damaged.run_id) == []
