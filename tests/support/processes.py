"""Real processes for the integration tests. Everything listens on loopback; every wait ends."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx

PATIENCE = 300
RUNOFF = [sys.executable, "-m", "runoff.flows.cli"]


def until(condition, what):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return value


@contextmanager
def started(command, **options):
    """A process that is ended, with its children, when the block is left."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen(list(map(str, command)), start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def find(api, kind, **filters):
    """Flow runs, task runs, artifacts or deployments from a Prefect server."""
    response = httpx.post(f"{api}/{kind}/filter", json=filters, timeout=PATIENCE, trust_env=False)
    return response.raise_for_status().json()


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
