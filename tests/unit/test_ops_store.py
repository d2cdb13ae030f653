import errno
import json
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import pytest

from runoff.flows import Refused, open_run, verify
from runoff.flows.config.request import make_request
from runoff.flows.serving.watch import Watcher
from runoff.tasks.ingest import resolve_files
from runoff.tasks.store.files import scratch, sha256
from runoff.tasks.store.run import FORMAT_VERSION
from runoff.tasks.store.store import Store
from support.stores import finished


def publish(tmp_path, year):
    with Store(tmp_path / "runs").staging() as staging:
        return staging.commit(finished(tmp_path, year))


def test_the_pointer_names_the_latest_valuation_whatever_the_order(tmp_path):
    with ThreadPoolExecutor(8) as threads:
        runs = list(threads.map(lambda year: publish(tmp_path, year), range(2016, 2000, -1)))
    assert (tmp_path / "runs" / "LATEST").read_text() == "run-2016\n"
    assert open_run(tmp_path / "runs").table("reserves")["mean"].item() == 2016
    assert len(Store(tmp_path / "runs").runs()) == 16
    assert not any(path.stat().st_mode & 0o222 for path in runs[0].run_dir.iterdir())


def test_a_disk_that_fills_at_the_pointer_publishes_nothing_until_tried_again(
    tmp_path, monkeypatch
):
    publish(tmp_path, 2001)
    folder, store = finished(tmp_path, 2002), Store(tmp_path / "runs")

    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    with store.staging() as staging:
        with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
            patch.setattr("runoff.tasks.store.folder.write_to_disk", full)
            staging.commit(folder)
        assert [run.run_id for run in store.runs()] == ["run-2001"]
        assert staging.commit(folder).run_id == open_run(store.path).run_id == "run-2002"


def test_a_later_format_is_refused(tmp_path):
    manifest = finished(tmp_path, 2001) / "manifest.json"
    manifest.write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(Refused, match="Upgrade runoff"):
        open_run(manifest.parent)


def test_a_run_is_not_a_place_to_publish(tmp_path):
    with pytest.raises(Refused, match="is a published run"):
        Store(publish(tmp_path, 2001).run_dir / "inside").check_usable()


def test_an_input_that_changed_since_it_was_read_is_not_kept(tmp_path):
    data = tmp_path / "paid.csv"
    data.write_text("as read")
    source = {"path": str(data), "sha256": sha256(data)}
    data.write_text("overwritten")
    with Store(tmp_path).staging() as staging, pytest.raises(OSError, match="changed"):
        staging.keep_inputs([source])


def test_abandoned_working_folders_are_swept_and_live_ones_are_not(tmp_path):
    (tmp_path / "job-killed" / "work").mkdir(parents=True)
    with scratch(tmp_path, "job-") as live, scratch(tmp_path, "job-"):
        assert live.exists()
        assert not (tmp_path / "job-killed").exists()
    assert list(tmp_path.iterdir()) == []


def test_the_watcher_reports_each_settled_change_of_content_once(tmp_path, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    watcher = Watcher(make_request([tmp_path], out=tmp_path / "runs"))

    def news_after(seconds):
        clock[0] += seconds
        return watcher.has_news()

    assert not news_after(100)
    data = tmp_path / "ledger.csv"
    data.write_text("half")
    assert [news_after(0), news_after(20)] == [False, False]
    data.write_text("half and the rest")
    assert [news_after(20), news_after(29), news_after(1), news_after(99)] == [0, 0, 1, 0]
    data.rename(tmp_path / "same.csv")
    assert [news_after(0), news_after(99)] == [False, False]
    (tmp_path / "next.csv").write_text("another month")
    assert [news_after(0), news_after(99)] == [False, True]


def test_the_watcher_says_when_the_input_has_been_out_of_reach_for_a_while(tmp_path, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])

    def lost(watcher):
        assert watcher.lost() is None or not watcher.is_reachable
        clock[0] += 30
        return watcher.lost()

    inbox = tmp_path / "in.box"
    inbox.mkdir()
    watchers = [Watcher(make_request([path])) for path in (inbox, inbox / "*.csv", inbox / "a.csv")]
    assert [*map(lost, watchers)] == [None] * 3  # Nothing has been delivered yet.
    (inbox / "a.csv").touch()
    assert [*map(lost, watchers)] == [None] * 3
    with mock.patch.object(Path, "open", side_effect=PermissionError(13, "Permission denied")):
        assert [watcher.lost() for watcher in watchers] == [None] * 3
        assert all("Permission denied" in lost(watcher) for watcher in watchers)
    (inbox / "a.csv").rename(inbox / ".a.csv")
    assert all("no longer holds" in lost(watcher) for watcher in watchers)
    (inbox / ".a.csv").rename(inbox / "a.csv")
    assert [*map(lost, watchers)] == [None] * 3
    assert "No such file" in lost(Watcher(make_request([tmp_path / "unmounted" / "*.csv"])))


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.unlink() or path.write_text("{")])
def test_an_older_run_does_not_stand_in_for_a_damaged_latest(tmp_path, harm):
    publish(tmp_path, 2001)
    latest = publish(tmp_path, 2002).run_dir
    harm(latest / "manifest.json")
    with pytest.raises(Refused, match="run-2002"):
        open_run(latest.parent)
    for path in (latest, latest.parent):
        result = verify(path, hashes_only=True)
        assert (result.ok, result.run_dir) == (False, latest)


def test_a_record_is_kept_beside_a_run_and_leaves_it_intact(tmp_path):
    run, store = publish(tmp_path, 2001), Store(tmp_path / "runs")
    assert store.records(run.run_id) == []
    store.add_record(run.run_id, "note.json", b"{}")
    assert [(p.name, p.read_bytes()) for p in store.records(run.run_id)] == [("note.json", b"{}")]
    assert ([found.run_id for found in store.runs()], run.changes()) == ([run.run_id], [])
    with pytest.raises(ValueError, match="plain file names"):
        store.add_record("..", "LATEST", b"")


@pytest.mark.parametrize(
    "given", ["gs://bucket/runs", Path("az://box/runs"), "s3://id:pw0rd@b/runs"]
)
def test_an_address_that_is_not_supported_is_refused(given):
    for use in (Store, open_run, lambda out: make_request(out=out), lambda i: resolve_files([i])):
        with pytest.raises(Refused, match="s3://BUCKET/KEY") as refusal:
            use(given)
        assert "pw0rd" not in str(refusal.value)
