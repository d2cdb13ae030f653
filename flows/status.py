"""Whether a store is as fresh as its schedule demands, for a monitor outside runoff to poll."""

import asyncio
from datetime import UTC, datetime, timedelta
from typing import Any

from tzlocal import get_localzone_name

from ..data_contracts.errors import Refused
from ..data_contracts.settings.operations import ScheduleSettings
from ..tasks.store.approvals import approvals
from ..tasks.store.staging import survey
from ..tasks.store.store import Store
from .config.request import Request

_LOOK_BACK = [timedelta(minutes=8**power) for power in range(8)]
"""Up to four years, by steps, since Prefect lists only so many times at once."""


def status(request: Request, now: datetime) -> dict[str, Any]:
    """Its `status` is the worst of `unreadable`, `stale`, `critical` and `ok`."""
    schedule, store = request.settings.schedule, Store(request.store)
    end = now - timedelta(minutes=schedule.late_minutes)
    spans = (scheduled_times(schedule, end - span, end) for span in _LOOK_BACK)
    due = max(next(filter(None, spans), []), default=None)
    expected = due and request.last_month_end(due)

    runs, unreadable = survey(store.path)
    run = runs[-1] if runs else None
    place = (run.valuation, run.run_id) if run else ()
    faults = [one.cause for one in unreadable if (one.valuation, one.run_id) > place]
    faults += [f"Run {run.run_id}: {fault}" for fault in run.changes(".parquet")] if run else []
    alerts = run.tables["alerts"].to_pylist() if run and not faults else []
    critical = [alert for alert in alerts if alert["severity"] == "critical"]
    fresh = run is not None and (expected is None or run.valuation >= expected)
    troubles = {"unreadable": faults, "stale": not fresh, "critical": critical, "ok": True}
    return {
        "status": next(name for name, found in troubles.items() if found),
        "store": str(store.path),
        "fresh": fresh,
        "due": due and due.isoformat(),
        "expected_valuation": expected,
        "valuation": run and run.valuation,
        "run_id": run and run.run_id,
        "created": run and run.created,
        "approved": run is not None and bool(approvals(store, run)),
        "critical_alerts": len(critical),
        "critical": [{name: a[name] for name in ("kind", "segment", "message")} for a in critical],
        "problems": faults,
    }


def time_zone(schedule: ScheduleSettings) -> str:
    return schedule.timezone or get_localzone_name() or "UTC"


def scheduled_times(schedule: ScheduleSettings, start: datetime, end: datetime) -> list[datetime]:
    """By Prefect's own reading of `schedule.cron`, so that they are the times of its runs."""
    from prefect.server.schemas.schedules import CronSchedule

    try:
        cron = CronSchedule(cron=schedule.cron, timezone=time_zone(schedule))
    except ValueError:
        raise Refused(
            f'schedule.cron: {schedule.cron!r} is not a schedule. "0 6 5 * *" is 06:00 on the 5th.'
        ) from None
    times = asyncio.run(cron.get_dates(start=start.astimezone(UTC), end=end.astimezone(UTC)))
    return [datetime.fromisoformat(time.isoformat()) for time in times]  # Not Pendulum's kind.
