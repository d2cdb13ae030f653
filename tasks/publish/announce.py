"""Telling Prefect, and people, how a run ended. Trouble here never undoes a published run."""

import inspect
import json
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any
from uuid import UUID

import pyarrow.compute as pc
from prefect import get_client
from prefect.blocks.abstract import NotificationBlock
from prefect.client.schemas.actions import ArtifactCreate
from prefect.events import emit_event
from prefect.utilities.asyncutils import run_coro_as_sync

from ..runtime.deadline import within
from ..store.run import Run
from ..store.staging import POINTER
from ..store.store import Store
from .blocks import last_loaded, load_block
from .manifest import segment_reserves
from .secrets import redact

_ARTIFACT_ROWS, _EVENTS, _MESSAGE_LINES = 1000, 100, 20
_STORE_SECONDS = 30
_POINTER_WAITS = (0, 0.2, 1)
_TROUBLE = {
    "run_failed": "a run failed",
    "run_missed": "a run did not start",
    "serve_stopped": "serving has stopped",
    "input_lost": "the input cannot be reached",
    "store_unsound": "a run is published, but the store needs attention",
}
_MARKDOWN = str.maketrans({character: f"&#{ord(character)};" for character in "&<>[]|`*\\\n"})


def published_by(flow_run: UUID, store: Path) -> Run | None:
    """What a flow run had published when it ended. A store that hangs must not delay an alert."""
    with suppress(Exception):
        return within(_STORE_SECONDS, lambda: Store(store).published_by(flow_run))
    return None


def announce_run(run: Run, block: str | None, flow_run: UUID) -> list[str]:
    """Send its alerts, and see that the pointer has moved. Returns a sentence for each failure."""
    problems, faults, store = [], [], run.run_dir.parent
    try:
        problems = _send_alerts(run, block, flow_run)
    except (OSError, ValueError) as error:
        faults.append(f"its alerts cannot be read back ({error}), so they were not sent")
    if error := _mend_pointer(run):
        faults.append(
            f"{store / POINTER} cannot be written ({error}). runoff does not need it, but other "
            "programs will find an older run there until the next run mends it"
        )
    if faults:
        message = redact(f"{run.run_dir} is published, but {', and '.join(faults)}.")
        problems += [message, *announce_trouble("store_unsound", message, store, block, flow_run)]
    return problems


def _mend_pointer(run: Run) -> Exception | None:
    failure = None
    for wait in _POINTER_WAITS:
        time.sleep(wait)
        try:
            return Store(run.run_dir.parent).mend_pointer(run)
        except (OSError, ValueError) as error:
            failure = error
    return failure


def _send_alerts(run: Run, block: str | None, flow_run: UUID) -> list[str]:
    alerts = [_plain(row) for row in run.tables["alerts"].to_pylist()]
    resource = {
        "prefect.resource.id": f"runoff.run.{run.run_id}",
        "prefect.resource.name": run.run_id,
        "runoff.valuation": str(run.valuation),
    }
    problems: list[str] = []
    with _attempt("The run could not be shown in Prefect", problems):
        _artifact(flow_run, "runoff-reserves", _reserves(run), f"Reserves at {run.valuation}")
        if alerts:
            _artifact(flow_run, "runoff-alerts", alerts, f"Alerts at {run.valuation}")
        payload = {"run_dir": str(run.run_dir), **run.manifest["totals"]}
        emit_event("runoff.run.published", resource, payload=payload)
        for alert in alerts[:_EVENTS]:
            emit_event(f"runoff.alert.{alert['kind']}", resource, payload=alert)
    if alerts and block:
        subject = f"runoff: {len(alerts)} alert{'s' * (len(alerts) > 1)} at {run.valuation}"
        problems += _notify(block, subject, "\n".join([*alert_lines(run), f"Run: {run.run_dir}"]))
    return problems


def _reserves(run: Run) -> list[dict[str, Any]]:
    """Each segment's published reserve, with the range of its picks if it has any."""
    totals = run.tables["reserves"].filter(pc.field("origin").is_null()).to_pylist()
    ranges = {(row["segment"], row["model"]): row for row in totals}
    rows = []
    for row in segment_reserves(run.tables):
        segment = row["segment"]
        spread = ranges.get((segment, "pick")) or ranges.get((segment, "blend"), {})
        figures = {"segment": segment, "mean": row["reserve"], "sd": row["sd"]}
        rows.append(figures | {name: spread.get(name) for name in ("p05", "p95")})
    return rows


