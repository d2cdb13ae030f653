"""Triangles and claim histories from a ledger, a batch of claims at a time."""

from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...data_contracts.settings import Settings
from ...data_contracts.settings.input import MONTHS
from ...models.core.arrays import Bools, Floats, Ints
from ...models.core.claims import ClaimHistory
from ...models.core.grid import Grid, month_number, month_start
from ...models.core.history import History, LateEntries, Payments
from ..ingest.engine import beside, connect, first
from ..ingest.findings import Finding, setting
from ..validate.by_claim import month
from ..validate.ledger_rows import Ledger
from .claims import Batch, Claims, segment_number
from .development import (
    Built,
    check_cells,
    check_segments,
    make_grid,
    step_months,
)
from .ledger_review import MANY_ROWS, review_amounts, review_claims, tally
from .migration import missing_history, truncate
from .review import summary


@dataclass
class _Segment:
    """One segment's changes by origin and calendar month, as they are gathered."""

    grid: Grid
    changes: dict[str, Ints] = field(default_factory=dict)
    movements: dict[str, list[np.ndarray]] = field(default_factory=lambda: defaultdict(list))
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


def from_ledger(ledger: Ledger, wholes: dict[str, str], settings: Settings, workdir: Path) -> Built:
    options, keep = settings.triangles, settings.triangles.claims and ledger.numbered
    with connect(workdir, settings.input.memory_mb) as connection, ThreadPoolExecutor(1) as pool:
        claims = Claims.of(connection, ledger)
        segments = {name: _Segment(grid) for name, grid in _grids(claims, wholes, settings).items()}
        in_order, counts = list(segments.values()), Counter[str]()
        batches = claims.transactions(list(segments))
        # Once they are sorted, gathering transactions takes one core and leaves the others idle.
        aside = replace(claims, connection=beside(connection))
        listed = pool.submit(_listed, aside, list(segments), settings) if keep else None
        reviewed = pool.submit(review_claims, aside, any(a != b for a, b in wholes.items()))
        totals = pool.submit(aside.totals)
        for batch in batches:
            starts = np.flatnonzero(_opens(batch["segment_number"]))
            for start, stop in pairwise([*starts, None]):
                rows = {name: values[start:stop] for name, values in batch.items()}
                _gather(in_order[rows["segment_number"][0]], rows, claims, counts, keep)
        truncated = _count_reports(claims, segments)
        histories = _histories(listed.result(), segments, ledger, settings) if listed else {}
        developed = {
            name: _develop(segment, ledger.places, histories.get(name))
            for name, segment in segments.items()
        }
        findings = reviewed.result() + review_amounts(claims, counts)
        if not keep and "event" in ledger.columns:
            message = "claims are not kept one by one, so those of events stay in the patterns"
            findings.append(Finding("warning", "events_not_kept", message))
        starts = {name: start for name in segments if (start := options.start_of(name))}
        findings += _late_reserves(segments) + truncate(developed, starts, settings)
        findings += _late_history({n: d for n, d in truncated.items() if n not in starts}, segments)
        return Built(developed, totals.result(), findings)


def _late_reserves(segments: dict[str, _Segment]) -> list[Finding]:
    late = {
        name: f"case reserves are blank before {month_start(start)}, so incurred is unknown until "
        "then, and counts each claim's reserve only from its first; if they were nil, give zeros"
        for name, segment in segments.items()
        if (start := segment.reserves_start)
    }
    return summary("warning", "late_case_reserves", late)


def _late_history(truncated: dict[str, date], segments: dict[str, _Segment]) -> list[Finding]:
    if not truncated:
        return []
    (name, start), *_ = truncated.items()
    alike = len(truncated) == len(segments) and len({*truncated.values()}) == 1
    message = (
        f"transactions begin in {start:%B %Y}, long after the first accidents, so earlier ones "
        "seem to be missing, as after a migration. They are taken as nil, which can make the "
        "reserve several times too large. If they are missing, set "
        f"{setting('triangles.history_starts', start if alike else truncated)}"
    )
    return [Finding("warning", "late_history", message, name if len(truncated) == 1 else None)]


