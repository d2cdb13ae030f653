"""`runoff serve` on a server that is already running."""

import signal
import sys
import time
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from runoff.flows import history, open_run, run
from runoff.flows.cli import main
from runoff.tasks.simulate import simulate_ledger
from runoff.tasks.store.files import sha256
from support.books import QUICK
from support.processes import PATIENCE, RUNOFF, ask, find, started, task_runs, until

ZONE = "Pacific/Auckland"


def test_a_schedule_and_a_new_file_each_start_a_run(api, tmp_path, capsys):
    today = datetime.now(ZoneInfo(ZONE)).date()
    ledger = simulate_ledger(600, first_year=today.year - 6, years=7, as_of=today + timedelta(90))
    inbox, store = tmp_path / "inbox", tmp_path / "runs"
    inbox.mkdir()
    ledger.to_csv(inbox / "ledger.csv", index=False)
    run(inbox, as_of=date(today.year - 2, 12, 31), **QUICK)
    (tmp_path / "runoff.toml").write_text(f"""
        models = ["mack"]
        simulations = 200
        execution.inputs = ["inbox"]
        schedule = {{ cron = "* * * * * */3", timezone = "{ZONE}", settle_seconds = 0.5 }}
    """)

    def runs_of(name, *states):
        assert serving.poll() is None, (tmp_path / "log").read_text()
        runs = find(api, "flow_runs", deployments={"name": {"any_": [name]}})
        assert not [r["state"] for r in runs if r["state_type"] in ("FAILED", "CRASHED")]
        return [r for r in runs if not states or r["state_type"] in states]

    with (tmp_path / "log").open("w") as log, started([*RUNOFF, "serve"], stderr=log) as serving:
        begun = ("PENDING", "RUNNING", "COMPLETED")
        scheduled = until(lambda: runs_of("monthly", *begun), "the scheduled run")[0]
        # One is enough. Without its schedule, the runs that are still due are dropped.
        deployment = f"{api}/deployments/{scheduled['deployment_id']}"
        (schedule,) = ask("GET", f"{deployment}/schedules")
        ask("DELETE", f"{deployment}/schedules/{schedule['id']}")
        until(lambda: runs_of("monthly", "COMPLETED"), "the scheduled run to end")
        assert not runs_of("new-input")

        (tmp_path / "other.toml").write_text('execution = { inputs = ["in"], store = "other" }')
        assert main(["serve", "--config", "other.toml"]) == 2
        assert "belongs to another book" in capsys.readouterr().err

        # A copy that stalls half way for longer than the input takes to settle.
        text = ledger.sort_values("transaction_date").to_csv(index=False)
        with (inbox / "ledger.csv").open("w") as copy:
            print(text[: len(text) // 2], end="", file=copy, flush=True)
            time.sleep(1.5 if sys.platform == "linux" else 0)
            copy.write(text[len(text) // 2 :])
        until(lambda: runs_of("new-input", "COMPLETED"), "the run on the new file")
        (triggered,) = runs_of("new-input")
        serving.send_signal(signal.SIGTERM)
        assert serving.wait(PATIENCE) == 0

    published = {r.manifest["flow_run_id"]: r for r in map(open_run, history(store).run_dir)}
    said = (tmp_path / "log").read_text()
    assert f"Published {published[triggered['id']].run_dir}" in said
    assert "Task run" not in said
    assert scheduled["auto_scheduled"]
    due = datetime.fromisoformat(scheduled["expected_start_time"]).astimezone(ZoneInfo(ZONE))
    assert published[scheduled["id"]].valuation == due.date().replace(day=1) - timedelta(days=1)
    (source,) = published[triggered["id"]].manifest["inputs"]
    assert source["sha256"] == sha256(inbox / "ledger.csv")
    # The ledger runs into a month that has not ended.
    day = date.fromisoformat(published[triggered["id"]].manifest["today"])
    assert published[triggered["id"]].valuation == day.replace(day=1) - timedelta(days=1)
    for flow_run in (scheduled, triggered):
        tasks = task_runs(api, flow_run["id"])
        assert {"ingest", "validate", "triangles", "fit", "weigh", "publish"} <= tasks.keys()
        assert {task["state_type"] for stage in tasks.values() for task in stage} == {"COMPLETED"}
