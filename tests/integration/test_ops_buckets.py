"""Input and runs in object storage, on an S3-compatible server of the test's own."""

import json
import os
import secrets
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import pytest

from runoff.data_contracts.locations import is_folder, locate
from runoff.flows import Refused, history, open_run, verify
from runoff.flows.cli import main
from runoff.flows.config.request import make_request
from runoff.flows.pipeline import read_book
from runoff.flows.serving.watch import Watcher
from runoff.tasks.close.lineage import lineage
from runoff.tasks.ingest import resolve_files
from runoff.tasks.store import bucket as uploads
from runoff.tasks.store.store import Store
from support.books import QUICK, QUICK_FLAGS, long_triangles
from support.buckets import object_storage, only_this_server
from support.processes import HTTP, free_port, save_block, until, webhook
from support.stores import finished, publish, publish_to

s3fs = pytest.importorskip("s3fs", reason="needs the extra runoff[s3]")


POLICY = (Path(__file__).parents[2] / "examples" / "s3-policy.json").read_text()
KEY = "alias/reserving"


@pytest.fixture(scope="module")
def storage():
    s3fs.S3FileSystem.clear_instance_cache()
    with object_storage() as served:
        yield served
    s3fs.S3FileSystem.clear_instance_cache()


@pytest.fixture
def bucket(storage, api):
    """The address of a new bucket."""
    (endpoint, policy), name = storage, f"claims-{secrets.token_hex(4)}"
    policy.statements = policy.kms_key = policy.withheld = None
    with mock.patch.dict(os.environ, only_this_server(endpoint, os.environ), clear=True):
        HTTP.put(f"{endpoint}/{name}").raise_for_status()
        yield f"s3://{name}"


def test_a_books_life_in_a_bucket_that_demands_a_key_and_allows_the_least(
    bucket, storage, tmp_path, capsys, without_reports
):
    def command(*words):
        return main([str(word) for word in words]), capsys.readouterr().out

    data, store, extract = long_triangles(), f"{bucket}/runs", locate(f"{bucket}/inbox/paid.csv")
    extract.write_text(data.to_csv(index=False))
    policy = storage[1]
    policy.statements = json.loads(POLICY.replace("claims", bucket[5:]))["Statement"]
    policy.kms_key = KEY
    with pytest.raises(Refused, match=r"Access Denied.*execution\.kms_key"):
        Store(store).check_usable()
    earlier = {"as_of": "2006-12-31", "execution": {"kms_key": KEY}}
    first = publish(Path(store), f"{bucket}/inbox/*.csv", **earlier, **QUICK)
    with webhook() as (url, received):
        Path("runoff.toml").write_text(f"""
            execution = {{ inputs = ["{bucket}/inbox"], store = "{store}", kms_key = "{KEY}" }}
            monitoring.notification_block = "{save_block("s3", url)["notification_block"]}"
        """)
        policy.withheld = ("PUT", "*/LATEST")
        second = json.loads(command("run", *QUICK_FLAGS, "--json")[1])
    assert "LATEST cannot be written" in received[-1]["body"]
    assert second["run_dir"] == f"{store}/{second['run_id']}"
    assert second["previous_run"] == first.run_id
    assert not [path for path in tmp_path.iterdir() if path.name.startswith(("s3", "runs"))]

    latest = open_run(store)
    assert latest.manifest["inputs"][0]["path"] == str(extract)
    walk = latest.table("walk").query("segment.isna() and origin.isna()")
    assert walk.opening.item() == pytest.approx(first.manifest["totals"]["reserve"])
    assert list(history(store).run_id) == [first.run_id, latest.run_id]
    assert command("history", store)[1].splitlines()[-1].endswith("latest")
    assert command("report", second["run_dir"], "--out", "again")[0] == 0
    assert (tmp_path / "again" / "report.xlsx").exists()
    assert command("report", store, "--out", f"{bucket}/report")[0] == 2

    request = make_request([data], **QUICK)
    book = read_book(request, tmp_path / "work")
    policy.withheld = ("GET", f"*/{first.run_id}/*")
    found = lineage(Store(store), book, request.settings).passed_over
    assert "manifest.json cannot be read: access is denied" in found[first.run_id]["cause"]
    policy.withheld = ("GET", "*/walk.parquet")
    assert first.changes("walk.parquet") == ["walk.parquet cannot be read: access is denied."]
    policy.withheld = None

    policy.statements, allowed = None, policy.statements
    Store(store).mend_pointer(latest)
    assert (locate(store) / "LATEST").read_text().strip() == latest.run_id
    policy.kms_key = None
    extract.write_text("overwritten by next month's extract")
    policy.statements, policy.kms_key = allowed, KEY
    status, printed = command("verify", store, "--json")
    assert (status, "walk" in json.loads(printed)["reproduced"]) == (0, True)
    Store(store).add_record(latest.run_id, "note.json", b"{}")  # With the newest run's key.
    assert command("prune", store, "--no-config", "--claims-older-than", "0d", "--yes")[0] == 0
    assert not is_folder(locate(store) / ".inputs")
    assert policy.refused == []

    policy.kms_key = None
    (latest.run_dir / "reserves.parquet").write_bytes(b"other figures")
    assert verify(latest.run_dir).problems == [
        "reserves.parquet has changed since it was published."
    ]


