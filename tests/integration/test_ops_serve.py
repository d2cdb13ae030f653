"""`runoff serve` on a server that is already running."""

import signal
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import psutil
import pytest

from runoff.flows import history, open_run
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


def test_a_schedule_and_a_new_file_each_start_a_run_that_outlives_a_kill_and_a_hang(
    api, tmp_path, capsys, alerts
):
    today = datetime.now(ZoneInfo(ZONE)).date()
    ledger = simulate_ledger(600, first_year=today.year - 6, years=7, as_of=today + timedelta(90))
    inbox, store = tmp_path / "inbox", tmp_path / "runs"
    inbox.mkdir()
    ledger.to_csv(inbox / "ledger.csv", index=False)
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
        text, command = (
            ledger.sort_values("transaction_date").to_csv(index=False),
            [*RUNOFF, "serve"],
        )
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
        assert not runs_of("new-input")

        (tmp_path / "other.toml").write_text('execution = { inputs = ["in"], store = "other" }')
        assert main(["serve", "--config", "other.toml"]) == 2
        assert "belongs to another book" in capsys.readouterr().err

        copy.write(text[len(text) // 2 :])
        copy.close()
        until(lambda: runs_of("new-input", "COMPLETED"), "the run on the new file")
        (triggered,), (last,) = runs_of("new-input"), runs_of("monthly", "COMPLETED")
        ends = sorted(run["state_name"] for run in runs_of("monthly"))
        assert ends == ["Completed", "Crashed", "TimedOut"]
        assert "will not be tried again" in try_again(make_request(), last["id"])
        whole = sha256(inbox / "ledger.csv")
        inbox.rename(tmp_path / "elsewhere")
        assert alerts(str(inbox))["subject"] == "runoff: the input cannot be reached"
        serving.send_signal(signal.SIGTERM)
        assert serving.wait(PATIENCE) == 0

    published = {r.manifest["flow_run_id"]: r for r in map(open_run, history(store).run_dir)}
    said = (tmp_path / "log").read_text()
    assert f"Published {published[triggered['id']].run_dir}" in said
    assert "Task run" not in said
    assert scheduled["auto_scheduled"]
    due = datetime.fromisoformat(scheduled["expected_start_time"]).astimezone(ZoneInfo(ZONE))
    assert published[last["id"]].valuation == due.date().replace(day=1) - timedelta(days=1)
    read = [published[run["id"]].manifest["inputs"][0]["sha256"] for run in (last, triggered)]
    assert read == [whole, whole]
    # The ledger runs into a month that has not ended.
    day = date.fromisoformat(published[triggered["id"]].manifest["today"])
    assert published[triggered["id"]].valuation == day.replace(day=1) - timedelta(days=1)
    for flow_run in (last, triggered):
        tasks = task_runs(api, flow_run["id"])
        assert {"ingest", "validate", "triangles", "fit", "weigh", "publish"} <= tasks.keys()
        assert {task["state_type"] for stage in tasks.values() for task in stage} == {"COMPLETED"}