def _count_reports(claims: Claims, segments: dict[str, _Segment]) -> dict[str, date]:
    """Add reported counts. Returns the first month of each segment that seems to lack history."""
    reports = claims.connection.execute(
        f"select segment, {month('accident_date')} as accident, reported, "
        f"{month('first_seen')} as entered, count(*) as n from claims group by all order by all"
    ).df()
    truncated = {}
    for name, rows in reports.groupby("segment"):
        segment, columns = segments[str(name)], rows.drop(columns="segment").to_numpy().T
        accident, reported, entered, count = columns
        if claims.ledger.numbered:
            segment.add("reported_count", *segment.locate(accident, reported)[:2], count)
            segment.late_entries = LateEntries(*columns[:, entered > reported])
        if missing_history(accident, entered, count):
            truncated[str(name)] = month_start(int(entered.min()))
    return truncated


def _grids(claims: Claims, wholes: dict[str, str], settings: Settings) -> dict[str, Grid]:
    """Each segment runs from the period of its first accident, in any of its components."""
    grain = MONTHS[settings.triangles.grain or "year"]
    step = step_months(settings, grain, grain)
    valuation = claims.ledger.valuation
    anchor, end = (settings.triangles.year_start or 1) - 1, month_number(valuation)
    check_segments(
        first(claims.connection, "select count(distinct segment) from claims")[0], settings
    )
    grids = {}
    firsts = claims.connection.execute(
        f"select segment, min({month('accident_date')}) from claims group by all order by all"
    ).fetchall()
    earliest = {wholes[name]: at for name, at in sorted(firsts, key=lambda row: -row[1])}
    for name, _ in firsts:
        start, last = (m - (m - anchor) % grain for m in (earliest[wholes[name]], end))
        age = end - start + 1
        grids[name] = make_grid(name, (start, last), (1, age), valuation, grain, step)
    check_cells(sum(grid.n_origins * grid.months for grid in grids.values()))
    return grids


def _gather(
    segment: _Segment, rows: Batch, claims: Claims, counts: Counter[str], keep: bool
) -> None:
    """Add some whole claims to their segment."""
    opens = _opens(rows["claim"])
    accident = rows["accident"].astype(np.int32)
    origin, elapsed, age = segment.locate(accident, rows["month"])
    if "status" in rows:
        rows["closed_count"] = 1 - rows["status"]
        if "status_given" in rows:
            rows["closed_count_given"] = rows["status_given"]
    if "incurred" in rows:
        _reserves_from_incurred(rows, opens, claims.ledger.incremental)
    if "case_reserve" in rows:
        segment.note_reserves(elapsed, rows.get("case_reserve_given"))
    levels, changes = {}, {}
    for name in ("paid", "case_reserve", "closed_count"):
        if name not in rows:
            continue
        if claims.ledger.incremental.get(name):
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
    firsts = np.flatnonzero(opens | _opens(age))
    lasts = np.append(firsts[1:], len(age)) - 1
    unit = 10.0**claims.ledger.places
    movement = {"claim": rows["claim"][lasts], "age": age[lasts].astype(np.int16)}
    movement["paid"] = np.add.reduceat(changes["paid"], firsts) / unit
    if "case_reserve" in levels:
        movement["case_reserve"] = levels["case_reserve"][lasts] / unit
    if "closed_count" in levels:
        movement["is_open"] = levels["closed_count"][lasts] == 0
    for name, values in movement.items():
        segment.movements[name].append(values)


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


def _opens(keys: Ints) -> Bools:
    """The first of each run of equal keys."""
    return np.append(True, keys[1:] != keys[:-1])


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


