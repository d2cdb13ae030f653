"""Which published runs a new one follows."""

import logging
from collections.abc import Mapping
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ...data_contracts.locations import address
from ...data_contracts.settings import Settings
from ...models.core.grid import month_number
from ..book import Book
from ..store.approvals import approvals
from ..store.run import Run
from ..store.store import Store
from .pair import year_start
from .roll_forward import is_rolled

logger = logging.getLogger(__name__)


class Lineage(NamedTuple):
    previous: Run | None
    """What changes are measured from: this book's latest run at an earlier valuation date, so that
    a re-run keeps its month's walk. Failing that, the run that is superseded."""
    superseded: Run | None
    """This book's latest run at the same valuation date."""
    review: Run | None = None
    """In a month that is rolled forward, the review that it is rolled from."""
    openings: Mapping[str, Run] = {}
    """The runs with which the `quarter` and the `year` open."""

    @property
    def first_published(self) -> date | None:
        """The day of this book's first run at the same valuation date."""
        if (run := self.superseded) is None:
            return None
        day = run.manifest.get("first_published") or run.manifest.get("today") or run.created[:10]
        return date.fromisoformat(day)


def lineage(store: Store, book: Book, settings: Settings) -> Lineage:
    @cache
    def serves(run: Run) -> bool:
        if changes := run.changes(".parquet"):
            logger.warning("Run %s is not compared with: its %s", run.run_id, changes[0])
            return False
        return _same_feed(run, book, settings) or _shares_accidents(run, book)

    def latest(runs: list[Run]) -> Run | None:
        return next(filter(serves, reversed(runs)), None)

    runs = store.runs()
    superseded = latest([run for run in runs if run.valuation == book.valuation])
    counted = runs
    if settings.execution.compare_with == "approved":
        counted = [run for run in runs if run.valuation <= book.valuation and approvals(store, run)]
    earlier = [run for run in counted if run.valuation < book.valuation]
    previous = latest(earlier) or latest([r for r in counted if r.valuation == book.valuation])
    if runs and not counted:
        logger.warning("No earlier run is approved, so this one is compared with none.")
    review = None
    if is_rolled(book.valuation, settings):
        review = latest([run for run in earlier if _is_review(run, settings)])
    year, now = (
        year_start(settings, next(iter(book.triangles.values())).grid),
        month_number(book.valuation),
    )
    openings = {}
    for period, start in (("quarter", now - (now - year) % 3), ("year", year)):
        # The last run before the period, or else its own first.
        before = [run for run in earlier if month_number(run.valuation) < start]
        first = [run for run in earlier if run.valuation == earlier[0].valuation]
        if opening := latest(before) or latest(first):
            openings[period] = opening
    return Lineage(previous, superseded, review, openings)


def _is_review(run: Run, settings: Settings) -> bool:
    """Estimated afresh, in a month that is a review's now or was one then."""
    then = (run.manifest["settings"].get("roll_forward") or {}).get("review_months", ())
    planned = not is_rolled(run.valuation, settings) or run.valuation.month in then
    return planned and not run.manifest.get("rolled_from")


def _same_feed(run: Run, book: Book, settings: Settings) -> bool:
    """Whether they read from the same place. A wrong extract put there must raise alerts."""
    named = [str(path) for path in settings.execution.inputs]
    if named and named == run.manifest["settings"]["execution"]["inputs"]:
        return True
    then, now = (
        {_place(source["path"]) for source in sources if not source.get("snapshot")}
        for sources in (run.manifest["inputs"], book.sources)
    )
    return bool(now) and then == now


def _place(path: str) -> str | Path:
    return address(path) or Path(path).absolute()


def _shares_accidents(run: Run, book: Book) -> bool:
    """Whether the origins of some segment overlap in time, however they are cut into periods."""
    spans = run.tables["triangles"].group_by("segment")
    for row in spans.aggregate([("origin", "min"), ("origin", "max")]).to_pylist():
        if triangle := book.triangles.get(row["segment"]):
            grid = triangle.grid
            first, last = (month_number(grid.origins[i]) for i in (0, -1))
            reach = grid.origin_months - 1
            if month_number(row["origin_min"]) <= last + reach and (
                first - reach <= month_number(row["origin_max"])
            ):
                return True
    return False
