"""The flow on a real server: its tasks, the cache, the store, verification and alerts."""

import asyncio
import json
import shutil
from datetime import date
from itertools import pairwise
from pathlib import Path

import duckdb
import pytest
from prefect import flow

from runoff.flows import Refused, history, load_settings, open_run, run, verify
from runoff.flows.cli import main
from runoff.flows.config.request import make_request
from runoff.flows.pipeline import read_book
from runoff.tasks import stages
from runoff.tasks.publish.folder import seal
from support.books import QUICK, QUICK_FLAGS, long_triangles, write_triangles
from support.data import DATA
from support.processes import ask, find, save_block, task_runs, until, webhook
from support.runs import compute
from support.stores import publish

SECRET = "T0KEN-8c1f"
ORDER = """ingest validate triangles split judgement fit weigh pick blend aggregate tabulate
    compare monitor write report publish announce"""


def command(capsys, *words):
    status = main([str(word) for word in words])
    return status, capsys.readouterr().out


def test_each_stage_is_a_task_and_the_figures_are_the_serial_ones(api, tmp_path):
    data = long_triangles()

    async def as_in_a_notebook():
        return run(data, **QUICK)

    published = asyncio.run(as_in_a_notebook())
    tasks = task_runs(api, published.manifest["flow_run_id"])
    assert {"ingest", "validate", "triangles", "fit", "weigh", "publish"} <= tasks.keys()
    assert {task["state_type"] for stage in tasks.values() for task in stage} == {"COMPLETED"}

    stage_of = {task["id"]: stage for stage, runs in tasks.items() for task in runs}
    upstream = {
        stage: {stage_of[source["id"]] for ids in task["task_inputs"].values() for source in ids}
        for stage, (task, *_) in tasks.items()
    }
    for before, after in pairwise(ORDER.split()):
        assert before in upstream[after], f"{before} does not lead to {after}"
    assert upstream["blend"] == {"judgement", "fit", "weigh", "pick"}

    (recorded,) = find(
        api, "flow_runs", flow_runs={"id": {"any_": [published.manifest["flow_run_id"]]}}
    )
    assert recorded["parameters"]["inputs"] == ["<DataFrame>"]
    assert recorded["parameters"]["settings"]["models"] == ["mack", "odp_bootstrap"]

    request = make_request([data], **QUICK)
    serial = compute(read_book(request, tmp_path), request.settings)
    for name in ("triangles", "reserves", "simulations", "weights"):
        assert published.tables[name] == serial[name]
    latest = data[data.origin + data.development // 12 == 2008]
    assert published.manifest["totals"]["paid"] == pytest.approx(latest.paid.sum(), abs=0.005)
    assert {"report.html", "report.xlsx"} <= published.manifest["files"].keys()
    assert verify(published.run_dir).problems == []


def test_a_stage_can_be_called_from_a_users_own_flow(api, tmp_path):
    @flow
    def own_flow(path):
        settings = load_settings(overrides={"models": ["mack"], "simulations": 100})
        validated = stages.validate(stages.ingest([path], settings, tmp_path / "work"), settings)
        book = stages.split(stages.build_triangles(validated, settings), settings)
        fits = stages.fit.submit(stages.apply_judgement(book, settings), settings).result()
        return fits["all"].fitted["mack"].reserve.mean[-1]

    assert round(own_flow(str(DATA / "taylor_ashe.csv"))) == 18_680_856


@pytest.mark.usefixtures("without_reports")
def test_the_summary_fits_a_screen_and_names_what_has_no_reserve(api, tmp_path, capsys):
    names = ["[red]motor\x1b[2J", *(f"line {number}" for number in range(19))]
    data = long_triangles(names)
    data.loc[len(data)] = ["brand new", 2007, 12, 0.0]
    data.to_parquet(tmp_path / "paid.parquet")
    status, printed = command(capsys, "run", "paid.parquet", *QUICK_FLAGS)
    lines = printed.splitlines()
    (total,) = (line.split() for line in lines if line.startswith("Total"))
    reserves = open_run("runs").table("reserves").query("model == 'blend' and origin.isna()")
    assert (status, total[2]) == (0, f"{reserves['mean'].sum():,.0f}")
    assert "1 segment with no reserve, and not in the total:\n  brand new: " in printed
    assert "about the data:\n  brand new: Nothing has been paid" in printed
    assert len(lines) < 50
    assert "\x1b" not in printed


@pytest.mark.usefixtures("without_reports")
def test_only_what_changed_is_refitted(api):
    data = long_triangles(("a", "b", "c"))

    def fitted(published):
        return published.manifest["cache"]["segments_fitted"]

    first, again = run(data, **QUICK), run(data.sample(frac=1, random_state=0), **QUICK)
    assert (fitted(first), fitted(again)) == (3, 0)
    assert "fit-batch" in task_runs(api, first.manifest["flow_run_id"])
    assert "fit-batch" not in task_runs(api, again.manifest["flow_run_id"])
    assert again.tables["simulations"] == first.tables["simulations"]
    assert again.manifest["supersedes"] == first.run_id

    data.loc[2, "paid"] += 1000
    corrected = publish("runs", data, **QUICK)
    assert fitted(corrected) == 1
    assert verify(corrected.run_dir).problems == []
    assert fitted(publish("runs", data, **QUICK, seed=1)) == 3


@pytest.mark.usefixtures("without_reports")
def test_a_missed_date_is_backfilled_without_displacing_the_latest(api, tmp_path, capsys):
    data = write_triangles(tmp_path / "paid.csv")
    first, last = publish("runs", data, as_of="2005-12-31", **QUICK), publish("runs", data, **QUICK)
    fill = ("backfill", data, "--every", "year", "--to", "2007-12", *QUICK_FLAGS, "--json")
    status, printed = command(capsys, *fill)
    (filled,) = json.loads(printed)["runs"]
    assert (status, filled["valuation"], filled["previous_run"]) == (0, "2006-12-31", first.run_id)
    assert open_run("runs").run_id == last.run_id
    assert list(history("runs").run_id) == [first.run_id, filled["run_id"], last.run_id]
    assert command(capsys, "history")[1].splitlines()[-1].endswith("latest")
    assert list(history("empty").columns) == list(history("runs").columns)

    query = "select count(distinct filename) from read_parquet($1, filename = true)"
    assert duckdb.execute(query, ["runs/*/reserves.parquet"]).fetchone() == (3,)
    assert json.loads(command(capsys, *fill)[1])["runs"] == []


@pytest.mark.usefixtures("without_reports")
def test_a_date_that_is_run_again_keeps_its_walk_and_its_first_day(api, tmp_path, capsys):
    data = write_triangles(tmp_path / "paid.csv")
    first, second = (publish("runs", data, as_of=day, **QUICK) for day in ("2006-12-31", None))
    assert second.manifest["totals"]["alerts"] == 0
    printed = command(capsys, "run", data, *QUICK_FLAGS, "--tail", 1.01)[1]
    assert open_run("runs").manifest["first_published"] == second.manifest["today"]
    steps, amounts = printed.split("Since 2006-12-31:\n")[1].splitlines()[:2]
    assert "Changed settings" in steps
    ends = [f"{r.manifest['totals']['reserve']:,.0f}" for r in (first, open_run("runs"))]
    assert [amounts.split()[0], amounts.split()[-1]] == ends
    assert verify("runs").problems == []


@pytest.mark.usefixtures("without_reports")
def test_verify_outlives_the_input_and_catches_tampering(api, tmp_path, capsys):
    data = write_triangles(tmp_path / "paid.csv")
    selection = {"reason": f"See https://wiki.example/memo?token={SECRET}", "latest_diagonals": 3}
    folder = run(data, **QUICK, selections=[selection]).run_dir
    reasons = set(open_run(folder).table("selections").reason)
    assert reasons == {"See https://wiki.example/memo?token=***"}
    original = shutil.copyfile(data, tmp_path / "archived.csv")
    write_triangles(data, years=8)
    assert command(capsys, "verify", folder)[0] == 0

    alone = shutil.copytree(folder, tmp_path / "audit" / "copy", copy_function=shutil.copyfile)
    assert "has changed or gone" in verify(alone).problems[0]
    assert verify(alone, inputs=[original]).ok

    reserves = open_run(alone).table("reserves")
    reserves.loc[reserves.model == "blend", "mean"] *= 1.001
    reserves.to_parquet(alone / "reserves.parquet")
    status, printed = command(capsys, "verify", alone)
    assert status == 1
    assert "reserves.parquet has changed" in printed

    seal(alone, open_run(alone).manifest)
    assert verify(alone, hashes_only=True).ok
    (problem,) = verify(alone, inputs=[original]).problems
    assert problem.startswith("reserves.parquet is not reproduced: mean")

    assert command(capsys, "report", folder, "--out", folder)[0] == 2
    assert command(capsys, "report", folder, "--out", "again")[0] == 0
    assert (tmp_path / "again" / "report.html").exists()
    assert verify(folder, hashes_only=True).ok


@pytest.mark.usefixtures("without_reports")
def test_an_alert_reaches_the_artifacts_the_events_and_a_webhook(api):
    data = long_triangles()
    publish("runs", data, as_of=date(2006, 12, 31), **QUICK)
    newest = (data.segment == "motor") & (data.origin + data.development // 12 == 2008)
    data.loc[newest, "paid"] *= 3
    (pointer := Path("runs/LATEST")).unlink()
    pointer.mkdir()  # So that it cannot be written.
    with webhook() as (url, received):
        shocked = run(data, **QUICK, monitoring=save_block("team", url))
    assert "payments_outside_range" in set(shocked.table("alerts").query("segment == 'motor'").kind)
    message, stale = received
    assert f"{shocked.run_dir} is published, but {pointer.absolute()} cannot be" in stale["body"]
    assert "motor" in message["body"]
    assert str(shocked.run_dir) in message["body"]

    of_the_run = {"id": {"any_": [shocked.manifest["flow_run_id"]]}}
    artifacts = {a["key"]: a["data"] for a in find(api, "artifacts", flow_runs=of_the_run)}
    assert "payments_outside_range" in artifacts["runoff-alerts"]

    def events():
        wanted = {
            "event": {"name": ["runoff.alert.payments_outside_range"]},
            "resource": {"id": [f"runoff.run.{shocked.run_id}"]},
        }
        return ask("POST", f"{api}/events/filter", json={"filter": wanted})["events"]

    assert until(events, "the alert's event")


def test_a_book_that_no_model_can_reserve_is_refused(api, tmp_path):
    with pytest.raises(Refused, match=r"(?s)No segment could be reserved.*pic: It needs incurred"):
        run(long_triangles(), models="pic")
    assert history("runs").empty


def test_a_failure_is_an_alert_and_an_undelivered_one_tells_no_secret(api, caplog, capfd):
    with webhook(status=500) as (url, received), pytest.raises(Refused):
        run("absent.csv", **QUICK, monitoring=save_block("down", url, SECRET))
    assert received[0]["subject"] == "runoff: a run failed"
    assert "absent.csv" in received[0]["body"]

    def logged():
        text = json.dumps(find(api, "logs", sort="TIMESTAMP_DESC"))
        return "could not be sent" in text and text

    assert SECRET not in until(logged, "the warning") + caplog.text + "".join(capfd.readouterr())