def _develop(segment: _Segment, places: int, claims: ClaimHistory | None) -> History:
    grid, first = segment.grid, month_number(segment.grid.first_origin)
    months = first + np.arange(grid.months)
    pairs, sums = map(np.concatenate, zip(*segment.payments, strict=True))
    pairs, same = np.unique(pairs, return_inverse=True)
    paid = np.zeros(len(pairs), np.int64)
    np.add.at(paid, same, sums)
    accident, elapsed = np.divmod(pairs, grid.months)
    segment.add("paid", accident // grid.origin_months, elapsed, paid)
    totals = {name: np.cumsum(changes, axis=1) for name, changes in segment.changes.items()}
    if "case_reserve" in totals:
        totals["incurred"] = totals["paid"] + totals.pop("case_reserve")
    amounts: dict[str, Floats] = {}
    for name, units in totals.items():
        # Python's integers divide to the nearest float, however large they are.
        exact = units if name.endswith("count") else units.astype(object) / 10**places
        start = segment.reserves_start if name == "incurred" else 0
        amounts[name] = np.where(months < start, np.nan, exact.astype(float))
    payments = Payments(first + accident, first + elapsed, paid / 10.0**places)
    return History(grid, months, amounts, claims, payments, segment.late_entries)


def _histories(
    listed: pa.Table, segments: dict[str, _Segment], ledger: Ledger, settings: Settings
) -> dict[str, ClaimHistory]:
    histories, start = {}, 0
    for name, segment in segments.items():
        firsts = np.flatnonzero(opens := _opens(np.concatenate(segment.movements.pop("claim"))))
        own = listed.slice(start, len(firsts))
        start += len(own)
        # Movements came in order of key; a history is in order of claim number.
        rank = np.empty(len(own), np.intp)
        rank[np.argsort(own["key"].to_numpy())] = np.arange(len(own))
        sizes = np.diff(firsts, append=len(opens))[rank]
        order = np.repeat(firsts[rank] - (np.cumsum(sizes) - sizes), sizes) + np.arange(len(opens))
        movements = {
            column: np.concatenate(segment.movements.pop(column))[order]
            for column in list(segment.movements)
        }
        for column, measure in (("case_reserve", "case_reserve"), ("is_open", "closed_count")):
            if measure not in segment.changes:
                movements.pop(column, None)
        if segment.reserves_start:
            del movements["case_reserve"]
        origin, _, age = segment.locate(own["accident"].to_numpy(), own["reported"].to_numpy())
        whole, event = None, own["event"].to_numpy() if "event" in own.column_names else None
        if starts := settings.triangles.start_of(name):
            known = own["reported" if "report_date" in ledger.columns else "accident"].to_numpy()
            whole = known >= month_number(starts) + (starts.day > 1)
        histories[name] = ClaimHistory(
            claim_id=own["claim_id"].to_numpy(),
            origin=origin,
            report_age=age,
            claim=np.repeat(np.arange(len(own), dtype=np.int32), sizes),
            covariates={
                header: own[f"covariate_{n}"].to_numpy()
                for n, header in enumerate(settings.input.covariates)
            },
            whole=whole,
            accident_month=own["accident"].to_numpy(),
            event=event if event is not None and (event != "").any() else None,
            places=ledger.places,
            **movements,
        )
    return histories


def _listed(claims: Claims, segments: list[str], settings: Settings) -> pa.Table:
    """The claims, by segment and claim number."""
    columns = ["claim_id", f"{claims.key} as key", f"{month('accident_date')} as accident"]
    covariates = (f"covariate_{n}" for n in range(len(settings.input.covariates)))
    columns += ["reported", *(f"{_covariate(claims, c, settings)} as {c}" for c in covariates)]
    columns += ["coalesce(event, '') as event"] if "event" in claims.ledger.columns else []
    return claims.connection.sql(
        f"select {', '.join(columns)} from claims order by {segment_number(segments)}, claim_id"
    ).to_arrow_table()


def _covariate(claims: Claims, column: str, settings: Settings) -> str:
    """SQL for a quantity, or for a category if any value is a word or has leading zeros."""
    text = f"replace({column}, ',', '.')" if settings.input.decimal == "," else column
    number = f"try_cast({text} as double)"
    named = f"{column} is not null and ({number} is null or regexp_matches({column}, '^0[0-9]'))"
    if first(claims.connection, f"select 1 from claims where {named} limit 1"):
        return f"coalesce({column}, '')"
    return f"case when isfinite({number}) then {number} end"
