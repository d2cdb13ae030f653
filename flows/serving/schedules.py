"""`runoff serve`: a monthly schedule, and a run whenever the input changes."""

import asyncio
import logging
import threading
from collections.abc import Callable
from contextlib import ExitStack
from contextvars import copy_context
from typing import Any, cast
from uuid import UUID

from prefect import get_client
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType
from tzlocal import get_localzone_name

from ...data_contracts.errors import Refused
from ...tasks.ingest import resolve_files
from ...tasks.publish.announce import check_block
from ...tasks.publish.secrets import redact
from ..config.request import Request
from ..pipeline import reserving_flow
from . import server
from .watch import Watcher

logger = logging.getLogger(__name__)


def serve(
    request: Request,
    parameters: dict[str, Any],
    name: str | None,
    own: server.OwnServer | None,
    say: Callable[[str], None],
) -> None:
    """Serve until stopped. Each run gets `parameters`, and reads the settings file afresh."""
    schedule = request.settings.schedule
    zone = schedule.timezone or get_localzone_name() or "UTC"
    try:
        monthly = Cron(schedule.cron, timezone=zone)
    except ValueError:
        raise Refused(
            f'schedule.cron: {schedule.cron!r} is not a schedule. "0 6 5 * *" is 06:00 on the 5th.'
        ) from None
    prefix = f"{name}-" if name else ""
    block = request.settings.monitoring.notification_block
    parameters = parameters | {"fallback_block": block}
    files = len(resolve_files(request.inputs))  # It refuses a URL, which may hold a password.
    with ExitStack() as stack:
        stack.enter_context(server.connected(own))
        for problem in check_block(block) if block else ():
            logger.warning(problem)
        # One run at a time, so that each sees the one before it.
        runner = Runner(name=f"{prefix}runoff", limit=1, query_seconds=2, prefetch_seconds=0)
        _deploy(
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

        say(f"Prefect     {redact(server.configured_url() or '').removesuffix('/api')}")
        say(f"Monthly     {schedule.cron} ({zone})")
        found = f"{files or 'no'} file{'s' * (files != 1)} now"
        say(f"Input       {found}; {'watched' if schedule.watch else 'not watched'} for changes")
        say(f"Store       {request.store}\nServing. Press Ctrl-C to stop.")
        asyncio.run(runner.start())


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
    watcher, due = Watcher(request), False
    while not stopped.wait(watcher.poll_seconds):
        try:
            due = due or watcher.has_news()
            if due:
                with get_client(sync_client=True) as client:
                    client.create_flow_run_from_deployment(deployment)
                due = False
        except Exception as error:
            logger.warning("Will try again to start a run on new input (%s).", type(error).__name__)
