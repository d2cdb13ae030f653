"""One real Prefect server for all of these tests."""

import os
from unittest import mock

import pytest

from runoff.flows.serving.home import Home
from runoff.flows.serving.own_server import QUICK_SERVER, OwnServer
from support.stores import no_report


@pytest.fixture(scope="package")
def shared_server(tmp_path_factory):
    """A server with its scheduler, and an environment in which none of the user's state is seen."""
    home = tmp_path_factory.mktemp("home")
    private = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    folders = {"PREFECT_HOME": "prefect", "RUNOFF_HOME": "runoff", "XDG_CACHE_HOME": "cache"}
    private |= {name: str(home / folder) for name, folder in folders.items()}
    quick = QUICK_SERVER | {
        "PREFECT_SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS": "2"
    }
    with mock.patch.dict(os.environ, private | quick, clear=True):
        server = OwnServer(Home.of(home / "runs"), lasting=True)
    try:
        import runoff.flows.flow  # noqa: F401 - while the server boots

        server.wait_until_ready()
        yield server, private
    finally:
        server.stop()


@pytest.fixture(scope="package")
def prefect_server(shared_server):
    """The environment with which to reach the shared server."""
    server, private = shared_server
    return private | {"PREFECT_API_URL": server.api_url, "PREFECT_API_AUTH_STRING": server.key}


@pytest.fixture
def api(prefect_server, tmp_path, monkeypatch):
    """Points this process and its children at the server, in an empty folder. Yields its URL."""
    from prefect import settings

    monkeypatch.chdir(tmp_path)
    names = ("PREFECT_API_URL", "PREFECT_API_AUTH_STRING")
    access = {getattr(settings, name): prefect_server[name] for name in names}
    with (
        mock.patch.dict(os.environ, prefect_server | {"TMPDIR": str(tmp_path)}, clear=True),
        settings.temporary_settings(access, restore_defaults={settings.PREFECT_API_KEY}),
    ):
        yield prefect_server["PREFECT_API_URL"]


@pytest.fixture
def without_reports(monkeypatch):
    """For the runs of this process, in a test that looks at no report of theirs."""
    monkeypatch.setattr("runoff.tasks.plain.report", no_report)
