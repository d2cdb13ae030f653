"""An alert for a process that is killed, and so cannot raise one itself.

The process leaves a note, and holds a lock on it. A note whose lock is free is reported by a
watchdog that has outlived the process or, after a power cut, by the book's next run.
"""

import json
import logging
import os
import secrets
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from uuid import UUID

from filelock import FileLock, Timeout
from prefect import get_client
from prefect.states import Crashed

from ...data_contracts.locations import locate
from ...tasks.publish.announce import announce_trouble
from ...tasks.store.store import Store
from . import server
from .children import start_child
from .home import Home, private_folder, state_folder

logger = logging.getLogger(__name__)


@contextmanager
def alert_if_killed(
    store: Path, block: str | None, flow_run: str | None, *, supervised: bool = False
) -> Iterator[None]:
    """Around a flow run or, without one, around `runoff serve`.

    A `supervised` run is one whose end `runoff serve` or a pool's worker will see and report.
    """
    note = _note(store, flow_run or secrets.token_hex(8))
    started = datetime.now().astimezone().isoformat(" ", "seconds")
    facts = {"store": str(store), "block": block, "flow_run": flow_run, "started": started}
    with ExitStack() as stack:
        try:
            private_folder(note.parent)
            stack.callback(_remove, note.with_suffix(".lock"))
            stack.enter_context(FileLock(note.with_suffix(".lock")))
            note.write_text(json.dumps(facts))
            # With no block and no server of the user's, nobody would hear of it any sooner.
            if not supervised and (block or server.users_url()):
                stack.enter_context(_watchdog(note))
        except OSError as error:
            logger.warning("If this process is killed, there will be no alert: %s", error)
        terminated = False
        try:
            yield
        except BaseException as error:
            terminated = not isinstance(error, Exception | KeyboardInterrupt)
            raise
        finally:
            if supervised or not terminated:
                _remove(note)


@contextmanager
def _watchdog(note: Path) -> Iterator[None]:
    env = os.environ | {"RUNOFF_HOME": str(state_folder())}
    if server.users_url():
        env |= server.client_environment()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    watchdog = start_child("watchdog", note, env=env, **quiet)
    try:
        yield
    finally:
        assert watchdog.stdin is not None
        watchdog.stdin.close()
        if not note.exists():
            watchdog.wait()


def report_killed(store: Path) -> None:
    """Raise the alert for each of this book's processes that was killed and is not yet reported."""
    for note in sorted(_note(store, "").parent.glob(_note(store, "*").name)):
        _report(note)


def report_after_end(note: Path) -> None:
    """For the watchdog, which has no server yet."""
    with FileLock(note.with_suffix(".lock")):
        store = locate(json.loads(note.read_text())["store"])
    server.boot(store)
    with server.connected(store):
        report_killed(store)


def forget(store: Path, flow_run: UUID) -> None:
    """Its end has been reported by the process that supervised it."""
    _remove(note := _note(store, str(flow_run)))
    _remove(note.with_suffix(".lock"))


def _report(note: Path) -> None:
    try:
        with FileLock(note.with_suffix(".lock"), timeout=0):
            with suppress(FileNotFoundError, ValueError):  # Reported meanwhile, or cut short.
                _announce(**json.loads(note.read_text()))
            _remove(note)
    except (Timeout, OSError):
        return  # It is still running.
    _remove(note.with_suffix(".lock"))


def _announce(store: str, block: str | None, flow_run: str | None, started: str) -> None:
    place, run_id = locate(store), UUID(flow_run) if flow_run else None
    if run_id is None:
        kind = "serve_stopped"
        message = (
            f"The `runoff serve` that started at {started} was killed. Nothing is published to "
            f"{store} while it is not running."
        )
    else:
        kind, outcome = "run_failed", _outcome(place, flow_run)
        message = f"The run that started at {started} was killed, {outcome}."
        with suppress(Exception), get_client(sync_client=True) as client:
            client.set_flow_run_state(run_id, Crashed(message=message), force=True)
    for line in (message, *announce_trouble(kind, message, place, block, run_id)):
        logger.warning(line)


def _outcome(store: Path, flow_run: str | None) -> str:
    try:
        runs = [run for run in Store(store).runs() if run.manifest.get("flow_run_id") == flow_run]
    except (OSError, ValueError):
        return f"and {store} cannot be read"
    if runs:
        return f"after it had published {runs[0].run_dir}; its alerts may not have been sent"
    return f"and nothing was published to {store}"


def _note(store: Path, name: str) -> Path:
    return state_folder() / "running" / f"{Home.of(store).folder.name}-{name}.json"


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()