def test_runs_published_at_once_all_appear_and_the_pointer_names_the_latest(bucket, tmp_path):
    folders = [finished(tmp_path, year) for year in range(2004, 2000, -1)]
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda folder: publish_to(bucket, folder), folders))
    store = Store(bucket)
    assert [run.changes() for run in store.runs()] == [[]] * 4
    assert (store.path / "LATEST").read_text() == "run-2004\n"
    assert store.records("run-2004") == []
    store.add_record("run-2004", "note.json", b"{}")
    assert [path.read_bytes() for path in store.records("run-2004")] == [b"{}"]


def test_a_run_whose_upload_breaks_off_does_not_appear_and_is_swept(bucket, tmp_path, monkeypatch):
    store, upload = Store(f"{bucket}/runs"), uploads._upload
    publish_to(store.path, finished(tmp_path, 2001))
    for cut_at in ("manifest.sha256", "reserves.parquet", "manifest.json"):

        def broken(file, *target, cut_at=cut_at):
            if file.name == cut_at:
                raise ConnectionError("cut off")
            upload(file, *target)

        with mock.patch.object(uploads, "_upload", broken), pytest.raises(ConnectionError):
            publish_to(store.path, finished(tmp_path, 2003))
        assert [run.run_id for run in store.runs()] == [open_run(store.path).run_id] == ["run-2001"]

    publish_to(store.path, finished(tmp_path, 2002))
    assert (store.path / "run-2003" / "reserves.parquet").exists()  # It may be under way.
    monkeypatch.setattr(uploads, "_ABANDONED_SECONDS", -5)
    publish_to(store.path, finished(tmp_path, 2002))
    assert sorted(path.name for path in store.path.iterdir()) == ["LATEST", "run-2001", "run-2002"]
    with store.amending() as staging:
        staging.remove_run(store.path / "run-2001")
    assert sorted(path.name for path in store.path.iterdir()) == ["LATEST", "run-2002"]


def test_a_new_object_is_news(bucket, tmp_path):
    request = make_request([f"{bucket}/inbox"], out=tmp_path, schedule={"settle_seconds": 0.01})
    watcher = Watcher(request)
    assert not watcher.has_news()
    locate(f"{bucket}/inbox/ledger.csv").write_text("a month")
    until(watcher.has_news, "the new object")
    assert not watcher.has_news()


def test_a_missing_bucket_is_refused_and_a_dead_server_is_not_an_empty_store(
    bucket, monkeypatch, request
):
    with pytest.raises(Refused, match="bucket does not exist"):
        Store(f"{bucket}-misspelt/runs").check_usable()
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)
    s3fs.S3FileSystem.clear_instance_cache()
    request.addfinalizer(s3fs.S3FileSystem.clear_instance_cache)
    for use in (history, open_run, lambda place: resolve_files([place])):
        with pytest.raises(ConnectionError, match="cannot be reached"):
            use(f"{bucket}/runs")
