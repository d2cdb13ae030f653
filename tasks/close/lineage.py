"""Which published runs a new one follows."""

import logging
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ...data_contracts.locations import address
from ...data_contracts.settings import Settings
from ...models.core.grid import month_number
from ..book import Book
from ..store.approvals import approvals
from ..store.run import Run
from ..store.store import Store

logger = logging.getLogger(__name__)


class Lineage(NamedTuple):
    previous: Run | None
    """What changes are measured from: this book's latest run at an earlier valuation date, so that
    a re-run keeps its month's walk. Failing that, the run that is superseded."""
    superseded: Run | None
    """This book's latest run at the same valuation date."""

    @property
    def first_published(self) -> date | None:
        """The day of this book's first run at the same valuation date."""
        if (run := self.superseded) is None:
            return None
        day = run.manifest.get("first_published") or run.manifest.get("today") or run.created[:10]
        return date.fromisoformat(day)


def lineage(store: Store, book: Book, settings: Settings) -> Lineage:
    def latest(runs: list[Run]) -> Run | None:
        for run in reversed(runs):
            if changes := run.changes(".parquet"):
                logger.warning("Run %s is not compared with: its %s", run.run_id, changes[0])
            elif _same_feed(run, book, settings) or _shares_accidents(run, book):
                return run
        return None

    runs = store.runs()
    superseded = latest([run for run in runs if run.valuation == book.valuation])
    if settings.execution.compare_with == "latest":
        earlier = latest([run for run in runs if run.valuation < book.valuation])
        return Lineage(earlier or superseded, superseded)
    signed = [run for run in runs if run.valuation <= book.valuation and approvals(store, run)]
    previous = latest([run for run in signed if run.valuation < book.valuation]) or latest(signed)
    if runs and not previous:
        logger.warning("No earlier run is approved, so this one is compared with none.")
    return Lineage(previous, superseded)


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
