"""A store that several users share. Each is a forked process under another user id."""

import os
import stat
import tempfile
import traceback
from pathlib import Path

import pytest

from runoff.flows import Refused, open_run
from runoff.flows.config.checks import check_request
from runoff.flows.config.request import make_request
from runoff.tasks.store.store import Store
from support.stores import finished, publish_to, source

pytestmark = [
    pytest.mark.skipif(os.name != "posix" or os.geteuid(), reason="only root can change its user"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork"),
]
FIRST, SECOND, TEAM = 61001, 61002, 61000


def as_user(user, work):
    """What `work` raised, if anything, in the hands of a team member who shares nothing unasked."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            os.setgroups([TEAM])
            os.setgid(user)
            os.setuid(user)
            os.umask(0o077)
            work()
        except BaseException as error:
            os.write(
                writer, (str(error) if type(error) is Refused else traceback.format_exc()).encode()
            )
        finally:
            os._exit(0)
    os.close(writer)
    with open(reader) as pipe:  # noqa: PTH123
        said = pipe.read()
    os.waitpid(child, 0)
    return said


@pytest.fixture
def office():
    """Two finished runs and their ledgers, and an empty store that the team may write to."""
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).chmod(0o755)
        for year in (2001, 2002):
            finished(folder, year)
            (folder / f"{year}.csv").write_text(f"ledger of {year}")
        publish_to(folder / "rehearsal", folder / "2001")  # It loads what the users may not read.
        check(folder / "rehearsal")
        (folder / "runs").mkdir()
        os.chown(folder / "runs", 0, TEAM)
        (folder / "runs").chmod(0o770)
        yield folder


def check(store):
    check_request(make_request(["ledger.csv"], out=store))


def publishing(office, year, *ledgers):
    def work():
        check(office / "runs")
        publish_to(office / "runs", office / str(year), office / f"{year}.csv", *ledgers)

    return work


def test_colleagues_publish_to_one_store_and_read_each_other(office):
    store = Store(office / "runs")
    (private := office / "private.csv").write_text("for the first user alone")
    os.chown(private, FIRST, FIRST)
    private.chmod(0o600)
    assert as_user(FIRST, publishing(office, 2001, private)) == ""
    assert as_user(SECOND, publishing(office, 2002, office / "2001.csv")) == ""

    def read_everything():
        assert [(run.run_id, run.changes()) for run in store.runs()] == [
            ("run-2001", []),
            ("run-2002", []),
        ]
        assert store.kept_input(source(office / "2002.csv")).read_text() == "ledger of 2002"
        store.add_record("run-2001", f"{os.getuid()}.json", b"{}")

    assert [as_user(user, read_everything) for user in (FIRST, SECOND)] == ["", ""]
    assert open_run(store.path).run_id == "run-2002"
    assert stat.S_IMODE((store.path / "run-2001" / "reserves.parquet").stat().st_mode) == 0o440
    assert stat.S_IMODE(store.kept_input(source(private)).stat().st_mode) == 0o400


def test_a_store_that_cannot_take_the_run_is_refused_before_the_work(office):
    store, inputs = office / "runs", office / "runs" / ".inputs"
    inputs.mkdir(mode=0o755)  # As release 0.1.0 left it.
    os.chown(inputs, FIRST, FIRST)
    told = as_user(SECOND, lambda: check(store))
    assert told.startswith(f"Runs cannot be published to {store}: {inputs} cannot be written to")
    assert told.endswith(f"chgrp {TEAM} {inputs} && chmod 770 {inputs}")

    assert as_user(FIRST, publishing(office, 2001)) == ""
    assert as_user(SECOND, publishing(office, 2002)) == ""

    store.chmod(0o1770)
    assert "sticky bit" in as_user(FIRST, lambda: check(store))
    store.chmod(0o750)
    assert f"{store} cannot be written to" in as_user(SECOND, lambda: check(store))
