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
from ...tasks.publish.announce import announce_run, announce_trouble, published_by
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
        message = (
            f"The `runoff serve` that started at {started} was killed. Nothing is published to "
            f"{store} while it is not running."
        )
        problems = announce_trouble("serve_stopped", message, place, block, None)
    else:
        run = published_by(run_id, place)
        outcome = f"after it had published {run.run_dir}" if run else None
        outcome = outcome or f"and nothing was published to {store}"
        message = f"The run that started at {started} was killed, {outcome}."
        with suppress(Exception), get_client(sync_client=True) as client:
            client.set_flow_run_state(run_id, Crashed(message=message), force=True)
        if run:
            problems = announce_run(run, block, run_id)
        else:
            problems = announce_trouble("run_failed", message, place, block, run_id)
    for line in (message, *problems):
        logger.warning(line)


def _note(store: Path, name: str) -> Path:
    return state_folder() / "running" / f"{Home.of(store).folder.name}-{name}.json"


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()
