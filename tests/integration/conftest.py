"""One real Prefect server for the whole session."""

import os
from unittest import mock

import pytest

from runoff.flows.serving import server as servers


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """A server with its scheduler, on a database of its own. Yields the environment to reach it."""
    home = tmp_path_factory.mktemp("prefect")
    private = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    private |= {"PREFECT_HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    quick = servers.QUICK_SERVER | {
        "PREFECT_SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS": "2"
    }
    with mock.patch.dict(os.environ, private | quick, clear=True):
        server = servers.OwnServer(lasting=True)
    try:
        import runoff.flows.pipeline  # noqa: F401 - while the server boots

        server.wait_until_ready()
        yield private | {"PREFECT_API_URL": server.api_url}
    finally:
        server.stop()


@pytest.fixture
def api(prefect_server, tmp_path, monkeypatch):
    """Points this process and its children at the server, in an empty folder. Yields its URL."""
    from prefect.settings import PREFECT_API_KEY, PREFECT_API_URL, temporary_settings

    monkeypatch.chdir(tmp_path)
    url = prefect_server["PREFECT_API_URL"]
    with (
        mock.patch.dict(os.environ, prefect_server | {"TMPDIR": str(tmp_path)}, clear=True),
        temporary_settings({PREFECT_API_URL: url}, restore_defaults={PREFECT_API_KEY}),
    ):
        yield url
