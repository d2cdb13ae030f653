"""Sign-off, and comparing with approved runs only."""

import hashlib
import json
import tomllib
from datetime import date
from pathlib import Path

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
from support.folders import run_folder, run_into
from support.reviews import QUICK, long_book, reviewing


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


def test_approving_says_what_is_unreviewed_and_may_require_a_review(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runoff.toml").write_text(f"{QUICK}[signing]\nall_reviewed = true\n")

    def published(**more):
        settings = tomllib.loads(desk.file.read_text()) | more
        return run_into(tmp_path / "runs", desk.session.book, **settings).run_id

    def refusal(run):
        assert main(["approve", run, "--by", "Chief actuary", "--no-config"]) == 2
        return capsys.readouterr().err

    with reviewing(tmp_path, long_book(("home", "motor"))) as desk:
        unjudged = published()
        desk.ask("mark", segment="home")
        assert "1 of 2 segments (motor)" in refusal(unjudged)
        desk.change("motor", reason="Same", set="pick", origins=["2006-01-01"], ultimate=9e8)
        desk.change("motor", reason="", set="pick", origins=["2007-01-01"], ultimate=9e8)
        desk.ask("mark", segment="motor")
        desk.ask("explain", reasons={"2": "Same"})
        desk.save()
        judged, what_if = published(), published(figures={"inflation": 0.1})
    assert "1 of 2 segments (motor)" in refusal(unjudged)
    assert "2 of 2 segments" in refusal(what_if)
    assert main(["approve", judged, "--by", "Chief actuary"]) == 0
    said, store = capsys.readouterr().out, Store("runs")
    run = Run(store.path / judged)
    critical = run.table("alerts").query("severity == 'critical'").message.tolist()
    assert "Every segment is marked as reviewed" in said
    assert critical
    assert all(words in said for words in critical)
    assert [(a.unreviewed, a.critical_alerts) for a in approvals(store, run)] == [
        (0, len(critical))
    ]
    assert "Chief actuary" in Path(said.split("Signed report: ")[1].strip()).read_text("utf-8")


def test_the_approver_may_have_to_be_a_second_person(store, tmp_path, monkeypatch, capsys):
    quick = {"models": ["mack"], "simulations": 200, "report": {"prepared_by": "The Preparer"}}
    with store.staging() as staging:
        named = staging.commit(run_folder(tmp_path / "named", "paid.csv", **quick).run_dir)
    unnamed = store.runs()[0]
    (tmp_path / "runoff.toml").write_text("[signing]\nsecond_person = true\n")
    assert main(["approve", named.run_id, "--by", " the  preparer"]) == 2
    assert "The Preparer prepared this run" in capsys.readouterr().err
    assert main(["approve", unnamed.run_id, "--by", "Auditor"]) == 2
    assert "does not name its preparer" in capsys.readouterr().err
    assert approvals(store, named) == approvals(store, unnamed) == []
    assert main(["approve", named.run_id, "--by", "Auditor"]) == 0
    monkeypatch.setenv("LOGNAME", "another-account")
    assert main(["approve", unnamed.run_id, "--by", "Auditor"]) == 0
