"""The Prefect server of a run: the user's if one is configured, or else one of our own.

Importing this is quick, so that a server can boot while the heavy libraries load.
"""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...data_contracts.errors import Refused

_BOOT_SECONDS = 600
_RECORD_SECONDS = 30

QUICK_SERVER = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    # Saving a block registers its type, so nothing is lost but the time.
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "500",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "1",
}


class OwnServer:
    """A server process on Prefect's usual database. Only a `lasting` one keeps schedules."""

    def __init__(self, *, lasting: bool = False, port: int = 0) -> None:
        _bypass_proxies()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - closed by `stop`
        kind = "lasting" if lasting else "temporary"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.server_process", kind, str(port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**({} if lasting else QUICK_SERVER), **os.environ},
            # Out of reach of Ctrl-C, so that it can record an interrupted run.
            start_new_session=True,
        )
        assert self._process.stdout is not None
        with self._process.stdout as output:
            bound = output.readline().decode().strip()
        if not bound and port:
            raise Refused(
                f"Port {port} is not free. Choose another with --port, or set PREFECT_API_URL to "
                "use a Prefect server that is already running."
            )
        self.address = f"http://127.0.0.1:{bound}"
        self.api_url = f"{self.address}/api"
        self.ready = False

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def wait_until_ready(self) -> None:
        try:
            urllib.request.urlopen(f"{self.api_url}/health", timeout=_BOOT_SECONDS).close()
        except (OSError, ValueError) as error:
            self._log.seek(0)
            said = self._log.read().decode(errors="replace").strip().splitlines()[-5:]
            lines = ["Prefect's server did not start. Can PREFECT_HOME be written to?", *said]
            raise RuntimeError("\n".join(lines)) from error
        self.ready = True

    def stop(self) -> None:
        assert self._process.stdin is not None
        self._process.stdin.close()
        # One that is still booting may be migrating the database: it ends when it has finished.
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(15 if self.ready else 0)
        self._log.close()


def _bypass_proxies() -> None:
    hosts = os.environ.get("no_proxy", os.environ.get("NO_PROXY", ""))
    if urllib.request.getproxies() and not {"127.0.0.1", "*"} & set(hosts.split(",")):
        os.environ["no_proxy"] = f"{hosts},127.0.0.1".lstrip(",")


_temporary: OwnServer | None = None


def _find_a_home() -> None:
    """A container's home is often read-only. A temporary server's records need not outlive it."""
    usual = Path(os.path.expanduser("~/.prefect")).absolute()  # noqa: PTH111 - there may be no home
    nearest = next(path for path in (usual, *usual.parents) if os.access(path, os.F_OK))
    if "PREFECT_HOME" in os.environ or (nearest.is_dir() and os.access(nearest, os.W_OK)):
        return
    if os.access(profiles := usual / "profiles.toml", os.R_OK):
        os.environ.setdefault("PREFECT_PROFILES_PATH", str(profiles))
    os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="runoff-prefect-")
    atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)


def boot() -> None:
    """Start this process's temporary server, if it looks needed, without waiting for it."""
    global _temporary
    _find_a_home()
    known = configured_url() if "prefect.context" in sys.modules else os.getenv("PREFECT_API_URL")
    if not known and not (_temporary and _temporary.alive):
        _temporary = OwnServer()
        atexit.register(_temporary.stop)


def configured_url() -> str | None:
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


@contextmanager
def connected(server: OwnServer | None = None) -> Iterator[None]:
    """Point Prefect at the configured server, or else at `server` or the temporary one."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    if configured_url():
        _check_configured()
        yield
        return
    if server is None:
        boot()
        server = _temporary
    assert server is not None
    server.wait_until_ready()
    with temporary_settings({PREFECT_API_URL: server.api_url}):
        yield


def _check_configured() -> None:
    from prefect import get_client

    from ...tasks.publish.secrets import redact

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise ConnectionError(
                f"The Prefect server at {redact(configured_url())} does not answer "
                f"({type(error).__name__}). Start it, or unset PREFECT_API_URL to run without it."
            )


def wait_until_recorded(flow_run_id: str, last_task: str) -> None:
    """The temporary server would lose the task states that it has not yet written."""
    from prefect import get_client

    if _temporary is None or configured_url() != _temporary.api_url:
        return
    ended = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}
    query = {
        "flow_runs": {"id": {"any_": [flow_run_id]}},
        "task_runs": {"name": {"like_": last_task}, "state": ended},
    }
    deadline = time.monotonic() + _RECORD_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline and _temporary.alive:
            if client.request("POST", "/task_runs/count", json=query).json():
                return
            time.sleep(0.05)
