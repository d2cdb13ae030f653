"""Which published runs a new one follows."""

import logging
from typing import NamedTuple

from ..book import Book
from .run import Run
from .store import Store

logger = logging.getLogger(__name__)


class Lineage(NamedTuple):
    previous: Run | None
    """What changes are measured from: this book's latest run at an earlier valuation date, so that
    a re-run keeps its month's walk. Failing that, the run that is superseded."""
    superseded: Run | None
    """This book's latest run at the same valuation date."""


def lineage(store: Store, book: Book) -> Lineage:
    runs = store.runs()
    earlier = _latest_of(book, [run for run in runs if run.valuation < book.valuation])
    superseded = _latest_of(book, [run for run in runs if run.valuation == book.valuation])
    return Lineage(earlier or superseded, superseded)


def _latest_of(book: Book, runs: list[Run]) -> Run | None:
    for run in reversed(runs):
        if changes := run.changes(".parquet"):
            logger.warning("Run %s is not compared with: its %s", run.run_id, changes[0])
        elif _same_book(run, book):
            return run
    return None


def _same_book(run: Run, book: Book) -> bool:
    """Whether they share an origin period of some segment."""
    cells = run.tables["triangles"].group_by(["segment", "origin"]).aggregate([])
    return any(
        segment in book.triangles and origin in book.triangles[segment].grid.origins
        for segment, origin in zip(*cells.to_pydict().values(), strict=True)
    )
