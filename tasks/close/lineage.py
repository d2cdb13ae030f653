"""Which published runs a new one follows."""

import logging
import math
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypedDict, TypeVar

from ...data_contracts.locations import address
from ...data_contracts.messages import Message
from ...data_contracts.settings import Settings
from ...models.core.grid import month_number
from ..book import Book
from ..store.approvals import approvals
from ..store.run import Run
from ..store.staging import Unreadable, survey
from ..store.store import Store
from .pair import year_start
from .roll_forward import is_rolled

logger = logging.getLogger(__name__)
Stored = Run | Unreadable
S = TypeVar("S", bound=Stored)
ROLES = {
    "previous": "the baseline for the changes and their alerts",
    "review": "the review to roll forward",
    "quarter": "the opening of the quarter",
    "year": "the opening of the year",
}


class PassedOver(TypedDict):
    roles: list[str]
    cause: str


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
    passed_over: Mapping[str, PassedOver] = {}
    """By id, the runs that would have had one of these roles, if they could be read and trusted."""

    @property
    def first_published(self) -> date | None:
        """The day of this book's first run at the same valuation date."""
        if (run := self.superseded) is None:
            return None
        day = run.manifest.get("first_published") or run.manifest.get("today") or run.created[:10]
        return date.fromisoformat(day)

    @property
    def alerts(self) -> list[Message]:
        return passed_over_alerts(self.passed_over)


def passed_over_alerts(passed_over: Mapping[str, PassedOver]) -> list[Message]:
    """From a `Lineage`, or from a manifest. The whole run is in doubt, so each is critical."""
    return [
        Message(
            "critical",
            "run_passed_over",
            f"Run {run_id} would have been {' and '.join(ROLES[role] for role in one['roles'])}, "
            f"but it was passed over: {one['cause']} Restore it, or run its date again; then "
            "repeat this run.",
            amount=math.inf,
        )
        for run_id, one in passed_over.items()
    ]


def lineage(store: Store, book: Book, settings: Settings) -> Lineage:
    readable, unreadable = survey(store.path)
    faults = {one.run_id: one.cause for one in unreadable}
    runs = _in_order(readable, unreadable)
    passed_over: dict[str, PassedOver] = {}

    @cache
    def is_this_book(run: Run) -> bool:
        """As far as can be told, if it is damaged."""
        if changes := run.changes(".parquet"):
            logger.warning("Run %s is not compared with: its %s", run.run_id, changes[0])
            faults[run.run_id] = f"its {changes[0]}"
        unknown = changes and run.changes("triangles.parquet")
        return bool(unknown) or _same_feed(run, book, settings) or _shares_accidents(run, book)

    def latest(among: Sequence[Stored], role: str | None = None) -> Run | None:
        for run in reversed(among):
            if isinstance(run, Run) and not is_this_book(run):
                continue
            if isinstance(run, Run) and run.run_id not in faults:
                return run
            if role:
                one = passed_over.setdefault(run.run_id, {"roles": [], "cause": faults[run.run_id]})
                one["roles"] += [] if role in one["roles"] else [role]
        return None

    def is_approved(run: Stored) -> bool:
        """Also if its approval can no longer be checked, so that it is not passed over quietly."""
        if isinstance(run, Run) and approvals(store, run):
            return True
        if signed := store.is_signed(run.run_id):
            faults.setdefault(run.run_id, "its approval cannot be read, or no longer matches it.")
        return signed

    superseded = latest([run for run in runs if run.valuation == book.valuation])
    counted = [run for run in runs if run.valuation <= book.valuation]
    if settings.execution.compare_with == "approved":
        counted = list(filter(is_approved, counted))
        if runs and not counted:
            logger.warning("No earlier run is approved, so this one is compared with none.")
    year = year_start(settings, next(iter(book.triangles.values())).grid)
    found = {
        role: next(filter(None, (latest(among, role) for among in choices)), None)
        for role, choices in candidates(counted, book.valuation, year, settings).items()
        if role != "review" or is_rolled(book.valuation, settings)
    }
    openings = {period: run for period in ("quarter", "year") if (run := found[period])}
    return Lineage(found["previous"], superseded, found.get("review"), openings, passed_over)


def candidates(
    runs: Sequence[S], valuation: date, year: int, settings: Settings
) -> dict[str, list[list[S]]]:
    """For each role, the lists of runs to try in turn. The last sound run of a list takes the role.

    `year` is the number of the month in which the year of `valuation` starts.
    """
    now = month_number(valuation)
    earlier = [run for run in runs if run.valuation < valuation]
    first = [run for run in earlier if run.valuation == earlier[0].valuation]

    def opening(start: int) -> list[list[S]]:
        return [[run for run in earlier if month_number(run.valuation) < start], first]

    return {
        "previous": [earlier, [run for run in runs if run.valuation == valuation]],
        "review": [[run for run in earlier if _is_review(run, settings)]],
        "quarter": opening(now - (now - year) % 3),
        "year": opening(year),
    }


def _in_order(readable: list[Run], unreadable: list[Unreadable]) -> list[Stored]:
    """An id holds the time of its run to the second, which is enough to place an unreadable one."""
    runs: list[Stored] = [*readable]
    for one in unreadable:
        before = [(run.valuation, run.run_id) < (one.valuation, one.run_id) for run in runs]
        runs.insert(sum(before), one)
    return runs


def _is_review(run: Stored, settings: Settings) -> bool:
    """Estimated afresh, in a month that is a review's now or was one then."""
    manifest = run.manifest if isinstance(run, Run) else {"settings": {}}
    then = (manifest["settings"].get("roll_forward") or {}).get("review_months", ())
    planned = not is_rolled(run.valuation, settings) or run.valuation.month in then
    return planned and not manifest.get("rolled_from")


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
