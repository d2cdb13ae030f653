"""The Prefect flow: the stages of `pipeline` as tasks, and telling people how they ended."""

import logging
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import partial, wraps
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import Flow, flow, get_run_logger, runtime
from prefect.client.schemas import FlowRun, State
from pydantic.json_schema import SkipJsonSchema

from ..data_contracts.errors import Refused
from ..data_contracts.locations import locate
from ..tasks import stages as tasks
from ..tasks.publish.announce import alert_lines, announce_failure, announce_run, published_by
from ..tasks.publish.secrets import Withheld, redact, with_masked_reasons
from ..tasks.runtime.deadline import within
from ..tasks.runtime.imports import tune_process
from ..tasks.runtime.retries import is_transient
from ..tasks.store.run import Run
from .config.checks import check_request
from .config.request import Request, make_request
from .console import log_plainly
from .parameters import Local, value_of
from .progress import current_progress
from .runner import run_stages
from .serving.attempts import time_limit, try_again
from .serving.killed import alert_if_killed, forget, report_killed
from .serving.watch import wait_until_settled
from .settings_file import load_settings

logger = logging.getLogger(__name__)
_SETTINGS_SECONDS = 600
"""A mount can hang, and the limit on the run is itself in the settings."""


def _on_crashed(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """Prefect calls this from the process that started a deployed run, if the run's own died."""
    if flow_run.deployment_id:
        given = flow_run.parameters
        block = {"notification_block": given.get("fallback_block")}
        request = make_request(out=given.get("out"), monitoring=block)
        with suppress(Refused):
            settings = load_settings(given.get("config"), given.get("settings"))
            request = make_request(config=settings, out=given.get("out"))
        _cut_short(request, flow_run.id, state.message or "It crashed.")


def _cut_short(request: Request, flow_run: UUID, cause: str) -> None:
    """Tell of a deployed run that cannot speak for itself. It may have published by then."""
    forget(request.store, flow_run)
    block = request.settings.monitoring.notification_block
    if run := published_by(flow_run, request.store):
        logger.warning("Published %s, and then: %s", run.run_dir, redact(cause))
        problems = announce_run(run, block, flow_run)
    else:
        cause = f"{cause}\n{try_again(request, flow_run)}"
        logger.error("The run failed: %s", redact(cause))
        problems = announce_failure(cause, request.store, block, flow_run)
    for problem in problems:
        logger.warning(problem)


@flow(name="runoff", persist_result=False, on_crashed=[_on_crashed])
def reserving_flow(
    inputs: list[str] | SkipJsonSchema[Local] | None = None,
    config: str | None = None,
    out: str | None = None,
    as_of: date | None = None,
    last_month_end: bool = False,
    fallback_block: str | None = None,
    settings: dict[str, Any] | SkipJsonSchema[Local] | None = None,
    whole_months: bool = True,
    attempt: int = 1,
) -> str:
    """Reserve a book of claims and publish the run.

    Args:
        inputs: Files, folders or patterns. By default, those in the settings file.
        config: The settings file.
        out: The store. By default, the one in the settings file.
        as_of: The valuation date, a month end.
        last_month_end: Without `as_of`, value at the month end before the scheduled time.
        fallback_block: The notification block to tell if the settings file cannot be read.
        settings: Settings that override the file's, in the same tables.
        whole_months: Without `as_of`, leave out a ledger's month that has not ended.
        attempt: Which attempt this is. A deployed run that fails schedules the next.
    """
    request, store, block = None, locate(out) if out else None, fallback_block
    flow_run, started = UUID(runtime.flow_run.id), datetime.now(UTC).isoformat()
    if deployed := _is_deployed():
        tune_process()
        log_plainly(timed=True)
    try:
        chosen = within(_SETTINGS_SECONDS, partial(load_settings, config, value_of(settings)))
        request = make_request(value_of(inputs) or (), config=chosen, out=out, as_of=as_of)
        store, block = request.store, request.settings.monitoring.notification_block
        if last_month_end and not as_of:
            # By the time for which it was scheduled, so that a late run values its own month.
            request = request.at(request.last_month_end(runtime.flow_run.scheduled_start_time))
        request = replace(request, settings=with_masked_reasons(request.settings))
        run = _watched_run(request, flow_run, deployed=deployed, whole_months=whole_months)
    except Exception as error:
        run = published_by(flow_run, store) if request and store else None
        if run is None or run.created < started:
            real, more = Withheld.behind(error), ""
            if deployed:
                if request and not isinstance(real, Refused):
                    more = f"\n{try_again(request, flow_run)}"
                logger.error("The run failed: %s%s", redact(_cause(real)), more)
            _announce(_cause(error) + more, store, block)
            raise
        logger.warning("After the run was published: %s", redact(_cause(error)))
    get_run_logger().info("Published %s", run.run_dir)
    _announce(run, store, block)
    if deployed:
        with suppress(OSError):  # Which has just been announced.
            logger.info("\n  ".join([f"Published {run.run_dir}", *alert_lines(run)]))
    return str(run.run_dir)


def _watched_run(request: Request, flow_run: UUID, *, deployed: bool, whole_months: bool) -> Run:
    settings = request.settings
    with ExitStack() as stack:
        if deployed:
            report = partial(_cut_short, request, flow_run)
            stack.enter_context(time_limit(settings.schedule.timeout_minutes, flow_run, report))
        check_request(request)
        report_killed(request.store)
        block, name = settings.monitoring.notification_block, str(flow_run)
        stack.enter_context(alert_if_killed(request.store, block, name, supervised=deployed))
        if deployed:
            wait_until_settled(request)
        stages = tasks.for_run(settings.execution, current_progress.get())
        for stage in () if settings.monitoring.quote_rows else vars(stages).values():
            stage.fn = _withholding(stage.name, stage.fn)
        return run_stages(request, stages, name, whole_months=whole_months)


def _withholding(name: str, stage: Callable[..., Any]) -> Callable[..., Any]:
    """Prefect records a task's error as it is raised, so it is replaced inside the task."""

    @wraps(stage)
    def guarded(*arguments: Any, **options: Any) -> Any:
        try:
            return stage(*arguments, **options)
        except Exception as error:
            if isinstance(error, OSError | Withheld) or is_transient(error):  # It quotes no row.
                raise
            withheld = Withheld(error, name)
        raise withheld  # Outside the handler, so that its traceback does not lead to the cause.

    return guarded


def _cause(error: BaseException) -> str:
    plain = isinstance(error, Refused | Withheld)
    return str(error) if plain else f"{type(error).__name__}: {error}"


def _announce(outcome: Run | str, store: Path | None, block: str | None) -> None:
    for problem in tasks.announce(outcome, store, block):
        get_run_logger().warning(problem)
        logger.warning(problem)


def _is_deployed() -> bool:
    """Whether this process was started for this run, by `runoff serve` or a pool's worker."""
    return runtime.flow_run.parent_flow_run_id is None and bool(runtime.deployment.id)
