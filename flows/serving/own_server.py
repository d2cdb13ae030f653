"""Starting and stopping a Prefect server of our own."""

import os
import re
import subprocess
import sys
import tempfile
import urllib.request
from contextlib import suppress
from importlib import import_module

import psutil

from ...data_contracts.errors import Refused
from .children import start_child
from .home import Home, new_key

_BOOT_SECONDS = 600

QUICK_SERVER = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    # Saving a block registers its type, so nothing is lost but the time.
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",
    # Prefect rounds this down to whole seconds, and at zero it would keep a core busy.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "500",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "1",
}

_OF_ANOTHER_SERVER = re.compile(
    "PREFECT_.*(DATABASE|DOCKET|MESSAGING|CORS|AUTH_STRING|API_URL|BASE|PATH|DIRECTORY|PROFILE)"
)
"""The user's settings that would tie our server to theirs, or open it up."""


class ServerLost(RuntimeError):
    """The server cannot be started, or is gone for good. The message is all there is to say."""


class OwnServer:
    """A server process on a book's own database. Only a `lasting` one keeps schedules."""

    def __init__(self, home: Home, *, lasting: bool = False, port: int = 0) -> None:
        _bypass_proxies()
        home.make()
        self.home, self._lasting = home, lasting
        self.key = home.key() if lasting else new_key()
        self._start(port)

    def _start(self, port: int) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - closed by `stop`
        kind = "lasting" if self._lasting else "temporary"
        self._process = start_child(
            "server_process",
            *(kind, port, self.home.database),
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=self._environment(),
        )
        self.ready = False
        assert self._process.stdout is not None
        with self._process.stdout as output:
            self.port = int(output.readline() or 0)
        if port and not self.port:
            self.stop()
            raise Refused(
                f"Port {port} is not free. Choose another with --port, or set PREFECT_API_URL to "
                "use a Prefect server that is already running."
            )
        self.address = f"http://127.0.0.1:{self.port}"
        self.api_url = f"{self.address}/api"

    def _environment(self) -> dict[str, str]:
        users = {name: v for name, v in os.environ.items() if not _OF_ANOTHER_SERVER.match(name)}
        ours = {"PREFECT_HOME": str(self.home.folder), "PREFECT_SERVER_API_AUTH_STRING": self.key}
        return ({} if self._lasting else QUICK_SERVER) | users | ours

    @property
    def link(self) -> str:
        """Opens the server's pages, logged in."""
        return f"{self.address}/?key={self.key}"

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def wait_until_ready(self) -> None:
        try:
            urllib.request.urlopen(f"{self.api_url}/health", timeout=_BOOT_SECONDS).close()
        except (OSError, ValueError) as error:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(5)  # Its last words come after it closes its socket.
            self._log.seek(0)
            said = self._log.read().decode(errors="replace").strip().splitlines()
            cause = next((line for line in reversed(said) if re.match(r"[\w.]+Error", line)), "")
            raise ServerLost(
                f"Prefect's server did not start in {self.home.folder}. {cause}".strip()
            ) from error
        self.ready = True

    def restart(self) -> None:
        """At the same address and with the same key, so that its clients carry on."""
        with suppress(psutil.Error):  # On Windows, the process that we started is a launcher.
            for child in psutil.Process(self._process.pid).children() if self.alive else ():
                child.kill()
        self._process.kill()
        self.stop()
        self._start(self.port)
        self.wait_until_ready()

    def stop(self) -> None:
        assert self._process.stdin is not None
        self._process.stdin.close()
        # One that is still booting may be migrating the database: it ends when it has finished.
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(15 if self.ready else 0)
        self._log.close()


def _bypass_proxies() -> None:
    """Keep calls to our own server away from any proxy, and leave all other calls as they were.

    Prefect's client heeds only `no_proxy`. But once that is set, Python no longer reads the proxy
    settings of Windows or macOS, so those are copied to the environment with it.
    """
    proxies = urllib.request.getproxies()
    hosts = [host.strip() for host in proxies.pop("no", "").split(",") if host.strip()]
    if not proxies or {"127.0.0.1", "*"} & set(hosts):
        return
    if not urllib.request.getproxies_environment():
        os.environ.update({f"{scheme}_proxy": proxy for scheme, proxy in proxies.items()})
        names = (name.strip().removeprefix("*.") for name in _system_exceptions())
        hosts = ["localhost", *(name for name in names if re.fullmatch(r"[\w.:-]+", name))]
    os.environ["no_proxy"] = ",".join([*hosts, "127.0.0.1"])


def _system_exceptions() -> list[str]:
    """The hosts that the system's own settings keep from its proxy."""
    with suppress(ImportError, OSError, KeyError):
        if sys.platform == "win32":
            import winreg

            place = r"Software\Microsoft\Windows\CurrentVersion\Internet Settings"
            with winreg.OpenKey(winreg.HKEY_CURRENT_USER, place) as key:
                return winreg.QueryValueEx(key, "ProxyOverride")[0].split(";")
        if sys.platform == "darwin":
            return list(import_module("_scproxy")._get_proxy_settings()["exceptions"])
    return []
