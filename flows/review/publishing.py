"""Publishing from the page: the flow of `runoff run`, in a process of its own."""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...data_contracts.errors import Refused
from ...tasks.publish.secrets import redact
from ...tasks.runtime.imports import tune_process
from ..api import launch
from ..config.request import Request
from ..console import log_plainly
from ..progress import position

_PATIENCE_SECONDS = 20


class Publication:
    """`state` has the `stage` and `percent` so far, and in the end a `run_id` or an `error`."""

    def __init__(self, request: Request, ended: Callable[[], None]) -> None:
        self.state: dict[str, Any] = {"running": True, "stage": "Starting", "percent": 0}
        command = [sys.executable, "-P", "-m", __name__]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        threading.Thread(target=self._follow, args=(request, ended), daemon=True).start()

    def _follow(self, request: Request, ended: Callable[[], None]) -> None:
        assert self._process.stdin
        assert self._process.stdout
        with suppress(OSError), self._process.stdin as pipe:
            pickle.dump(request, pipe)
        with self._process.stdout as lines:
            for line in lines:
                self.state = self.state | json.loads(line)
        status = self._process.wait()
        if not self.state.keys() & {"run_id", "error"}:
            self.state = self.state | {"error": f"The run was stopped, with status {status}."}
        try:
            ended()
        finally:
            self.state = self.state | {"running": False}

    def stop(self) -> None:
        """A run that is stopped publishes nothing."""
        if self._process.poll() is None:
            self._process.send_signal(signal.SIGTERM if os.name == "nt" else signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_PATIENCE_SECONDS)
            self._process.kill()


def _publish() -> None:
    # Whatever else is printed, here or by a worker, must not come between these lines.
    report = os.fdopen(os.dup(sys.stdout.fileno()), "w", buffering=1)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def say(**news: Any) -> None:
        with suppress(OSError):
            report.write(f"{json.dumps(news)}\n")

    def progress(stage: str, done: float) -> None:
        if found := position(stage, done):
            say(stage=found[0], percent=found[1])

    tune_process()
    log_plainly()
    try:
        say(run_id=launch(pickle.load(sys.stdin.buffer), progress=progress).run_id, percent=100)
    except KeyboardInterrupt:
        say(error="The run was interrupted.")
    except Exception as error:
        cause = str(error) if isinstance(error, Refused) else f"{type(error).__name__}: {error}"
        say(error=redact(cause))


if __name__ == "__main__":
    _publish()
