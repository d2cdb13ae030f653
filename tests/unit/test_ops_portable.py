"""What runoff does for Windows and macOS, as far as their behaviour can be imitated here."""

import os
import shlex
import stat
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from unittest import mock
from urllib import request

import pytest

from runoff.flows.config.request import make_request
from runoff.flows.console import command_line
from runoff.flows.serving import own_server
from runoff.flows.serving.watch import wait_until_settled
from runoff.tasks.store import files
from runoff.tasks.store.store import Store
from support.stores import finished, publish_to, source


def windows_error(code):
    error = PermissionError(13, "Access is denied")
    error.winerror = code
    return error


@pytest.fixture
def no_waiting(monkeypatch):
    monkeypatch.setattr(files, "_WAITS", (0,) * len(files._WAITS))


def test_a_folder_goes_even_where_read_only_files_cannot_be_deleted(tmp_path, monkeypatch):
    unlink = os.unlink

    def as_on_windows(path, **where):
        if not os.stat(path, **where).st_mode & stat.S_IWRITE:  # noqa: PTH116
            raise windows_error(5)
        unlink(path, **where)

    monkeypatch.setattr(os, "unlink", as_on_windows)
    with files.scratch(tmp_path, "job-") as folder:
        (folder / "ledger.csv").touch(mode=0o444)
    assert list(tmp_path.iterdir()) == []


def test_a_file_that_another_program_has_open_is_tried_again(tmp_path, monkeypatch, no_waiting):
    replace, refusals = os.replace, {}

    def scanned_twice(old, new):
        refusals[new] = refusals.get(new, 0) + 1
        if refusals[new] <= 2:
            raise windows_error(32)
        replace(old, new)

    monkeypatch.setattr(os, "replace", scanned_twice)
    (ledger := tmp_path / "ledger.csv").write_text("claims")
    assert publish_to(tmp_path / "runs", finished(tmp_path, 2001), ledger).changes() == []
    assert list(refusals.values()) == [3, 3, 3]  # The input, the run and the pointer.


def test_no_path_in_a_deep_store_passes_the_limit_of_windows(tmp_path):
    store = Store(tmp_path / ("s" * (160 - len(str(tmp_path)))))
    (ledger := tmp_path / f"{'extract of claims ' * 4}.csv").write_text("claims")
    with store.staging() as staging:
        staging.keep_inputs([source(ledger)])
        paths = list(store.path.rglob("*"))
        staging.commit(finished(tmp_path, 2001))
    assert max(len(str(path)) for path in [*paths, *store.path.rglob("*")]) < 260
    assert store.kept_input(source(ledger)).read_text() == "claims"


def test_windows_is_not_asked_for_an_owner_only_staging_folder(tmp_path, monkeypatch):
    mkdir, modes = os.mkdir, []
    monkeypatch.setattr(
        os, "mkdir", lambda path, mode=0o777: modes.append(mode) or mkdir(path, mode)
    )
    monkeypatch.setattr(
        files, "sys", type("sys", (), {"platform": "win32", "version_info": sys.version_info})
    )
    with Store(tmp_path).staging():
        assert set(modes) == {0o777}


def test_macos_is_asked_for_a_full_flush(tmp_path, monkeypatch):
    asked, fcntl = [], pytest.importorskip("fcntl")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
        patch.setattr(fcntl, "fcntl", lambda descriptor, command: asked.append(command))
        files.write_to_disk(tmp_path / "LATEST", b"run")
    assert asked == [51]


def test_on_windows_old_times_do_not_show_that_a_file_has_settled(tmp_path, monkeypatch):
    (tmp_path / "ledger.csv").write_text("being overwritten")
    asked = make_request([tmp_path], schedule={"settle_seconds": 0.2})
    naps, sleep, later = [], time.sleep, time.time() + 3600
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: later)
        patch.setattr(time, "sleep", lambda seconds: naps.append(seconds) or sleep(seconds))
        patch.setattr("runoff.flows.serving.watch._open_for_writing", lambda path: False)
        wait_until_settled(asked)
        assert naps == []
        patch.setattr(sys, "platform", "win32")
        wait_until_settled(asked)
    assert naps


def test_the_systems_proxy_is_kept_for_all_but_our_own_server(monkeypatch):
    """As on macOS, where any proxy variable hides the system's settings from Python."""
    system = {"https": "http://proxy.invalid:8080"}
    exceptions = SimpleNamespace(_get_proxy_settings=lambda: {"exceptions": ["*.corp", "10/8"]})
    with mock.patch.dict(os.environ, clear=True), monkeypatch.context() as patch:
        patch.setattr(
            request, "getproxies", lambda: request.getproxies_environment() or dict(system)
        )
        patch.setattr(sys, "platform", "darwin")
        patch.setitem(sys.modules, "_scproxy", exceptions)
        own_server._bypass_proxies()
        assert request.getproxies()["https"] == system["https"]
        hosts = ("127.0.0.1:4200", "s3.corp", "hooks.invalid")
        assert [*map(request.proxy_bypass_environment, hosts)] == [True, True, False]


def test_a_hint_is_quoted_for_the_systems_shell(monkeypatch):
    words = ("runoff", "verify", Path("C:\\My runs\\motor"))
    assert shlex.split(command_line(*words)) == [str(word) for word in words]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        hint = command_line(*words)
    assert hint == 'runoff verify "C:\\My runs\\motor"'
