"""Nothing is lost when a run is killed, runs out of disk or workers, or meets another."""

import errno
import json
import os
import signal
import sqlite3
import subprocess
import sys
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from runoff.flows import Refused, open_run, run, verify
from runoff.tasks import plain
from runoff.tasks.store.files import sha256
from support.books import QUICK, QUICK_FLAGS, long_triangles, write_triangles
from support.processes import PATIENCE, RUNOFF, find, save_block, started, task_runs, until, webhook
from support.stores import publish

SABOTAGE = Path(__file__).parents[1] / "support" / "sabotage.py"
STAGES = ("ingest", "validate", "triangles", "fit", "weigh", "blend", "compare", "write", "report")
STARTED = {"start_time": {"is_null_": False}}
SCRIPT = f"""
import gc, sys
from runoff.flows import cli, run
print("once", file=sys.stderr)
run("paid.csv", as_of="2005-12-31", workers=2, **{QUICK})
print(gc.get_freeze_count(), gc.isenabled(), file=sys.stderr)
sys.exit(cli.main(sys.argv[1:]))
"""
pytestmark = pytest.mark.usefixtures("without_reports")


def visible(store):
    return {p: sha256(p) for p in store.glob("[!.]*/**/*") if p.is_file()}


@pytest.fixture(scope="module")
def saboteur(prefect_server, tmp_path_factory):
    write_triangles((folder := tmp_path_factory.mktemp("rehearsal")) / "paid.csv")
    command = [sys.executable, "-P", SABOTAGE, "paid.csv", *QUICK_FLAGS]
    options = {"env": prefect_server | {"TMPDIR": str(folder)}, "cwd": folder, "stderr": None}
    with started(command, stdin=subprocess.PIPE, **options) as process:
        yield process


@pytest.fixture
def suffer(api, saboteur, tmp_path):
    """Runs `runoff run paid.csv` into a mishap, and returns its exit status."""
    write_triangles(tmp_path / "paid.csv")
    with ThreadPoolExecutor(1) as reader:

        def status_after(mishap):
            print(tmp_path, mishap, sep="\t", file=saboteur.stdin, flush=True)
            try:
                return int(reader.submit(saboteur.stdout.readline).result(PATIENCE))
            except TimeoutError:
                for child in psutil.Process(saboteur.pid).children():
                    child.kill()
                saboteur.kill()
                raise

        yield status_after


def workers_in(folder):
    processes = psutil.process_iter(["cwd", "cmdline"])
    here = (p for p in processes if p.info["cwd"] == str(folder))
    return [p for p in here if "popen_loky" in " ".join(p.info["cmdline"] or ())]


def test_ctrl_c_is_quiet_and_a_kill_raises_an_alert_at_once(api, suffer, tmp_path):
    with webhook() as (url, received):
        (block,) = save_block("on-call", url).values()
        settings = f'monitoring.notification_block = "{block}"\nexecution.cache_megabytes = 0'
        (tmp_path / "runoff.toml").write_text(settings)
        assert suffer("fully interrupt in weigh") == 1
        said = (tmp_path / "log").read_text()
        assert "runoff: failed: Interrupted." in said and "Traceback" not in said

        assert suffer("fully kill in weigh") == -signal.SIGKILL
        (alert,) = until(lambda: received, "the alert")
    assert alert["subject"] == "runoff: a run failed"
    assert f"was killed, and nothing was published to {tmp_path / 'runs'}" in alert["body"]
    (killed,) = find(api, "flow_runs", sort="START_TIME_DESC", limit=1, flow_runs=STARTED)
    assert killed["state_type"] == "CRASHED"
    until(lambda: not workers_in(tmp_path), "the workers to end")


def test_earlier_runs_survive_a_kill_at_any_stage_and_a_full_disk(suffer, tmp_path):
    data, store = tmp_path / "paid.csv", tmp_path / "runs"
    first = publish(store, data, as_of="2006-12-31", **QUICK)
    before = visible(store)
    mishaps = {f"kill in {stage}": -signal.SIGKILL for stage in ("ingest", "fit", "report")}
    mishaps["kill before open run/reserves.parquet"] = -signal.SIGKILL
    mishaps["kill before os.rename run"] = -signal.SIGKILL
    mishaps["full disk in write"] = mishaps["full disk in publish"] = 1
    for mishap, status in mishaps.items():
        assert suffer(mishap) == status, mishap
        assert visible(store) == before, mishap
        assert (store / "LATEST").read_text().strip() == first.run_id
    # Without a watchdog, as after a power cut, the next run reports each kill, once.
    assert (tmp_path / "log").read_text().count("was killed, and nothing was published") == 5

    # The last moment: the run is in, whole, and the pointer has yet to move.
    assert suffer("kill before os.rename LATEST") == -signal.SIGKILL
    assert open_run(store).manifest["valuation"] == "2007-12-31"
    assert verify(store, hashes_only=True).ok

    # The next run, though it is refused, announces that one and mends the pointer.
    with pytest.raises(Refused):
        run("absent.csv", **QUICK)
    assert (store / "LATEST").read_text().strip() == open_run(store).run_id
    last = run(data, **QUICK)
    assert (store / "LATEST").read_text().strip() == last.run_id
    assert verify(last.run_dir).problems == []
    assert before.items() <= visible(store).items()
    assert not list(store.glob(".staging-*"))


