"""`runoff serve`: a monthly schedule, and a run whenever the input changes."""

import asyncio
import logging
import threading
from collections.abc import Callable
from contextlib import ExitStack
from contextvars import copy_context
from datetime import UTC, datetime
from typing import Any, cast
from uuid import UUID

from prefect import get_client
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from ...data_contracts.errors import Refused
from ...tasks.publish.announce import announce_without_server, check_block
from ...tasks.publish.secrets import redact
from ...tasks.runtime.process import without_ctrl_c
from ..config.request import Request
from ..flow import reserving_flow
from ..status import scheduled_times, time_zone
from . import server
from .home import Home
from .killed import alert_if_killed, report_killed
from .own_server import OwnServer, ServerLost
from .supervision import Supervisor, raise_alert, report_missed
from .watch import Watcher, list_input

logger = logging.getLogger(__name__)


def serve(
    request: Request,
    parameters: dict[str, Any],
    name: str | None,
    own: OwnServer | None,
    say: Callable[[str], None],
) -> None:
    """Serve until stopped. Each run gets `parameters`, and reads the settings file afresh."""
    schedule = request.settings.schedule
    scheduled_times(schedule, now := datetime.now(UTC), now)  # It refuses a bad one.
    monthly = Cron(schedule.cron, timezone=(zone := time_zone(schedule)))
    prefix = f"{name}-" if name else ""
    block = request.settings.monitoring.notification_block
    parameters = parameters | {"fallback_block": block}
    files = len(list_input(request))
    home = Home.of(request.store)
    heartbeat = home.serving_file(name)
    with ExitStack() as stack:
        stack.enter_context(server.connected(request.store, own))
        for problem in check_block(block) if block else ():
            logger.warning(problem)
        if own is None:
            _refuse_takeover(f"{prefix}monthly", parameters)
        report_killed(request.store)
        stack.enter_context(alert_if_killed(request.store, block, None))
        if heartbeat.exists():
            report_missed(request, datetime.fromtimestamp(heartbeat.stat().st_mtime, UTC))
        heartbeat.write_text(own.address if own else "")

        # One run at a time, so that each sees the one before it.
        runner = Runner(name=f"{prefix}runoff", limit=1, query_seconds=2, prefetch_seconds=0)
        on_schedule = _deploy(
            runner,
            f"{prefix}monthly",
            "Values the last month end.",
            parameters | {"last_month_end": True},
            schedule=monthly,
        )
        on_input = _deploy(runner, f"{prefix}new-input", "Runs when the input changes.", parameters)
        if schedule.watch:
            stopped = threading.Event()
            stack.callback(stopped.set)
            arguments = (_watch, request, on_input, stopped)
            threading.Thread(target=copy_context().run, args=arguments, daemon=True).start()

        pages = own.link if own else redact(server.configured_url() or "").removesuffix("/api")
        say(f"Prefect     {pages}")
        say(f"Monthly     {schedule.cron} ({zone})")
        found = f"{files or 'no'} file{'s' * (files != 1)} now"
        say(f"Input       {found}; {'watched' if schedule.watch else 'not watched'} for changes")
        say(f"Store       {request.store}\nServing. Press Ctrl-C to stop.")
        supervisor = Supervisor(request, own, [on_schedule, on_input], heartbeat)
        try:
            _run_supervised(runner, supervisor)
        except Exception as error:
            cause = str(error) if isinstance(error, ServerLost) else f"Serving failed: {error!r}."
            message = f"{redact(cause)} Nothing more is published to {request.store}."
            for problem in announce_without_server(message, block):
                logger.warning(problem)
            raise
        heartbeat.touch()


def _run_supervised(runner: Runner, supervisor: Supervisor) -> None:
    """Until the runner is stopped, or the server is lost."""

    async def both() -> None:
        serving = asyncio.create_task(runner.start())
        looking = asyncio.create_task(supervisor.run())
        try:
            done, _ = await asyncio.wait([serving, looking], return_when=asyncio.FIRST_COMPLETED)
        except asyncio.CancelledError:  # Ctrl-C: cancel any run, and pause the deployments.
            if runner.started:
                await runner.astop()
            else:
                serving.cancel()
            await asyncio.wait([serving])
            raise
        done.pop().result()

    # Ctrl-C comes to us through an idle thread, and not to the runs, which the runner ends.
    threading.Thread(target=threading.Event().wait, daemon=True).start()
    with without_ctrl_c(), ExitStack() as stack:
        try:
            stack.enter_context(asyncio.Runner()).run(both())
        except ServerLost:
            # Winding the runner down would take minutes of retries on a server that is gone.
            stack.pop_all()
            raise


def _refuse_takeover(name: str, parameters: dict[str, Any]) -> None:
    """On a shared server, another book's deployment of this name would run with our settings."""
    full_name = f"{reserving_flow.name}/{name}"
    with get_client(sync_client=True) as client:
        try:
            theirs = client.read_deployment_by_name(full_name)
        except ObjectNotFound:
            return
    book = ("config", "out")
    if not theirs.paused and any(theirs.parameters.get(key) != parameters[key] for key in book):
        other = next(filter(None, map(theirs.parameters.get, book)), "no settings file")
        raise Refused(
            f"The deployment {full_name} on this Prefect server belongs to another book ({other}). "
            "Give this one its own --name, or pause that deployment if it is no longer used."
        )


def _deploy(
    runner: Runner, name: str, description: str, parameters: dict[str, Any], **more: Any
) -> UUID:
    deployment = reserving_flow.to_deployment(
        name,
        description=description,
        parameters=parameters,
        entrypoint_type=EntrypointType.MODULE_PATH,
        **more,
    )
    return cast(UUID, runner.add_deployment(cast(RunnerDeployment, deployment)))


def _watch(request: Request, deployment: UUID, stopped: threading.Event) -> None:
    watcher, due, reported = Watcher(request), False, False
    while not stopped.wait(watcher.poll_seconds):
        try:
            if (cause := watcher.lost()) and not reported:
                reported = True
                message = f"{cause}. New input for {request.store} is not seen until it is back."
                raise_alert("input_lost", redact(message), request)
            if not watcher.is_reachable:
                continue
            if reported:
                reported = False
                logger.info("The input can be reached again.")
            due = due or watcher.has_news()
            if due:
                with get_client(sync_client=True) as client:
                    client.create_flow_run_from_deployment(deployment)
                due = False
        except Exception as error:
            logger.warning("Will try again to start a run on new input (%s).", type(error).__name__)
