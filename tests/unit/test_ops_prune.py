"""Erasing claim-level data and drafts, and what must still work afterwards."""

import base64
import json
import re
import shutil
import zipfile
import zlib
from contextlib import suppress
from datetime import UTC, date, datetime
from unittest import mock

import pandas as pd
import pyarrow.parquet as pq
import pytest

from runoff.flows import Run, open_run, pruning, verify
from runoff.flows.cli import main
from runoff.tasks.publish.folder import write_folder
from runoff.tasks.publish.stage import write_signed_reports
from runoff.tasks.simulate import simulate_ledger
from runoff.tasks.store.approvals import approvals, approve
from runoff.tasks.store.folder import FolderStaging
from runoff.tasks.store.store import Store
from support.golden import RUNS
from support.stores import finished, overwrite, publish, source

MARK = b"CLM~"
SETTINGS = {
    "models": ["mack", "claim_mixed"],
    "simulations": 100,
    "input": {"quarantine": 0.01},
    "contracts": [
        {
            "expectation": "expect_column_values_to_be_unique",
            "kwargs": {"column": "claim_id"},
            "severity": "warning",
        }
    ],
}
EVERYTHING = ("--claims-older-than", "0d", "--yes")


def contents(path):
    """With whatever is compressed inside it."""
    found = [path.read_bytes()]
    if path.suffix == ".parquet":
        found.append(pq.read_table(path).select(texts(path)).to_pandas().to_csv().encode())
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as archive:
            found += map(archive.read, archive.namelist())
    for packed in re.findall(rb"eF[\w+/]{40,}=*", found[0]) if path.suffix == ".html" else ():
        with suppress(ValueError, zlib.error):
            found.append(zlib.decompress(base64.b64decode(packed)))
    return b"".join(found)


def texts(path):
    return [field.name for field in pq.read_schema(path) if "string" in str(field.type)]


def command(capsys, *words):
    return main([str(word) for word in words]), capsys.readouterr().out


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """A year end from a frame and, approved, the next from a file. Each has rows at fault."""
    folder = tmp_path_factory.mktemp("pruned")
    rows = simulate_ledger(400, first_year=2018, years=6).astype({"claim_id": str})
    rows["claim_id"] = MARK.decode() + rows.claim_id
    rows.loc[0, "transaction_date"] = pd.Timestamp("2001-01-01")
    rows.loc[5, "case_reserve"] = -10
    rows.to_csv(folder / "ledger.csv", index=False)
    with mock.patch.dict("os.environ", XDG_CACHE_HOME=str(folder / "cache")):
        publish(folder / "runs", rows, as_of="2022-12-31", **SETTINGS)
        last = publish(
            folder / "runs", folder / "ledger.csv", as_of="2023-12-31", reports=True, **SETTINGS
        )
    approve(Store(folder / "runs"), last, "Chief actuary")
    write_signed_reports(Store(folder / "runs"), last)
    return folder


@pytest.fixture(scope="module")
def pruned(published):
    store = shutil.copytree(published / "runs", published / "pruned")
    assert main(["prune", str(store), *EVERYTHING]) == 0
    return Store(store)


def test_nothing_is_changed_until_it_is_confirmed_or_before_its_age(published, capsys):
    store = published / "runs"
    before = {path: path.stat().st_mtime_ns for path in store.rglob("*")}
    status, printed = command(capsys, "prune", store, "--claims-older-than", "0d")
    assert status == 0 and "add --yes" in printed and "ledger.csv" in printed
    assert all(run.run_id in printed for run in Store(store).runs())
    young = ("--claims-older-than", "1d", "--drafts-older-than", "1m", "--yes")
    assert command(capsys, "prune", store, *young) == (0, "Nothing is old enough.\n")
    assert {path: path.stat().st_mtime_ns for path in store.rglob("*")} == before
    assert [main(["prune", str(store), *w]) for w in (["--yes"], [EVERYTHING[0], "7"])] == [2, 2]


def test_no_file_names_a_claim_afterwards(published, pruned):
    def naming_claims(store):
        files = (path for path in store.rglob("*") if path.is_file() and MARK in contents(path))
        return {p.relative_to(store).parts[0][:6] if "/." in str(p) else p.name for p in files}

    tables = ("claims", "claim_movements", "quarantine", "findings", "contracts", "frame-1")
    expected = {".input", ".recor", "report.html", "report.xlsx", *(f"{t}.parquet" for t in tables)}
    assert expected <= naming_claims(published / "runs")
    assert naming_claims(pruned.path) == set()
    assert [len(list(store.glob(".cache-*"))) for store in (published / "runs", pruned.path)] == [
        1,
        0,
    ]


def test_a_pruned_run_keeps_its_figures_its_approval_and_its_reports(published, pruned, capsys):
    first, last = pruned.runs()
    assert last.tables["ultimates"] == open_run(published / "runs").tables["ultimates"]
    assert [one.by for one in approvals(pruned, last)] == ["Chief actuary"]
    assert "Chief actuary" in (pruned.path / ".records" / last.run_id / "report.html").read_text()
    assert approve(pruned, first, "Auditor").run_id == first.run_id
    for run in (first, last):
        status, printed = command(capsys, "verify", run.run_dir)
        assert status == 0 and "intact, inputs erased" in printed
    again = verify(last.run_dir, inputs=[published / "ledger.csv"])
    assert again.ok and {"reserves", "walk"} <= set(again.reproduced)
    assert command(capsys, "prune", pruned.path, *EVERYTHING) == (0, "Nothing is old enough.\n")


