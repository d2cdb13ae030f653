"""The stages of a run, in order.

`runoff run` does them all. `check` stops after `read`, `backtest` after `calculate`, and `verify`
after `close`. In the flow, `stages` are the Prefect tasks of `tasks.stages`; elsewhere they are
the plain functions under them, and Prefect is not loaded.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ..data_contracts.messages import Message
from ..data_contracts.settings import Settings
from ..tasks import plain
from ..tasks.close.pair import Previous
from ..tasks.close.revaluation import Today
from ..tasks.close.roll_forward import Review, roll_forward
from ..tasks.publish.stage import Publication
from ..tasks.runtime.pieces import Tables
from ..tasks.runtime.runtime import Runtime
from ..tasks.segments.segment import Segments
from ..tasks.segments.split import SplitBook
from ..tasks.store.run import Run
from .config.request import Request


class Results(NamedTuple):
    today: Today
    tables: Tables


def read_book(request: Request, workdir: Path, stages: Any = plain) -> SplitBook:
    ingested = stages.ingest(request.inputs, request.settings, workdir)
    validated = stages.validate(ingested, request.settings)
    book = stages.build_triangles(validated, request.settings)
    return stages.split(book, request.settings)


def read(request: Request, workdir: Path, stages: Any = plain) -> tuple[SplitBook, Segments]:
    book = read_book(request, workdir, stages)
    return book, stages.apply_judgement(book, request.settings)


def calculate(
    book: SplitBook,
    segments: Segments,
    settings: Settings,
    runtime: Runtime,
    stages: Any = plain,
    review: Review | None = None,
) -> Results:
    segments = roll_forward(segments, review, settings)
    fits = stages.fit(segments, settings, runtime)
    weightings = stages.weigh(segments, fits, settings, runtime)
    picks = stages.pick(segments, fits, weightings, settings, runtime)
    blends = stages.blend(segments, fits, weightings, picks, settings, runtime)
    portfolio = stages.aggregate(segments, blends, settings)
    tables = stages.tabulate(
        book, segments, fits, weightings, picks, blends, portfolio, settings, runtime
    )
    return Results(Today(book, segments, fits, weightings, settings, review), tables)


def close(
    results: Results,
    earlier: Run | Previous | None,
    day: date,
    runtime: Runtime | None = None,
    stages: Any = plain,
    *,
    first_published: date | None = None,
    openings: Mapping[str, Run | Previous] = {},
    raised: Sequence[Message] = (),
) -> Tables:
    """The changes since `earlier`, the journal, controls and alerts, on the `day` of the run."""
    (today, tables), previous = results, earlier and Previous(earlier.manifest, earlier.tables)
    starts = {period: Previous(run.manifest, run.tables) for period, run in openings.items()}
    changes = stages.compare(today, tables, previous, starts, runtime)
    watched = today.book, tables, changes, previous, today.settings, day, first_published
    return changes | stages.monitor(*watched, raised)


def publish(
    run: Publication, tables: Tables, changes: Tables, runtime: Runtime, stages: Any
) -> Run:
    folder = stages.write(run, tables, changes)
    folder = stages.report(folder, runtime)
    return stages.publish(run, folder)


def __getattr__(name: str) -> Any:
    """Deployments name the flow here. It is defined apart, as it needs Prefect."""
    if name != "reserving_flow":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .flow import reserving_flow

    return reserving_flow
