"""The Prefect flow: the stages of `pipeline` as tasks, and telling people how they ended."""

import logging
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import date
from typing import Any

from prefect import Flow, flow, get_run_logger, runtime
from prefect.client.schemas import FlowRun, State
from pydantic.json_schema import SkipJsonSchema

from ..data_contracts.errors import Refused
from ..tasks import stages as tasks
from ..tasks.close.lineage import lineage
from ..tasks.close.roll_forward import Review
from ..tasks.publish.announce import alert_lines, announce_failure
from ..tasks.publish.secrets import redact, with_masked_reasons
from ..tasks.publish.stage import Publication
from ..tasks.publish.tables.stage import require_reserves
from ..tasks.runtime.cache import Cache
from ..tasks.runtime.imports import tune_process
from ..tasks.runtime.runtime import Runtime
from ..tasks.segments.selections.benchmarks import load_benchmarks
from ..tasks.segments.yield_curve import load_yield_curve
from ..tasks.store.run import Run
from ..tasks.store.store import Store
from .config.checks import check_request
from .config.request import Request, make_request
from .console import log_plainly
from .folders import working_folder
from .parameters import Local, value_of
from .pipeline import calculate, close, publish, read
from .progress import current_progress
from .serving.killed import alert_if_killed, forget, report_killed
from .serving.watch import wait_until_settled
from .settings_file import load_settings

logger = logging.getLogger(__name__)


def _on_crashed(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """Prefect calls this from the process that started a deployed run, if the run's own died."""
    if flow_run.deployment_id:
        given = flow_run.parameters
        request = _fallback(given.get("out"), given.get("fallback_block"))
        with suppress(Refused):
            settings = load_settings(given.get("config"), given.get("settings"))
            request = make_request(config=settings, out=given.get("out"))
        forget(request.store, flow_run.id)
        block = request.settings.monitoring.notification_block
        cause = state.message or "It crashed."
        logger.error("The run failed: %s", redact(cause))
        for problem in announce_failure(cause, request.store, block, flow_run.id):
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
    """
    request = _fallback(out, fallback_block)
    if deployed := _is_deployed():
        tune_process()
        log_plainly(timed=True)
    try:
        chosen = load_settings(config, value_of(settings))
        request = make_request(value_of(inputs) or (), config=chosen, out=out, as_of=as_of)
        if last_month_end and not as_of:
            # By the time for which it was scheduled, so that a late run values its own month.
            request = request.at(request.last_month_end(runtime.flow_run.scheduled_start_time))
        request = replace(request, settings=with_masked_reasons(request.settings))
        check_request(request)
        report_killed(request.store)
        block = request.settings.monitoring.notification_block
        with alert_if_killed(request.store, block, runtime.flow_run.id, supervised=deployed):
            if deployed:
                wait_until_settled(request)
            run = _run_stages(request, whole_months=whole_months)
    except Exception as error:
        cause = str(error) if isinstance(error, Refused) else f"{type(error).__name__}: {error}"
        if deployed:
            logger.error("The run failed: %s", redact(cause))
        _announce(cause, request)
        raise
    get_run_logger().info("Published %s", run.run_dir)
    if deployed:
        logger.info("\n  ".join([f"Published {run.run_dir}", *alert_lines(run)]))
    _announce(run, request)
    return str(run.run_dir)


def _run_stages(request: Request, *, whole_months: bool) -> Run:
    today, progress, store = request.local_date(), current_progress.get(), Store(request.store)
    execution = request.settings.execution
    stages = tasks.for_run(execution, progress)
    loaded, benchmarks = load_benchmarks(request.settings)
    loaded, curve = load_yield_curve(loaded)
    request = replace(request, settings=loaded)
    with ExitStack() as stack:
        workdir = stack.enter_context(working_folder())
        book, segments = read(request, workdir, stages)
        has_ledger = any("ledger" in source["kind"] for source in book.sources)
        if whole_months and has_ledger and not request.settings.as_of and book.valuation > today:
            # An extract of the 3rd holds three days of a month that cannot be valued yet.
            request = request.at(request.last_month_end())
            book, segments = read(request, stack.enter_context(working_folder()), stages)
        settings, staging = request.settings, stack.enter_context(store.staging())
        if execution.keep_inputs:
            stages.keep_inputs(staging, book)

        cache = Cache(store.cache_home, execution.cache_megabytes)
        shared = stack.enter_context(Runtime(execution, cache, progress, stages.run_batch))
        before = lineage(store, book, settings)
        review = Review.of(before.review) if before.review else None
        results = calculate(book, segments, settings, shared, stages, review)
        fits, tables = results.today.fits, results.tables
        require_reserves(tables)

        since: dict[str, Any] = {
            "first_published": before.first_published,
            "openings": before.openings,
        }
        changes = close(results, before.previous, today, shared, stages, **since)
        cached = sum(fit.cached for fit in fits.values())
        circumstances = {
            "today": str(today),
            "yield_curve": curve,
            "benchmarks": benchmarks,
            "flow_run_id": runtime.flow_run.id,
            "cache": {"segments_fitted": len(fits) - cached, "segments_cached": cached},
        }
        run = Publication(workdir / "run", staging, book, settings, before, circumstances)
        return publish(run, tables, changes, shared, stages)


def _announce(outcome: Run | str, request: Request) -> None:
    block = request.settings.monitoring.notification_block
    for problem in tasks.announce(outcome, request.store, block):
        get_run_logger().warning(problem)
        logger.warning(problem)


def _fallback(out: str | None, block: str | None) -> Request:
    """Enough to raise the alarm when the settings cannot be read."""
    return make_request(out=out, monitoring={"notification_block": block})


def _is_deployed() -> bool:
    """Whether this process was started for this run, by `runoff serve` or a pool's worker."""
    return runtime.flow_run.parent_flow_run_id is None and bool(runtime.deployment.id)
