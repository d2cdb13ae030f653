"""Two books, each under a `runoff serve` with a server of its own, beside the user's Prefect.

Servers are slow to start, so the tests share these two, and the last ones stop them.
"""

import os
import re
import shutil
import signal
import socket
import sqlite3
import stat
import subprocess
from contextlib import ExitStack, closing
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from unittest import mock

import psutil
import pytest
from prefect import settings
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from runoff.flows import history, open_run
from runoff.flows.cli import main
from runoff.flows.serving.home import Home
from runoff.tasks.simulate import simulate_ledger
from runoff.tasks.store.files import sha256
from support.processes import (
    HTTP,
    PATIENCE,
    RUNOFF,
    ask,
    find,
    not_installed,
    save_block,
    started,
    until,
    webhook,
)

QUIET = [
    "--disable-component-update",
    "--disable-quic",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
SETTINGS = """
    models = ["mack"]
    simulations = {simulations}
    monitoring.notification_block = "custom-webhook/saved-earlier"
    execution.inputs = ["inbox"]
    schedule = {{ cron = "0 6 5 1 *", port = 0, settle_seconds = 0.5, late_minutes = {late} }}
"""


@dataclass
class Book:
    folder: Path
    home: Home
    process: subprocess.Popen
    address: str = ""
    key: str = ""

    def said(self):
        return (self.folder / "log").read_text()

    def wait_for(self, pattern):
        def found():
            ended, match = self.process.poll() is not None, re.search(pattern, self.said())
            assert match or not ended, self.said()
            return match

        return until(found, pattern)

    def find(self, kind, **filters):
        return find(f"{self.address}/api", kind, self.key, **filters)

    def server(self):
        children = psutil.Process(self.process.pid).children()
        return next(child for child in children if "lasting" in child.cmdline())


@dataclass
class Office:
    motor: Book
    home: Book
    alerts: list
    users_database: Path
    its_hash: str

    def alert(self, words):
        return until(lambda: [a for a in self.alerts if words in a["body"]], words)[0]


def users_prefect(server, webhook_url, database):
    """A database that holds a block, and that this version of Prefect could not start on."""
    access = {
        settings.PREFECT_API_URL: server.api_url,
        settings.PREFECT_API_AUTH_STRING: server.key,
    }
    with settings.temporary_settings(access):
        save_block("saved-earlier", webhook_url)
    database.parent.mkdir()
    with closing(sqlite3.connect(server.home.database)) as source:
        source.execute("vacuum into ?", [str(database)])
    with closing(sqlite3.connect(database)) as copy, copy:
        copy.execute("update alembic_version set version_num = 'another'")


@pytest.fixture(scope="module")
def office(shared_server, tmp_path_factory):
    server, private = shared_server
    root = tmp_path_factory.mktemp("office")
    database = root / "prefect" / "prefect.db"
    env = private | {
        "PREFECT_HOME": str(database.parent),
        "PREFECT_API_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{database}",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    }
    with ExitStack() as stack:
        url, alerts = stack.enter_context(webhook())
        stack.enter_context(mock.patch.dict(os.environ, env, clear=True))
        users_prefect(server, url, database)
        before, books = sha256(database), []
        for name, simulations, late in (("motor", 200, 60), ("home", 300, 0.05)):
            (folder := root / name).mkdir()
            (folder / "inbox").mkdir()
            (folder / "runoff.toml").write_text(SETTINGS.format(simulations=simulations, late=late))
            (home := Home.of(folder / "runs")).make()
            if name == "home":  # It was last served just before the schedule of 2024.
                home.serving_file(None).touch()
                os.utime(home.serving_file(None), (datetime(2024, 1, 1).timestamp(),) * 2)
            log = stack.enter_context((folder / "log").open("w"))
            serving = started([*RUNOFF, "serve"], cwd=folder, stdout=log, stderr=log)
            books.append(Book(folder, home, stack.enter_context(serving)))
        for book in books:
            book.wait_for("Serving")
            book.address, book.key = book.wait_for(r"(http://127\S+)/\?key=(\w+)\n").groups()
        home, stuck = books[1], {"state": {"type": "PENDING"}}  # It grows late meanwhile.
        deployment = f"{home.address}/api/deployments/{home.find('deployments')[0]['id']}"
        ask("POST", f"{deployment}/create_flow_run", home.key, json=stuck)
        yield Office(*books, alerts, database, before)


def test_only_the_holder_of_the_key_is_answered_and_no_other_site(office):
    book, flows = office.motor, f"{office.motor.address}/api/flows/count"
    assert ask("POST", flows, book.key) == 1
    assert HTTP.post(flows).status_code == 401
    assert HTTP.get(f"{book.address}/?key={office.home.key}").status_code == 401
    for foreign in ({"Origin": "http://127.0.0.1:1"}, {"Host": "another.invalid"}):
        answer = HTTP.get(f"{book.address}/api/health", headers=foreign)
        assert (answer.status_code, answer.headers.get("access-control-allow-origin")) == (
            403,
            None,
        )
    events = f"{book.address.replace('http', 'ws')}/api/events/out"
    with pytest.raises((InvalidStatus, ConnectionClosed)), connect(events, proxy=None) as stream:
        stream.recv(PATIENCE)

    modes = [stat.S_IMODE(p.stat().st_mode) for p in (book.home.folder, book.home.folder / "key")]
    assert modes == [0o700, 0o600]
    assert book.key not in " ".join(book.server().cmdline())


def test_the_printed_link_opens_the_pages_logged_in(office):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        not_installed("Chromium")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page()
        page.set_default_timeout(PATIENCE * 1000)
        with page.expect_response(
            lambda r: "/api/" in r.url and r.request.method == "POST"
        ) as call:
            page.goto(f"{office.motor.address}/?key={office.motor.key}", wait_until="commit")
        assert call.value.status == 200
        assert office.motor.key not in page.url


def test_a_book_is_served_once_and_prefects_commands_reach_it(office, capfd):
    config = str(office.motor.folder / "runoff.toml")
    out = ["--config", config, "--out", str(office.motor.folder / "runs")]
    with mock.patch("runoff.flows.cli.running.log_plainly"):
        assert main(["serve", *out]) == 2
    assert "already publishing to this store" in capfd.readouterr().err
    assert main(["prefect", *out, "deployment", "inspect", "runoff/monthly", "-o", "json"]) == 0
    assert "motor" in capfd.readouterr().out


def test_a_schedule_that_passed_while_nothing_served_is_an_alert(office):
    alert = office.alert("was not running at the scheduled time")
    assert alert["subject"] == "runoff: a run did not start"
    assert f"{office.home.folder / 'runs'} has no run at {date(2023, 12, 31)}" in alert["body"]


def test_a_run_that_is_due_and_does_not_start_is_an_alert(office):
    assert str(office.home.folder) in office.alert("has not started")["body"]


def test_a_dead_server_is_restarted_and_a_new_file_is_run_with_its_own_books_settings(office):
    motor, home = office.motor, office.home
    motor.server().kill()
    today, file = date.today(), motor.folder / "inbox" / "ledger.csv"
    ledger = simulate_ledger(600, first_year=today.year - 6, years=7, as_of=today + timedelta(90))
    text = ledger.sort_values("transaction_date").to_csv(index=False)
    # A copy that stalls half way, for longer than the input takes to settle.
    with file.open("w") as copy:
        print(text[: len(text) // 2], end="", file=copy, flush=True)
        motor.wait_for("(?s)Starting it again.*running again")
        copy.write(text[len(text) // 2 :])
    published = open_run(motor.wait_for(r"Published (.+)")[1])
    assert published.run_dir.parent == motor.folder / "runs"
    assert published.manifest["settings"]["simulations"] == 200
    assert published.manifest["inputs"][0]["sha256"] == sha256(file)
    # The ledger runs into a month that has not ended.
    day = date.fromisoformat(published.manifest["today"])
    assert published.valuation == day.replace(day=1) - timedelta(days=1)
    assert len(motor.find("flow_runs", deployments={"name": {"any_": ["new-input"]}})) == 1
    assert history(home.folder / "runs").empty
    assert not home.find(
        "flow_runs",
        deployments={"name": {"any_": ["new-input"]}},
        flow_runs={"start_time": {"is_null_": False}},
    )


def test_the_watchdog_of_serve_does_not_count_on_a_server_that_would_die_with_it(office):
    children = psutil.Process(office.motor.process.pid).children()
    (watchdog,) = (child for child in children if "watchdog" in " ".join(child.cmdline()))
    assert "PREFECT_API_URL" not in watchdog.environ()


def test_ctrl_c_stops_one_book_quietly_and_leaves_the_other(office):
    server = office.home.server()
    os.killpg(office.home.process.pid, signal.SIGINT)
    assert office.home.process.wait(PATIENCE) == 0
    assert "Traceback" not in office.home.said()
    assert not server.is_running()
    with closing(sqlite3.connect(office.home.home.database)) as database:
        assert database.execute("select paused from deployment").fetchall() == [(1,), (1,)]
    assert [deployment["paused"] for deployment in office.motor.find("deployments")] == [False] * 2


def test_a_server_that_cannot_be_restarted_ends_serving_with_one_line_and_an_alert(office):
    motor, server = office.motor, office.motor.server()
    before = motor.said()
    motor.process.send_signal(signal.SIGSTOP)
    server.kill()
    until(lambda: server.status() == psutil.STATUS_ZOMBIE and server.num_threads() == 1, "its end")
    with socket.create_server(("127.0.0.1", int(motor.address.rpartition(":")[2]))):
        motor.process.send_signal(signal.SIGCONT)
        assert motor.process.wait(60) == 1  # Prefect's own retries would take minutes.
    last = motor.said().removeprefix(before)
    assert last.splitlines()[-1].startswith("runoff: failed: Prefect's server ended, and cannot be")
    assert "Traceback" not in last
    assert office.alert("cannot be restarted")["subject"] == "runoff: serving has stopped"


def test_the_users_own_database_is_as_it_was(office):
    assert sha256(office.users_database) == office.its_hash