def test_the_next_run_and_the_disclosures_are_as_without_pruning(published, pruned, tmp_path):
    found = []
    for store in (published / "runs", pruned.path):
        copy = shutil.copytree(store, tmp_path / store.name)
        out = copy.with_suffix(".out")
        assert main(["disclose", str(copy), "--out", str(out)]) == 0
        quick = SETTINGS | {"models": ["mack"], "execution": {"cache_megabytes": 0}}
        run = publish(copy, published / "ledger.csv", as_of="2024-01-31", **quick)
        disclosed = pq.read_table(out / "claims_development.parquet").drop_columns("approved_by")
        found.append([disclosed, *(run.tables[n] for n in ("walk", "movements", "alerts"))])
    assert found[0] == found[1] and len(found[1][1])


def test_the_record_of_an_erasure_cannot_cover_for_a_changed_figure(pruned, tmp_path):
    copy = shutil.copytree(pruned.runs()[-1].run_dir, tmp_path / "copy")
    record = json.loads((copy / "erasure.json").read_text())
    (copy / "reserves.parquet").unlink()
    record["files"]["reserves.parquet"] = None
    overwrite(copy / "erasure.json", json.dumps(record).encode())
    assert verify(copy).problems == ["reserves.parquet is missing."]


def test_an_erasure_that_is_cut_short_says_so_and_can_be_finished(published, tmp_path):
    run = Store(published / "runs").runs()[0]
    run = Run(shutil.copytree(run.run_dir, tmp_path / run.run_id))
    with mock.patch.object(FolderStaging, "remove", side_effect=OSError("the drive has gone")):
        assert main(["prune", str(tmp_path), *EVERYTHING]) == 1
    assert run.changes() == [] and "cut short" in verify(run.run_dir).problems[0]
    assert main(["prune", str(tmp_path), *EVERYTHING]) == 0
    assert verify(run.run_dir).ok


def test_a_run_of_an_earlier_release_can_be_pruned(tmp_path):
    old = Run(RUNS[-1])
    run = Run(shutil.copytree(old.run_dir, tmp_path / old.run_id))
    assert main(["prune", str(tmp_path), *EVERYTHING]) == 0
    assert verify(run.run_dir).ok and run.tables["ultimates"] == old.tables["ultimates"]
    assert [any(one.run_dir.glob("inputs/*/*")) for one in (old, run)] == [True, False]


def stub(store, valuation, made, read, rolled=False):
    """A run with nothing but what says whether it is needed."""
    run_id = f"{valuation}_{made.replace('-', '')}T060000Z_0000"
    (kept := store / ".inputs" / read).mkdir(parents=True, exist_ok=True)
    (kept / "paid.csv").touch()
    settings = {"triangles": {"year_start": 1}, "roll_forward": {"review_months": [2, 12]}}
    manifest = {"format_version": 1, "run_id": run_id, "valuation": valuation, "tables": []}
    manifest |= {"created": f"{made}T06:00:00+00:00", "settings": settings, "totals": {}}
    manifest |= {"rolled_from": rolled or None, "previous_run": None, "supersedes": None}
    inputs = [{"sha256": read, "kind": "triangle"}]
    write_folder(store / run_id, {}, manifest | {"inputs": inputs}, inputs)
    return Run(store / run_id)


def test_drafts_go_unless_they_are_approved_young_or_needed(tmp_path):
    store = Store(tmp_path)
    runs = {
        "older year end": stub(tmp_path, "2022-12-31", "2023-01-05", "a"),
        "approved": stub(tmp_path, "2023-05-31", "2023-06-05", "a", rolled=True),
        "superseded": stub(tmp_path, "2023-12-31", "2024-01-05", "b"),
        "year": stub(tmp_path, "2023-12-31", "2024-01-09", "c"),
        "january": stub(tmp_path, "2024-01-31", "2024-02-05", "c", rolled=True),
        "review": stub(tmp_path, "2024-02-29", "2024-03-05", "d"),
        "quarter": stub(tmp_path, "2024-03-31", "2024-04-05", "d", rolled=True),
        "young": stub(tmp_path, "2024-04-30", "2024-09-01", "e", rolled=True),
        "april": stub(tmp_path, "2024-04-30", "2024-05-05", "e", rolled=True),
        "baseline of a repeat": stub(tmp_path, "2024-05-31", "2024-06-05", "f", rolled=True),
        "latest": stub(tmp_path, "2024-06-30", "2024-07-05", "f", rolled=True),
    }
    approve(store, runs["approved"], "Chief actuary")
    plan = pruning.plan(store, None, datetime(2024, 8, 1, tzinfo=UTC))
    pruning.carry_out(store, plan)
    left = {run.run_id for run in store.runs()}
    gone = [name for name, run in runs.items() if run.run_id not in left]
    assert (gone, plan.problems) == (["superseded", "january", "april"], [])
    assert sorted(path.name for path in (tmp_path / ".inputs").iterdir()) == list("acdef")
    (record,) = store.records(runs["january"].run_id)
    assert json.loads(record.read_text())["valuation"] == str(date(2024, 1, 31))

    overwrite(runs["latest"].run_dir / "manifest.json", b"")
    doubtful = pruning.plan(store, None, datetime.now(UTC))
    assert doubtful.remove == [] and runs["latest"].run_id in doubtful.problems[0]


def test_an_input_that_is_pruned_while_a_run_works_is_kept_again(tmp_path):
    (data := tmp_path / "paid.csv").write_text("claims")
    store = Store(tmp_path / "runs")
    store.kept_input(source(data)).parent.mkdir(parents=True)
    kept = shutil.copyfile(data, store.kept_input(source(data)))
    with store.staging() as staging:
        staging.keep_inputs([source(data)])
        shutil.rmtree(kept.parent)
        staging.commit(finished(tmp_path, 2001))
    assert kept.read_text() == "claims"
