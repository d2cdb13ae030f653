"""Add a ledger's rows, in order of claim and time, to their segment's monthly totals."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ...models.core.arrays import Bools, Ints
from ...models.core.grid import Grid, month_number
from ...models.core.history import LateEntries
from ..validate.ledger_rows import Ledger
from .ledger_review import MANY_ROWS, tally
from .transactions import Batch, run_starts


@dataclass
class Gathered:
    """One segment's changes by origin and calendar month, as they are gathered."""

    grid: Grid
    changes: dict[str, Ints] = field(default_factory=dict)
    movements: list[tuple[Ints, Batch]] = field(default_factory=list)
    """For each batch, how many movements each claim has, and their columns."""
    payments: list[tuple[Ints, Ints]] = field(default_factory=list)
    """For each batch, the pairs of accident month and month that have payments, and their sums."""
    late_entries: LateEntries | None = None
    blank_reserves: Ints = field(init=False)
    """By month, the rows that give no case reserve."""
    first_reserve: int = field(init=False)
    """The month, since the first origin, of the first row that gives one."""

    def __post_init__(self) -> None:
        self.blank_reserves = np.zeros(self.grid.months, np.int64)
        self.first_reserve = self.grid.months

    def note_reserves(self, elapsed: Ints, given: Bools | None) -> None:
        if given is not None:
            self.blank_reserves += np.bincount(elapsed[~given], minlength=self.grid.months)
            elapsed = elapsed[given]
        self.first_reserve = int(elapsed.min(initial=self.first_reserve))

    @property
    def reserves_start(self) -> int:
        """Month number of the first case reserve, if a year or more went unrecorded; else 0."""
        before = self.blank_reserves[: self.first_reserve]
        if "case_reserve" in self.changes and before.sum() >= MANY_ROWS and before[:-11].any():
            return month_number(self.grid.first_origin) + self.first_reserve
        return 0

    def locate(self, accident: Ints, when: Ints) -> tuple[Ints, Ints, Ints]:
        """Origin, month since the first origin, and month since the origin's own start."""
        grid, first = self.grid, month_number(self.grid.first_origin)
        origin, elapsed = (accident - first) // grid.origin_months, when - first
        return origin, elapsed, elapsed - origin * grid.origin_months

    def add_payments(self, accident: Ints, elapsed: Ints, paid: Ints) -> None:
        size, first = self.grid.months, month_number(self.grid.first_origin)
        sums = np.zeros(size * size, np.int64)
        np.add.at(sums, (accident - first).astype(np.intp) * size + elapsed, paid)
        self.payments.append((pairs := np.flatnonzero(sums), sums[pairs]))

    def add(self, measure: str, origin: Ints, elapsed: Ints, change: Ints) -> None:
        shape = (self.grid.n_origins, self.grid.months)
        if measure not in self.changes:
            self.changes[measure] = np.zeros(shape, np.int64)
        cell = origin.astype(np.intp) * shape[1] + elapsed
        np.add.at(self.changes[measure].reshape(-1), cell, change.astype(np.int64, copy=False))


def gather(
    segment: Gathered, rows: Batch, ledger: Ledger, counts: Counter[str], keep: bool
) -> None:
    """Add some whole claims to their segment."""
    opens = run_starts(rows["claim"])
    accident = rows["accident"]
    origin, elapsed, age = segment.locate(accident, rows["month"])
    if "status" in rows:
        rows["closed_count"] = 1 - rows["status"]
        if "status_given" in rows:
            rows["closed_count_given"] = rows["status_given"]
    if "incurred" in rows:
        _reserves_from_incurred(rows, opens, ledger.incremental)
    if "case_reserve" in rows:
        segment.note_reserves(elapsed, rows.get("case_reserve_given"))
    levels, changes = {}, {}
    for name in ("paid", "case_reserve", "closed_count"):
        if name not in rows:
            continue
        if ledger.incremental.get(name):
            changes[name] = rows[name]
            if name != "paid":
                levels[name] = _running(rows[name], opens)
        else:
            levels[name] = _carried(rows[name], rows.get(f"{name}_given"), opens)
            changes[name] = levels[name].copy()
            changes[name][1:] -= levels[name][:-1] * ~opens[1:]
        if name == "paid":
            segment.add_payments(accident, elapsed, changes[name])
        elif rows.get(f"{name}_given", opens).any():
            segment.add(name, origin, elapsed, changes[name])
    tally(counts, opens, rows["day"], levels, changes["paid"])
    if not keep:
        return
    firsts = np.flatnonzero(opens | run_starts(age))
    lasts = np.append(firsts[1:], len(age)) - 1
    unit = 10.0**ledger.places
    movement: Batch = {"age": age[lasts].astype(np.int16)}
    movement["paid"] = np.add.reduceat(changes["paid"], firsts) / unit
    if "case_reserve" in levels:
        movement["case_reserve"] = levels["case_reserve"][lasts] / unit
    if "closed_count" in levels:
        movement["is_open"] = levels["closed_count"][lasts] == 0
    sizes = np.diff(np.flatnonzero(opens[firsts]), append=len(firsts))
    segment.movements.append((sizes, movement))


def _reserves_from_incurred(rows: Batch, opens: Bools, incremental: dict[str, bool]) -> None:
    """Add the balance after each row: incurred less paid, or nil until incurred is first given."""
    paid, incurred = (
        _running(rows[name], opens)
        if incremental[name]
        else _carried(rows[name], rows.get(f"{name}_given"), opens)
        for name in ("paid", "incurred")
    )
    rows["case_reserve"] = incurred - paid
    if "incurred_given" in rows:
        rows["case_reserve_given"] = _running(rows["incurred_given"].astype(np.int64), opens) > 0


def _running(changes: Ints, opens: Bools) -> Ints:
    """Each claim's running total."""
    total = np.cumsum(changes)
    return total - (total - changes)[opens][np.cumsum(opens) - 1]


def _carried(values: Ints, given: Bools | None, opens: Bools) -> Ints:
    """Each claim's last given value, or zero before there is one."""
    if given is None:
        return values
    source = np.maximum.accumulate(np.where(given | opens, np.arange(len(values)), 0))
    return np.where(given, values, 0)[source]
