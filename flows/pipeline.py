"""The stages of a run, in order.

`runoff run` does them all. `check` stops after `read`, `backtest` after `calculate`, and `verify`
after `review`. In the flow, `stages` are the Prefect tasks of `tasks.stages`; elsewhere they are
the plain functions under them, and Prefect is not loaded.
"""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ..data_contracts.settings import Settings
from ..tasks import plain
from ..tasks.book import Book
from ..tasks.compare import Previous
from ..tasks.figures.segment import SegmentFigures
from ..tasks.fit.stage import SegmentFit
from ..tasks.judgement.stage import Segment
from ..tasks.publish.stage import Publication
from ..tasks.publish.tables import Tables
from ..tasks.runtime.runtime import Runtime
from ..tasks.store.run import Run
from ..tasks.weigh.stage import Weighting
from .config.request import Request

Segments = Mapping[str, Segment]


class Results(NamedTuple):
    fits: Mapping[str, SegmentFit]
    weightings: Mapping[str, Weighting]
    blends: Mapping[str, SegmentFigures]
    tables: Tables


def read_book(request: Request, workdir: Path, stages: Any = plain) -> Book:
    ingested = stages.ingest(request.inputs, request.settings, workdir)
    validated = stages.validate(ingested, request.settings)
    book = stages.build_triangles(validated, request.settings)
    return stages.split(book, request.settings)


def read(request: Request, workdir: Path, stages: Any = plain) -> tuple[Book, Segments]:
    book = read_book(request, workdir, stages)
    return book, stages.apply_judgement(book, request.settings)


def calculate(
    book: Book, segments: Segments, settings: Settings, runtime: Runtime, stages: Any = plain
) -> Results:
    fits = stages.fit(segments, settings, runtime)
    weightings = stages.weigh(segments, fits, settings, runtime)
    picks = stages.pick(segments, fits, weightings, settings, runtime)
    blends = stages.blend(segments, fits, weightings, picks, settings, runtime)
    portfolio = stages.aggregate(segments, blends, settings)
    tables = stages.tabulate(
        book, segments, fits, weightings, picks, blends, portfolio, settings, runtime
    )
    return Results(fits, weightings, blends, tables)


def review(
    book: Book,
    tables: Tables,
    earlier: Run | Previous | None,
    settings: Settings,
    today: date,
    runtime: Runtime | None = None,
    stages: Any = plain,
    *,
    first_published: date | None = None,
) -> Tables:
    """The changes since `earlier`, and alerts. `first_published`: this date's first run."""
    previous = earlier and Previous(earlier.manifest, earlier.tables)
    changes = stages.compare(tables, previous, book, settings, runtime)
    alerts = stages.monitor(book, tables, changes, previous, settings, today, first_published)
    return changes | alerts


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