def test_a_lost_worker_is_replaced_and_the_figures_stand(api):
    data = long_triangles([f"line {number}" for number in range(4)])
    options = QUICK | {"execution": {"cache_megabytes": 0, "retry_seconds": 0}}

    def kill_a_worker():
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if "popen_loky" in " ".join(child.cmdline()):
                    child.kill()
                    return True

    killer = threading.Thread(target=until, args=(kill_a_worker, "a worker"), daemon=True)
    killer.start()
    survived = run(data, workers=2, **options)
    killer.join(PATIENCE)

    alone = publish("alone", data, **options)
    stages = task_runs(api, survived.manifest["flow_run_id"]).values()
    assert max(task["run_count"] for stage in stages for task in stage) == 2
    assert [name for name in alone.tables if alone.tables[name] != survived.tables[name]] == []


def test_two_runs_at_once_with_no_server_set_up(api, tmp_path):
    """They also race to create Prefect's database, and each keeps every task's record.

    Their output is redirected in the code page of Windows, which lacks a segment's letters.
    One is a script with no main guard, whose collector must be left alone.
    """
    data = write_triangles(tmp_path / "paid.csv", segments=("Łódź", "motor"))
    env = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    env |= {"RUNOFF_HOME": str(tmp_path / "home"), "PYTHONIOENCODING": "cp1252"}
    command = ["run", data, *QUICK_FLAGS, "--as-of"]
    (script := tmp_path / "script.py").write_text(SCRIPT)
    with (
        started([*RUNOFF, *command, "2007-12-31"], env=env, encoding="cp1252") as later,
        started([sys.executable, script, *command, "2006-12-31", "--json"], env=env) as earlier,
    ):
        outputs = [process.communicate(timeout=PATIENCE) for process in (later, earlier)]
    assert [errors for _, errors in outputs] == ["", "once\n0 True\n"]
    assert (later.returncode, earlier.returncode) == (0, 0)
    assert r"\u0141ód\u017a" in outputs[0][0]
    folders = [open_run("runs").run_dir, Path(json.loads(outputs[1][0])["run_dir"])]
    assert str(folders[0]) in outputs[0][0]
    assert not (Path(env["PREFECT_HOME"]) / "prefect.db").exists()
    assert all(verify(folder).ok for folder in folders)
    assert (tmp_path / "runs" / "LATEST").read_text().strip() == folders[0].name

    (file,) = tmp_path.glob("home/books/*/prefect.db")
    with sqlite3.connect(file) as database:
        tasks = database.execute("select name, state_type from task_run").fetchall()
    assert {state for _, state in tasks} == {"COMPLETED"}
    counts = Counter(name.rpartition("-")[0] for name, _ in tasks)
    assert min(counts[stage] for stage in (*STAGES, "publish", "announce")) == 3


def test_a_passing_read_error_is_retried(api, monkeypatch):
    errors, ingest = [OSError(errno.EIO, "Input/output error")], plain.ingest

    def flaky(*arguments):
        if errors:
            raise errors.pop()
        return ingest(*arguments)

    monkeypatch.setattr(plain, "ingest", flaky)
    published = run(long_triangles(), **QUICK, execution={"retry_seconds": 0})
    assert task_runs(api, published.manifest["flow_run_id"])["ingest"][0]["run_count"] == 2


def test_bad_data_is_not_retried_leaves_no_store_and_need_not_be_quoted(api, tmp_path):
    data, cell = long_triangles().astype({"paid": object}), "Mme " + "Dupont"
    data.loc[3, "paid"] = cell
    with webhook() as (url, received), pytest.raises(Refused, match=cell):
        run(data, **QUICK, monitoring=save_block("discreet", url) | {"quote_rows": False})
    (failed,) = find(api, "flow_runs", sort="START_TIME_DESC", limit=1, flow_runs=STARTED)
    assert failed["state_type"] == "FAILED"
    tasks = task_runs(api, failed["id"])
    assert {task["run_count"] for stage in tasks.values() for task in stage} == {1}
    assert not (tmp_path / "runs").exists()

    def logs():
        found = find(api, "logs", logs={"flow_run_id": {"any_": [failed["id"]]}})
        return (
            any(not log["task_run_id"] and "Finished" in log["message"] for log in found) and found
        )

    artifacts = find(api, "artifacts", flow_runs={"id": {"any_": [failed["id"]]}})
    for told in (received, failed, tasks, artifacts, until(logs, "the log")):
        assert "withheld" in json.dumps(told) and cell not in json.dumps(told)
