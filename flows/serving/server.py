"""The Prefect server of a run: the user's if one is configured, or else one of our own.

Importing this is quick, so that a server can boot while the heavy libraries load.
"""

import atexit
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .home import Home, can_be_written, passing_folder
from .own_server import OwnServer

_RECORD_SECONDS = 30

_temporary: list[OwnServer] = []
_own_urls: set[str] = set()
_starting = threading.Lock()


def find_a_prefect_home() -> None:
    """Prefect's client wants a folder too, and a container's home is often read-only."""
    usual = Path(os.path.expanduser("~/.prefect")).absolute()  # noqa: PTH111 - there may be no home
    if "PREFECT_HOME" in os.environ or can_be_written(usual):
        return
    if os.access(profiles := usual / "profiles.toml", os.R_OK):
        os.environ.setdefault("PREFECT_PROFILES_PATH", str(profiles))
    os.environ["PREFECT_HOME"] = str(passing_folder())


def boot(store: Path) -> None:
    """Start a temporary server for this book, if it looks needed, without waiting for it."""
    find_a_prefect_home()
    known = configured_url() if "prefect.context" in sys.modules else os.getenv("PREFECT_API_URL")
    if not known:
        _temporary_server(Home.of(store))


def _temporary_server(home: Home) -> OwnServer:
    """Books that were never served share one, so that a loop over many waits for one boot."""
    with _starting:
        for server in _temporary:
            shared = not (home.was_served or server.home.was_served)
            if server.alive and (server.home == home or shared):
                return server
        _temporary.append(server := OwnServer(home))
        atexit.register(server.stop)
        return server


def configured_url() -> str | None:
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def _temporary_in_use() -> OwnServer | None:
    url = configured_url()
    return next((server for server in _temporary if server.api_url == url), None)


def users_url() -> str | None:
    """The server in use, unless it is one that ends with this process."""
    url = configured_url()
    return None if url in _own_urls else url


def client_environment() -> dict[str, str]:
    """What a child process needs to reach the server in use."""
    from prefect.settings import get_current_settings

    variables = get_current_settings().to_environment_variables(exclude_unset=True)
    return {name: value for name, value in variables.items() if name.startswith("PREFECT_API_")}


@contextmanager
def connected(store: Path, server: OwnServer | None = None) -> Iterator[None]:
    """Point Prefect at the configured server, or else at `server` or the book's temporary one."""
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    if configured_url():
        for unused in _temporary:
            if not unused.ready:  # It was started before a profile was seen to name a server.
                unused.stop()
        check_configured()
        yield
        return
    server = server or _temporary_server(Home.of(store))
    server.wait_until_ready()
    _own_urls.add(server.api_url)
    with temporary_settings({PREFECT_API_URL: server.api_url, PREFECT_API_AUTH_STRING: server.key}):
        yield


def check_configured() -> None:
    from httpx import HTTPStatusError, codes
    from prefect import get_client

    from ...tasks.publish.secrets import redact

    server = f"The Prefect server at {redact(configured_url())}"
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise ConnectionError(
                f"{server} does not answer ({type(error).__name__}). Start it, or unset "
                "PREFECT_API_URL to run without it."
            )
        try:
            client.hello()
        except HTTPStatusError as refusal:
            if refusal.response.status_code == codes.UNAUTHORIZED:
                raise PermissionError(
                    f"{server} needs its key in PREFECT_API_AUTH_STRING. If `runoff serve` started "
                    "it, the key ends the link that it printed."
                ) from None


def wait_until_recorded(flow_run_id: str, last_task: str) -> None:
    """The temporary server would lose the task states that it has not yet written."""
    from prefect import get_client

    if not (server := _temporary_in_use()):
        return
    ended = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}
    query = {
        "flow_runs": {"id": {"any_": [flow_run_id]}},
        "task_runs": {"name": {"like_": last_task}, "state": ended},
    }
    deadline = time.monotonic() + _RECORD_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline and server.alive:
            if client.request("POST", "/task_runs/count", json=query).json():
                return
            time.sleep(0.05)
