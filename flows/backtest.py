"""Valuing at a past date, and comparing with what the input shows was paid since."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from ..data_contracts.errors import Refused
from ..models.core.grid import month_number
from ..tasks import plain
from ..tasks.backtest import backtest
from ..tasks.backtest.hiding import Hiding
from ..tasks.book import Book
from ..tasks.runtime.runtime import Runtime
from ..tasks.segments.split import SplitBook
from .config.request import Request
from .folders import outside_runs, working_folder
from .pipeline import read_book
from .progress import progress_bar


class Backtest(NamedTuple):
    valuation: date
    known_to: date
    summary: pa.Table


def run_backtest(request: Request, out: Path, hiding: Hiding | None = None) -> Backtest:
    settings, hiding = request.settings, hiding or Hiding()
    if settings.as_of is None:
        raise Refused("A backtest needs --as-of: a past date, with later payments in the input.")
    with progress_bar() as progress:
        with working_folder() as folder:
            book = hiding.in_book(read_book(request, folder))
        judged = plain.apply_judgement(book, settings)
        segments = {
            name: replace(one, parts=tuple(part for part in one.parts if part.model is None))
            for name, one in judged.items()
        }
        later = _later_book(request, book)
        outside_runs(out)
        with Runtime(settings.execution, progress=progress) as runtime:
            fits = plain.fit(segments, settings, runtime)
        weighed = segments, fits, plain.weigh(segments, fits, settings)
        outcomes = {part.name: part.data for parts in later.parts.values() for part in parts}
        summary = backtest(*weighed, outcomes, settings, out, bool(hiding))
    return Backtest(book.valuation, later.valuation, summary)


def _later_book(request: Request, book: Book) -> SplitBook:
    """The input at the last whole development period after `book`."""
    with working_folder() as folder:
        later = read_book(request.at(None), folder)
    grid = next(iter(book.triangles.values())).grid
    steps = (month_number(later.valuation) - month_number(book.valuation)) // grid.step_months
    if steps < 1:
        raise Refused(
            f"The input ends at {later.valuation}, less than one development period after "
            f"{book.valuation}. Choose an earlier --as-of."
        )
    if later.valuation == grid.period_end(steps):
        return later
    with working_folder() as folder:
        return read_book(request.at(grid.period_end(steps)), folder)
