"""The flow: ingest, validate, build triangles, fit, weigh, publish."""

import logging
from contextlib import ExitStack, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import Flow, flow, get_run_logger, runtime
from prefect.client.schemas import FlowRun, State

from ..data_contracts.errors import Refused
from ..tasks.figures import load_yield_curve
from ..tasks.publish.announce import alert_lines, announce_failure, announce_run
from ..tasks.publish.folder import seal, write_folder
from ..tasks.publish.manifest import build_manifest
from ..tasks.publish.secrets import redact
from ..tasks.report import write_html, write_workbook
from ..tasks.runtime.cache import Cache
from ..tasks.runtime.calculation import Calculation, Progress, no_progress
from ..tasks.runtime.workers import Workers
from ..tasks.stages import Stages
from ..tasks.store.lineage import lineage
from ..tasks.store.run import Run
from ..tasks.store.store import Store
from .config.checks import check_request
from .config.request import Request, make_request
from .console import log_plainly
from .serving.watch import wait_until_settled
from .steps import changes_and_alerts, read_book, require_reserves, working_folder

logger = logging.getLogger(__name__)


@dataclass
class Call:
    """A request made in this process. Frames and callbacks cannot be flow parameters."""

    request: Request
    progress: Progress = no_progress
    flow_run_id: str | None = None
    undelivered: list[str] | None = None
    """What could not be announced; None until the last task has ended."""


current_call: ContextVar[Call | None] = ContextVar("current_call", default=None)


def _fallback(out: str | None, block: str | None) -> Request:
    """Enough to raise the alarm when the settings cannot be read."""
    return make_request(out=out, monitoring={"notification_block": block})


def _is_deployed() -> bool:
    """Whether this process was started for this run, by `runoff serve` or a pool's worker."""
    return runtime.flow_run.parent_flow_run_id is None and bool(runtime.deployment.id)


def _on_crashed(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """Prefect calls this from the process that started the run, if the run's own has died."""
    if current_call.get() is None:
        given = flow_run.parameters
        request = _fallback(given.get("out"), given.get("fallback_block"))
        with suppress(Refused):
            request = make_request(config=given.get("config"), out=given.get("out"))
        block = request.settings.monitoring.notification_block
        cause = state.message or "It crashed."
        logger.error("The run failed: %s", redact(cause))
        for problem in announce_failure(cause, request.store, block, flow_run.id):
            logger.warning(problem)


@flow(name="runoff", persist_result=False, on_crashed=[_on_crashed])
def reserving_flow(
    inputs: list[str] | None = None,
    config: str | None = None,
    out: str | None = None,
    as_of: date | None = None,
    last_month_end: bool = False,
    fallback_block: str | None = None,
) -> str:
    """Reserve a book of claims and publish the run.

    Args:
        inputs: Files, folders or patterns. By default, those in the settings file.
        config: The settings file.
        out: The store. By default, the one in the settings file.
        as_of: The valuation date, a month end.
        last_month_end: Without `as_of`, value at the month end before the scheduled time.
        fallback_block: The notification block to tell if the settings file cannot be read.
    """
    log = get_run_logger()
    made_here = current_call.get()
    call = made_here or Call(_fallback(out, fallback_block))
    call.flow_run_id = runtime.flow_run.id
    if deployed := not made_here and _is_deployed():
        log_plainly(timed=True)
    try:
        if not made_here:
            call.request = make_request(inputs or (), config=config, out=out, as_of=as_of)
            if last_month_end and not as_of:
                # By the time for which it was scheduled, so that a late run values its own month.
                scheduled = runtime.flow_run.scheduled_start_time
                call.request = call.request.at(call.request.last_month_end(scheduled))
            check_request(call.request)
            if deployed:
                wait_until_settled(call.request)
        run = _publish(call, unattended=not made_here)
    except Exception as error:
        cause = str(error) if isinstance(error, Refused) else f"{type(error).__name__}: {error}"
        undelivered = _announce(call, partial(announce_failure, cause, call.request.store))
        if deployed:
            logger.error("\n  ".join([f"The run failed: {redact(cause)}", *undelivered]))
        raise
    log.info("Published %s", run.run_dir)
    undelivered = _announce(call, partial(announce_run, run))
    if deployed:
        logger.info("\n  ".join([f"Published {run.run_dir}", *alert_lines(run), *undelivered]))
    return str(run.run_dir)


def _announce(call: Call, announce: partial[list[str]]) -> list[str]:
    settings = call.request.settings
    work = partial(announce, settings.monitoring.notification_block, UUID(call.flow_run_id))
    call.undelivered = Stages(settings.execution)("announce", work)
    for problem in call.undelivered:
        get_run_logger().warning(problem)
    return call.undelivered


def _publish(call: Call, *, unattended: bool) -> Run:
    request = call.request
    today = request.local_date()
    settings, curve = load_yield_curve(request.settings)
    store, stages = Store(request.store), Stages(settings.execution)

    def stage(name: str, work: Any, *arguments: Any) -> Any:
        call.progress(name, 0)
        return stages(name, partial(work, *arguments))

    with ExitStack() as stack:
        workdir = stack.enter_context(working_folder())
        book = read_book(request, workdir, stage)
        has_ledger = any("ledger" in source["kind"] for source in book.sources)
        if unattended and has_ledger and settings.as_of is None and book.valuation > today:
            # An extract of the 3rd holds three days of a month that cannot be valued yet.
            request = request.at(request.last_month_end())
            settings = settings.model_copy(update={"as_of": request.settings.as_of})
            book = read_book(request, stack.enter_context(working_folder()), stage)
        staging = stack.enter_context(store.staging())
        if settings.execution.keep_inputs:
            stage("keep-inputs", staging.keep_inputs, book.sources)

        cache = Cache(store.path, settings.execution.cache_megabytes)
        calculation = stack.enter_context(Calculation(book, settings, cache, stages, call.progress))
        tables = calculation.tables()
        require_reserves(tables)

        before = lineage(store, book, settings)
        compare = partial(changes_and_alerts, repeated=before.superseded is not None)
        tables |= stage(
            "compare", compare, tables, before.previous, book, settings, today, calculation.refit
        )
        circumstances = {
            "today": str(today),
            "yield_curve": curve,
            "flow_run_id": call.flow_run_id,
            "cache": calculation.counts,
        }
        manifest = build_manifest(book, tables, settings, before, circumstances)
        folder = workdir / "run"
        stage("write", write_folder, folder, tables, manifest, book.sources)
        call.progress("report", 0)
        _write_reports(folder, stages, calculation.workers)
        seal(folder, manifest)
        return stage("publish", staging.commit, folder)


def _write_reports(folder: Path, stages: Stages, workers: Workers) -> None:
    """The workbook is built by an idle worker, if there is one, while the page is built here."""
    elsewhere = workers if workers.local else Workers()
    workbook = stages.submit("report", partial(elsewhere.call, write_workbook, folder))
    try:
        stages("report", partial(write_html, folder))
    finally:
        workbook.wait()
    workbook.result()
