"""Real processes for the integration tests. Everything listens on loopback; every wait ends."""

import base64
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest

PATIENCE = 300
HTTP = httpx.Client(trust_env=False, limits=httpx.Limits(max_keepalive_connections=0))
RUNOFF = [sys.executable, "-m", "runoff.flows.cli"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def not_installed(what):
    """Skips the test, except in CI, which installs everything."""
    stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    stop(f"{what} is not installed")


def until(condition, what):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return value


@contextmanager
def started(command, **options):
    """A process that is ended, with its children, when the block is left."""
    # A shell starts a background job with Ctrl-C ignored, and its children would inherit that.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen(list(map(str, command)), start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def ask(method, url, key=None, **options):
    """The answer of a Prefect server. By default, with the key of the shared one."""
    password = base64.b64encode((key or os.environ["PREFECT_API_AUTH_STRING"]).encode()).decode()
    options |= {"headers": {"Authorization": f"Basic {password}"}, "timeout": PATIENCE}

    def answered():  # With 503, it says that its database is busy.
        return (response := HTTP.request(method, url, **options)).status_code != 503 and response

    response = until(answered, "the server's database")
    return response.raise_for_status().content and response.json()


def find(api, kind, key=None, **filters):
    """Flow runs, task runs, artifacts or deployments from a Prefect server."""
    return ask("POST", f"{api}/{kind}/filter", key, json=filters)


def save_block(name, url, token="T0KEN"):
    """Saves a webhook block, and returns the monitoring settings that name it."""
    from prefect.blocks.notifications import CustomWebhookNotificationBlock

    block = CustomWebhookNotificationBlock(
        name=name,
        url=url + "/{{token}}",
        json_data={"subject": "{{subject}}", "body": "{{body}}"},
        secrets={"token": token},
    )
    block.save(name, overwrite=True)
    return {"notification_block": f"custom-webhook/{name}"}


def task_runs(api, flow_run_id):
    """By stage, once the last one has been recorded."""

    def recorded():
        runs = find(api, "task_runs", flow_runs={"id": {"any_": [flow_run_id]}})
        stages = {}
        for run in runs:
            stages.setdefault(run["name"].rpartition("-")[0], []).append(run)
        ended = all(run["state_type"] not in ("PENDING", "RUNNING") for run in runs)
        return stages if ended and "announce" in stages else None

    return until(recorded, "the task runs to be recorded")


@contextmanager
def webhook(status=200):
    """Yields a URL, and the list of JSON bodies that are posted to it."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(status)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", received
        finally:
            server.shutdown()
