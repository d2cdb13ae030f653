"""One run from its request to the store: the stages of `pipeline`, and what they work with."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from ..tasks import plain
from ..tasks.close.lineage import lineage
from ..tasks.close.roll_forward import Review
from ..tasks.publish.stage import Publication
from ..tasks.publish.tables.stage import require_reserves
from ..tasks.runtime.cache import Cache
from ..tasks.runtime.runtime import Runtime, run_batch
from ..tasks.segments.selections.benchmarks import load_benchmarks
from ..tasks.segments.yield_curve import load_yield_curve
from ..tasks.store.run import Run
from ..tasks.store.store import Store
from .config.request import Request
from .folders import working_folder
from .pipeline import calculate, close, publish, read
from .progress import current_progress


def run_stages(
    request: Request,
    stages: Any = plain,
    flow_run: str | None = None,
    *,
    whole_months: bool = False,
) -> Run:
    today, progress = request.local_date(), current_progress.get()
    execution = request.settings.execution
    store = Store(request.store, execution.kms_key)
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
        batches = getattr(stages, "run_batch", run_batch)
        shared = stack.enter_context(Runtime(execution, cache, progress, batches))
        before = lineage(store, book, settings)
        review = Review.of(before.review) if before.review else None
        results = calculate(book, segments, settings, shared, stages, review)
        fits, tables = results.today.fits, results.tables
        require_reserves(tables)

        since: dict[str, Any] = {
            "first_published": before.first_published,
            "openings": before.openings,
            "raised": before.alerts,
        }
        changes = close(results, before.previous, today, shared, stages, **since)
        cached = sum(fit.cached for fit in fits.values())
        circumstances = {
            "today": str(today),
            "yield_curve": curve,
            "benchmarks": benchmarks,
            "flow_run_id": flow_run,
            "cache": {"segments_fitted": len(fits) - cached, "segments_cached": cached},
        }
        run = Publication(workdir / "run", staging, book, settings, before, circumstances)
        return publish(run, tables, changes, shared, stages)
