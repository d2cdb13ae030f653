"""`runoff serve` on a server that is already running."""

import signal
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import psutil
import pytest

from runoff.flows import open_run
from runoff.flows.cli import main
from runoff.flows.config.request import make_request
from runoff.flows.serving.attempts import try_again
from runoff.tasks.simulate import simulate_ledger
from runoff.tasks.store.files import sha256
from support.books import QUICK
from support.processes import (
    PATIENCE,
    RUNOFF,
    ask,
    find,
    save_block,
    started,
    task_runs,
    until,
    webhook,
)
from support.stores import publish

ZONE = "Pacific/Auckland"


@pytest.fixture
def alerts(api):
    with webhook() as (url, received):
        save_block("serving", url)
        yield lambda words: until(lambda: [a for a in received if words in a["body"]], words)[0]


def test_a_scheduled_run_outlives_a_kill_and_a_hang(api, tmp_path, capsys, alerts):
    today = datetime.now(ZoneInfo(ZONE)).date()
    ledger = simulate_ledger(600, first_year=today.year - 6, years=7, as_of=today + timedelta(90))
    inbox, store = tmp_path / "inbox", tmp_path / "runs"
    inbox.mkdir()
    (inbox / "ledger.csv").write_text(text := ledger.to_csv(index=False))
    whole = sha256(inbox / "ledger.csv")
    publish(store, inbox, as_of=date(today.year - 2, 12, 31), **QUICK)
    settings = f"""
        models = ["mack"]
        simulations = 200
        execution.inputs = ["inbox"]
        monitoring.notification_block = "custom-webhook/serving"
        [schedule]
        cron = "* * * * * */3"
        timezone = "{ZONE}"
        settle_seconds = 0.5
        retry_minutes = 0
    """
    (config := tmp_path / "runoff.toml").write_text(f"{settings}timeout_minutes = 0.02")

    def runs_of(name, *states):
        assert serving.poll() is None, (tmp_path / "log").read_text()
        runs = find(api, "flow_runs", deployments={"name": {"any_": [name]}})
        return [r for r in runs if not states or r["state_type"] in states]

    def kill_the_run():
        for child in psutil.Process(serving.pid).children():
            if "watchdog" not in " ".join(child.cmdline()) and child.cmdline() != command:
                child.kill()
                return True

    with (
        (tmp_path / "log").open("w") as log,
        # A copy that stalls half way, for longer than the input takes to settle.
        (inbox / "ledger.csv").open("w") as copy,
        started([*RUNOFF, "serve"], stderr=log) as serving,
    ):
        command = [*RUNOFF, "serve"]
        print(text[: len(text) // 2], end="", file=copy, flush=True)
        (scheduled,) = until(lambda: runs_of("monthly", "PENDING", "RUNNING"), "the scheduled run")
        # One is enough. Without its schedule, the runs that are still due are dropped.
        deployment = f"{api}/deployments/{scheduled['deployment_id']}"
        (schedule,) = ask("GET", f"{deployment}/schedules")
        ask("DELETE", f"{deployment}/schedules/{schedule['id']}")
        until(kill_the_run, "the run's process")
        assert alerts("Attempt 2 of 3")["subject"] == "runoff: a run failed"
        assert "minutes of schedule.timeout_minutes" in alerts("Attempt 3 of 3")["body"]
        config.write_text(settings)

        (tmp_path / "other.toml").write_text('execution = { inputs = ["in"], store = "other" }')
        assert main(["serve", "--config", "other.toml"]) == 2
        assert "belongs to another book" in capsys.readouterr().err

        copy.write(text[len(text) // 2 :])
        copy.close()
        (last,) = until(lambda: runs_of("monthly", "COMPLETED"), "the last attempt")
        assert not runs_of("new-input")  # The content is what was last published.
        ends = sorted(run["state_name"] for run in runs_of("monthly"))
        assert ends == ["Completed", "Crashed", "TimedOut"]
        assert "will not be tried again" in try_again(make_request(), last["id"])
        inbox.rename(tmp_path / "elsewhere")
        assert alerts(str(inbox))["subject"] == "runoff: the input cannot be reached"
        serving.send_signal(signal.SIGTERM)
        assert serving.wait(PATIENCE) == 0

    published, said = open_run(store), (tmp_path / "log").read_text()
    assert published.manifest["flow_run_id"] == last["id"]
    assert f"Published {published.run_dir}" in said
    assert "Task run" not in said
    assert scheduled["auto_scheduled"]
    due = datetime.fromisoformat(scheduled["expected_start_time"]).astimezone(ZoneInfo(ZONE))
    assert published.valuation == due.date().replace(day=1) - timedelta(days=1)
    assert published.manifest["inputs"][0]["sha256"] == whole
    tasks = task_runs(api, last["id"])
    assert {"ingest", "validate", "triangles", "fit", "weigh", "publish"} <= tasks.keys()
    assert {task["state_type"] for stage in tasks.values() for task in stage} == {"COMPLETED"}
