"""Triangles and claim histories from a ledger, a batch of claims at a time."""

from collections import Counter
from dataclasses import replace
from datetime import date
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from ...data_contracts.messages import Message
from ...data_contracts.settings import Settings
from ...data_contracts.settings.input import MONTHS
from ...models.core.arrays import Floats
from ...models.core.claims import ClaimHistory
from ...models.core.grid import Grid, month_number, month_start
from ...models.core.history import History, LateEntries, Payments
from ..ingest.engine import connect, first
from ..ingest.findings import setting
from ..validate.by_claim import month
from ..validate.ledger_rows import Ledger
from .accepted import Claims
from .claim_histories import claim_history, listed_claims
from .development import (
    Built,
    check_cells,
    check_segments,
    make_grid,
    step_months,
)
from .gather import Gathered, gather
from .ledger_review import negative_segment, review_amounts, review_claims
from .migration import missing_history, truncate
from .review import summary
from .transactions import transactions


def from_ledger(ledger: Ledger, wholes: dict[str, str], settings: Settings, workdir: Path) -> Built:
    options = settings.triangles
    keep = options.claims and ledger.numbered and ledger.has_paid
    with connect(workdir, settings.input.memory_mb) as connection:
        claims = Claims.of(connection, ledger, workdir)
        segments = {name: Gathered(grid) for name, grid in _grids(claims, wholes, settings).items()}
        findings = review_claims(claims, any(a != b for a, b in wholes.items()))
        listed = listed_claims(claims, settings) if keep else None
        totals, truncated = claims.totals(), _count_reports(claims, segments)
        (began,) = first(connection, "select min(first_seen) from claims")
        negative = negative_segment(claims)

    # DuckDB has now given back its memory, which the histories need.
    developed, counts = {}, Counter[str]()
    for name, batches in groupby(transactions(claims.accepted.shares, ledger), itemgetter(0)):
        segment = segments[name]
        for _, rows in batches:
            gather(segment, rows, ledger, counts, keep)
        history = claim_history(name, listed[name], segment, ledger, settings) if listed else None
        developed[name] = _develop(segment, ledger.places, history)
    # Amounts to date at one valuation, as in a single loss run, say nothing of earlier ones.
    to_date = not ledger.incremental["paid" if ledger.has_paid else "incurred"]
    if to_date and month_number(began) == month_number(ledger.valuation):
        developed, truncated = {name: _last_only(one) for name, one in developed.items()}, {}
    if not ledger.has_paid:
        developed = {name: _without_paid(one) for name, one in developed.items()}
    findings += review_amounts(ledger, counts, negative)
    if not keep and "event" in ledger.columns:
        message = "claims are not kept one by one, so those of events stay in the patterns"
        findings.append(Message("warning", "events_not_kept", message))
    starts = {name: start for name in segments if (start := options.start_of(name))}
    findings += _late_reserves(segments) + truncate(developed, starts, settings)
    findings += _late_history({n: d for n, d in truncated.items() if n not in starts}, segments)
    return Built(developed, totals, findings)


def _last_only(history: History) -> History:
    amounts = {measure: values[:, -1:] for measure, values in history.amounts.items()}
    return History(history.grid, history.months[-1:], amounts)


def _without_paid(history: History) -> History:
    amounts = history.amounts | {"paid": np.nan * history.amounts["paid"]}
    return replace(history, amounts=amounts, payments=None)


def _late_reserves(segments: dict[str, Gathered]) -> list[Message]:
    late = {
        name: f"case reserves are blank before {month_start(start)}, so incurred is unknown until "
        "then, and counts each claim's reserve only from its first; if they were nil, give zeros"
        for name, segment in segments.items()
        if (start := segment.reserves_start)
    }
    return summary("warning", "late_case_reserves", late)


def _late_history(truncated: dict[str, date], segments: dict[str, Gathered]) -> list[Message]:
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
    return [Message("warning", "late_history", message, name if len(truncated) == 1 else None)]


def _count_reports(claims: Claims, segments: dict[str, Gathered]) -> dict[str, date]:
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


def _develop(segment: Gathered, places: int, claims: ClaimHistory | None) -> History:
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