def announce_failure(
    cause: str, store: Path | None, block: str | None, flow_run: UUID
) -> list[str]:
    """The `store` is unknown if the settings cannot be read. Returns what was not delivered."""
    where = f" to {store}" if store else ""
    message = f"The run failed, and nothing was published{where}. {redact(cause)}"
    return announce_trouble("run_failed", message, store, block, flow_run)


def announce_trouble(
    kind: str, message: str, store: Path | None, block: str | None, flow_run: UUID | None
) -> list[str]:
    """An alert that no published run holds. Returns a sentence for each delivery that failed."""
    alert, title = {"kind": kind, "severity": "critical", "message": message}, _TROUBLE[kind]
    problems = _notify(block, f"runoff: {title}", message) if block else []
    with _attempt("The failure could not be shown in Prefect", problems):
        name = str(store or "unknown")
        resource = {"prefect.resource.id": "runoff.store", "prefect.resource.name": name}
        emit_event(f"runoff.alert.{kind}", resource, payload=alert)
        _artifact(flow_run, "runoff-alerts", [alert], title[0].upper() + title[1:])
    return problems


def announce_without_server(message: str, block: str | None) -> list[str]:
    """Say that serving has stopped, through the block as it was last loaded."""
    subject = f"runoff: {_TROUBLE['serve_stopped']}"
    return _notify(block, subject, message, last_loaded) if block else []


def alert_line(alert: dict[str, Any]) -> str:
    line = f"{alert['segment']}: {alert['message']}" if alert["segment"] else alert["message"]
    return f"(critical) {line}" if alert["severity"] == "critical" else line


def alert_lines(run: Run) -> list[str]:
    """The most serious, and a count of the rest."""
    alerts = run.tables["alerts"].to_pylist()
    lines = [alert_line(alert) for alert in alerts[:_MESSAGE_LINES]]
    if more := len(alerts) - len(lines):
        lines.append(f"... and {more} more in alerts.parquet")
    return lines


def check_block(name: str) -> list[str]:
    """A sentence if alerts could not be sent through this block. Nothing is sent."""
    problems: list[str] = []
    with _attempt(f"The block {name!r} cannot be loaded, so alerts will not be sent", problems):
        if not isinstance(load_block(name), NotificationBlock):
            return [f"{name!r} is not a notification block, so alerts will not be sent."]
    return problems


def _notify(
    name: str, subject: str, body: str, load: Callable[[str], object] = load_block
) -> list[str]:
    problems: list[str] = []
    with _attempt(f"The alerts could not be sent through the block {name!r}", problems):
        block = load(name)
        if not isinstance(block, NotificationBlock):
            return [f"{name!r} is not a notification block, so the alerts were not sent."]
        with block.raise_on_failure():
            if inspect.iscoroutine(sending := block.notify(body, subject=subject)):
                run_coro_as_sync(sending)
    return problems


@contextmanager
def _attempt(sentence: str, problems: list[str]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # Not the error's text: it may quote a webhook's address, which is a secret.
        status = getattr(getattr(error, "response", None), "status_code", None)
        problems.append(f"{sentence} ({f'HTTP {status}' if status else type(error).__name__}).")


def _artifact(
    flow_run: UUID | None, key: str, rows: list[dict[str, Any]], description: str
) -> None:
    # Prefect's pages draw cells as Markdown, and a segment's name must stay text.
    shown = [
        {name: v.translate(_MARKDOWN) if isinstance(v, str) else v for name, v in row.items()}
        for row in rows[:_ARTIFACT_ROWS]
    ]
    artifact = ArtifactCreate(
        key=key, type="table", data=json.dumps(shown), description=description, flow_run_id=flow_run
    )
    with get_client(sync_client=True) as client:
        client.create_artifact(artifact)


def _plain(row: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity, and no dates."""
    row = {name: str(v) if isinstance(v, date) else v for name, v in row.items()}
    return {name: None if v in (math.inf, -math.inf) else v for name, v in row.items()}
