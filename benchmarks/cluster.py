"""A real Dask cluster on this machine, behind a relay that counts the bytes to and from a run."""

import json
import socket
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from socketserver import BaseRequestHandler, ThreadingTCPServer
from typing import NamedTuple

_HOST = "127.0.0.1"
_LOOPBACK = ["--host", _HOST, "--no-dashboard", "--dashboard-address", f"{_HOST}:0"]
_PATIENCE = 60


class Cluster(NamedTuple):
    address: str
    traffic: Counter[str]
    """Bytes `sent` to the cluster, and `received` from it."""


@contextmanager
def dask_cluster(workers: int, folder: Path) -> Iterator[Cluster]:
    from distributed import Client

    folder.mkdir()
    with ExitStack() as stack:

        def start(module: str, *arguments: str) -> None:
            command = [sys.executable, "-m", f"distributed.cli.{module}", *arguments, *_LOOPBACK]
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.terminate)

        start("dask_scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        address = _address_in(folder / "scheduler.json")
        for _ in range(workers):
            start("dask_worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=_PATIENCE)
        yield stack.enter_context(_relay(int(address.rpartition(":")[2])))


def _address_in(file: Path) -> str:
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        with suppress(FileNotFoundError, ValueError):
            return json.loads(file.read_text())["address"]
        time.sleep(0.1)
    raise TimeoutError("The Dask scheduler did not start.")


@contextmanager
def _relay(port: int) -> Iterator[Cluster]:
    traffic, lock = Counter[str](), threading.Lock()

    def copy(source: socket.socket, target: socket.socket, direction: str) -> None:
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError):
            while block := source.recv(2**20):
                target.sendall(block)
                with lock:
                    traffic[direction] += len(block)
            target.shutdown(socket.SHUT_WR)

    class Handler(BaseRequestHandler):
        def handle(self) -> None:
            with socket.create_connection((_HOST, port)) as scheduler:
                ends = scheduler, self.request, "received"
                (back := threading.Thread(target=copy, args=ends, daemon=True)).start()
                copy(self.request, scheduler, "sent")
                back.join()

    with ThreadingTCPServer((_HOST, 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield Cluster(f"tcp://{_HOST}:{server.server_address[1]}", traffic)
        finally:
            server.shutdown()
