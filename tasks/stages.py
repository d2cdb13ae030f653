"""The Prefect task on top of each stage. Its arguments are the results of the tasks before it.

`flows/pipeline.py` has their order. Prefect neither hashes the data nor stores it.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from uuid import UUID

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import State, TaskRun
from prefect.runtime import flow_run

from ..data_contracts.messages import Message
from ..data_contracts.settings import Settings
from ..data_contracts.settings.operations import ExecutionSettings
from . import plain
from .book import Book
from .close.pair import Previous
from .close.revaluation import Today
from .fit.stage import Fits
from .ingest import Ingested
from .publish.announce import announce_failure, announce_run
from .publish.stage import Publication
from .runtime.batches import Batch
from .runtime.pieces import Tables
from .runtime.retries import retry_options
from .runtime.runtime import Progress, Runtime
from .runtime.workers import Workers
from .segments.segment import Segments
from .store.run import Run
from .store.staging import Staging
from .validate import Validated
from .value.effects import Effects
from .value.portfolio import Portfolio
from .value.result import SegmentResult
from .weigh.weighting import Weightings

__all__ = [
    "aggregate",
    "apply_judgement",
    "blend",
    "build_triangles",
    "fit",
    "ingest",
    "pick",
    "split",
    "tabulate",
    "validate",
    "weigh",
]

LAST_STAGE = "announce"
_UNSTORED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}

Picks = Mapping[str, Effects]
Blends = Mapping[str, SegmentResult]


@task(name="ingest", **_UNSTORED)
def ingest(inputs: Iterable[Any], settings: Settings, workdir: Path) -> Ingested:
    """Read the input."""
    return plain.ingest(list(inputs), settings, workdir)


@task(name="validate", **_UNSTORED)
def validate(ingested: Ingested, settings: Settings) -> Validated:
    """Check the rows against the data contracts."""
    return plain.validate(ingested, settings)


@task(name="triangles", **_UNSTORED)
def build_triangles(validated: Validated, settings: Settings) -> Book:
    """Build the triangles, and reconcile them to the input."""
    return plain.build_triangles(validated, settings)


@task(name="split", **_UNSTORED)
def split(book: Book, settings: Settings) -> Book:
    """Split segments into parts: events, large claims and components."""
    return plain.split(book, settings)


@task(name="judgement", **_UNSTORED)
def apply_judgement(book: Book, settings: Settings) -> Segments:
    """Place the actuary's selections on each segment."""
    return plain.apply_judgement(book, settings)


@task(name="fit", **_UNSTORED)
def fit(segments: Segments, settings: Settings, runtime: Runtime | None = None) -> Fits:
    """Fit every model to every segment, now and at earlier valuation dates."""
    return plain.fit(segments, settings, runtime)


@task(name="weigh", **_UNSTORED)
def weigh(
    segments: Segments, fits: Fits, settings: Settings, runtime: Runtime | None = None
) -> Weightings:
    """Weight the models by how well they forecast recent payments."""
    return plain.weigh(segments, fits, settings, runtime)


@task(name="pick", **_UNSTORED)
def pick(
    segments: Segments,
    fits: Fits,
    weightings: Weightings,
    settings: Settings,
    runtime: Runtime | None = None,
) -> Picks:
    """Work out what each selection and pick is worth."""
    return plain.pick(segments, fits, weightings, settings, runtime)


@task(name="blend", **_UNSTORED)
def blend(
    segments: Segments,
    fits: Fits,
    weightings: Weightings,
    picks: Picks,
    settings: Settings,
    runtime: Runtime | None = None,
) -> Blends:
    """Value each segment, with draws, and work out its figures."""
    return plain.blend(segments, fits, weightings, picks, settings, runtime)


@task(name="aggregate", **_UNSTORED)
def aggregate(segments: Segments, blends: Blends, settings: Settings) -> Portfolio:
    """Join the segments into the portfolio."""
    return plain.aggregate(segments, blends, settings)


@task(name="tabulate", **_UNSTORED)
def tabulate(
    book: Book,
    segments: Segments,
    fits: Fits,
    weightings: Weightings,
    picks: Picks,
    blends: Blends,
    portfolio: Portfolio,
    settings: Settings,
    runtime: Runtime | None = None,
) -> Tables:
    """Turn the results into the published tables."""
    results = fits, weightings, picks, blends, portfolio
    tables = plain.tabulate(book, segments, *results, settings, runtime)
    return tables if runtime else dict(tables)


@task(name="compare", **_UNSTORED)
def compare(
    today: Today,
    tables: Tables,
    previous: Previous | None,
    openings: Mapping[str, Previous],
    runtime: Runtime,
) -> Tables:
    """Measure what changed since the previous valuation, and make the journal."""
    return plain.compare(today, tables, previous, openings, runtime)


@task(name="monitor", **_UNSTORED)
def monitor(
    book: Book,
    tables: Tables,
    changes: Tables,
    previous: Previous | None,
    settings: Settings,
    today: date,
    first_published: date | None,
    raised: Sequence[Message] = (),
) -> Tables:
    """Check the run's identities, and raise alerts on what needs a person's attention."""
    return plain.monitor(book, tables, changes, previous, settings, today, first_published, raised)


@task(name="keep-inputs", **_UNSTORED)
def keep_inputs(staging: Staging, book: Book) -> None:
    """Copy the input to the store."""
    plain.keep_inputs(staging, book)


@task(name="write", **_UNSTORED)
def write(run: Publication, tables: Tables, changes: Tables) -> Path:
    """Write the tables and the manifest."""
    return plain.write(run, tables, changes)


@task(name="report", **_UNSTORED)
def report(folder: Path, runtime: Runtime) -> Path:
    """Build the page and the workbook."""
    return plain.report(folder, runtime)


@task(name="publish", **_UNSTORED)
def publish(run: Publication, folder: Path) -> Run:
    """Move the run into the store."""
    return plain.publish(run, folder)


@task(name=LAST_STAGE, **_UNSTORED)
def announce(outcome: Run | str, store: Path | None, block: str | None) -> list[str]:
    """Tell of a published run, or of why it failed. Returns what could not be delivered."""
    if isinstance(outcome, Run):
        return announce_run(outcome, block, UUID(flow_run.id))
    return announce_failure(outcome, store, block, UUID(flow_run.id))


@task(name="batch", task_run_name="{batch.name}", **_UNSTORED)
def run_batch(batch: Batch, workers: Workers) -> list[Any]:
    """Do part of a stage's work on a worker."""
    return workers.call(batch)


def for_run(settings: ExecutionSettings, progress: Progress) -> SimpleNamespace:
    """The tasks, with a run's retries and its progress bar."""

    def started(stage: Task[..., Any], run: TaskRun, state: State[Any]) -> None:
        progress(stage.name, 0)

    tasks, on_workers = {}, (fit, weigh, pick, blend, tabulate)
    for name, stage in globals().items():
        if isinstance(stage, Task):
            # Work that goes to the workers is retried batch by batch.
            tasks[name] = stage.with_options(
                **{} if stage in on_workers else retry_options(settings)
            )
            tasks[name].on_running_hooks = [started]
    return SimpleNamespace(**tasks)
