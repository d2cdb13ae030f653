"""Fitting on a real Dask scheduler and two workers, none of which shares a folder with the run."""

import json
import sys
import threading
from contextlib import ExitStack

import pytest

from runoff.flows import run
from runoff.tasks.runtime import batches
from support.books import QUICK, long_triangles
from support.processes import PATIENCE, started, until
from support.stores import publish

distributed = pytest.importorskip("distributed", reason="needs the extra runoff[dask]")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
pytestmark = pytest.mark.usefixtures("without_reports")


def test_figures_on_dask_are_the_local_ones_even_if_a_worker_is_lost(
    api, tmp_path_factory, monkeypatch
):
    data = long_triangles([f"line {number}" for number in range(4)])
    monkeypatch.setattr(batches, "LONGEST_BATCH", 1e-6)  # so that both workers get some
    with ExitStack() as stack:

        def start(module, *arguments):
            home = tmp_path_factory.mktemp("dask")
            log = stack.enter_context((home / "log").open("w"))
            command = [sys.executable, "-m", f"distributed.cli.{module}", *arguments, *LOOPBACK]
            return home, stack.enter_context(started(command, cwd=home, stdout=log, stderr=log))

        home, _ = start("dask_scheduler", "--port", 0, "--scheduler-file", "scheduler.json")
        local = publish("local", data, **QUICK)
        file = home / "scheduler.json"
        told = until(lambda: file.exists() and file.read_text().strip().endswith("}"), "Dask")
        address = told and json.loads(file.read_text())["address"]
        workers = {
            name: start("dask_worker", address, "--name", name, "--nthreads", 1, "--no-nanny")[1]
            for name in ("kept", "lost")
        }
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=PATIENCE)
        named = {w["name"]: place for place, w in client.scheduler_info()["workers"].items()}

        def lose_a_busy_worker():
            until(lambda: client.processing()[named["lost"]], "work to reach the worker")
            workers["lost"].kill()

        threading.Thread(target=lose_a_busy_worker, daemon=True).start()
        with distributed.get_task_stream(client) as stream:
            remote = run(data, out="remote", execution={"dask_address": address}, **QUICK)

        assert workers["lost"].poll() is not None
        assert named["kept"] in {task["worker"] for task in stream.data}
    assert remote.manifest["cache"]["segments_fitted"] == 4
    assert [name for name in local.tables if local.tables[name] != remote.tables[name]] == []


def test_a_cluster_without_workers_fails_rather_than_hangs(api):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, **local) as cluster:
        execution = {"dask_address": cluster.scheduler_address, "dask_wait_seconds": 3}
        with pytest.raises(RuntimeError, match="has no workers"):
            run(long_triangles(), **QUICK, execution=execution)
