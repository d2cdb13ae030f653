"""What `runoff serve` looks after by itself: its server, and runs that do not start."""

import asyncio
import logging
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.states import Crashed

from ...data_contracts.errors import Refused
from ...tasks.publish.announce import announce_trouble
from ...tasks.publish.secrets import redact
from ...tasks.store.store import Store
from ..config.request import Request
from ..status import scheduled_times
from . import server
from .own_server import OwnServer, ServerLost

logger = logging.getLogger(__name__)
_RESTARTS, _RESTART_WINDOW_SECONDS = 3, 600
_SILENCE_SECONDS = 45
"""How long a server may fail to answer. Prefect's own polling gives up soon after."""
_LOOK_SECONDS = 10


class Supervisor:
    def __init__(
        self, request: Request, own: OwnServer | None, deployments: list[UUID], heartbeat: Path
    ) -> None:
        self._request, self._own = request, own
        self._deployments, self._heartbeat = deployments, heartbeat
        self._started = datetime.now(UTC)
        self._restarts: list[float] = []
        self._reported: set[UUID] = set()

    async def run(self) -> None:
        """Until it is cancelled, or raises `ServerLost`."""
        late = timedelta(minutes=self._request.settings.schedule.late_minutes)
        pause = min(_LOOK_SECONDS, late.total_seconds())
        looked, silent_since = 0.0, None
        while True:
            if self._own and not self._own.alive:
                await self._restart(self._own)
            if time.monotonic() - looked > pause:
                looked = time.monotonic()
                try:
                    await asyncio.wait_for(self._report_late(late), _LOOK_SECONDS)
                    silent_since = None
                except (httpx.HTTPError, TimeoutError):
                    silent_since = await self._bear_silence(silent_since)
            await asyncio.sleep(0.2)

    async def _bear_silence(self, since: float | None) -> float | None:
        silent = f"The Prefect server at {redact(server.configured_url())} does not answer"
        if since is None:
            logger.warning("%s.", silent)
            return time.monotonic()
        if time.monotonic() - since < _SILENCE_SECONDS:
            return since
        if self._own is None:
            raise ServerLost(f"{silent}, so `runoff serve` has stopped.")
        await self._restart(self._own)
        return None

    async def _restart(self, own: OwnServer) -> None:
        now = time.monotonic()
        self._restarts = [t for t in self._restarts if now - t < _RESTART_WINDOW_SECONDS] + [now]
        if len(self._restarts) > _RESTARTS:
            raise ServerLost("Prefect's server keeps ending, so `runoff serve` has stopped.")
        logger.warning("Prefect's server has stopped. Starting it again.")
        try:
            await asyncio.to_thread(own.restart)
        except (Refused, ServerLost, OSError) as error:
            raise ServerLost(f"Prefect's server ended, and cannot be restarted: {error}") from None
        logger.info("Prefect's server is running again.")

    async def _report_late(self, late: timedelta) -> None:
        waiting = {
            "state": {"type": {"any_": ["SCHEDULED", "PENDING"]}},
            "expected_start_time": {"before_": datetime.now(UTC) - late},
        }
        async with get_client() as client:
            runs = await client.read_flow_runs(
                deployment_filter=DeploymentFilter.model_validate(
                    {"id": {"any_": self._deployments}}
                ),
                flow_run_filter=FlowRunFilter.model_validate(waiting),
            )
            for run in runs:
                # An earlier `serve` ended as it was starting this one, so it never will start.
                if run.state and run.state.is_pending() and run.state.timestamp < self._started:
                    await client.set_flow_run_state(run.id, Crashed(), force=True)
        self._heartbeat.touch()
        if new := [run for run in runs if run.id not in self._reported]:
            self._reported |= {run.id for run in new}
            due = min(run.expected_start_time or datetime.now(UTC) for run in new).astimezone()
            message = (
                f"A run for {self._request.store} was due at {due:%Y-%m-%d %H:%M} and has not "
                "started. An earlier run may still be going, or its deployment may be paused."
            )
            await asyncio.to_thread(raise_alert, "run_missed", message, self._request, new[0].id)


def report_missed(request: Request, since: datetime) -> None:
    """Alert on scheduled times that passed while nothing was serving, unless since made good."""
    times = scheduled_times(request.settings.schedule, since, datetime.now(UTC))
    published = {run.valuation for run in Store(request.store).runs()} if times else set()
    if missed := sorted({request.last_month_end(due) for due in times} - published):
        message = (
            f"`runoff serve` was not running at the scheduled time, so {request.store} has no run "
            f"at {', '.join(map(str, missed))}. To catch up: runoff backfill --from {missed[0]}"
        )
        raise_alert("run_missed", message, request)


def raise_alert(kind: str, message: str, request: Request, flow_run: UUID | None = None) -> None:
    block = request.settings.monitoring.notification_block
    for line in (message, *announce_trouble(kind, message, request.store, block, flow_run)):
        logger.warning(line)
