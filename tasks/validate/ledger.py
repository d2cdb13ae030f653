"""Validate a ledger of any size: DuckDB screens every row, Great Expectations judges suspects."""

from dataclasses import replace
from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...data_contracts.errors import Refused
from ...data_contracts.limits import FIRST_YEAR, LAST_YEAR
from ...data_contracts.messages import Message
from ...data_contracts.settings import Settings
from ...data_contracts.suites import expectations
from ...models.core.grid import month_end, month_number
from ..ingest import Ingested
from ..ingest.engine import Connection, connect, first
from ..ingest.findings import counted, place
from ..ingest.raw import scratch_file
from .by_claim import decimal_places, sum_by_claim
from .ledger_rows import Ledger, staged_rows, up_to
from .repeats import find_repeats
from .suite import may_fail
from .verdict import Verdict

ALWAYS_JUDGED = 50_000
"""This many rows go to Great Expectations whatever the screen says: all of a small ledger."""
BATCH_ROWS = 250_000
STRAY_YEARS = 10
"""A date this far beyond all others is taken for a typing error."""
_RECENT_DAYS = 20
"""Days with transactions, whose spacing shows whether the last month is cut short."""
_STRAY_DAYS = 5
"""Of those, the most that are suspected of a mistyped year."""
_PLAUSIBLE = f"between '{FIRST_YEAR}-01-01' and '{LAST_YEAR}-12-31'"


def check_ledger(ingested: Ingested, settings: Settings, verdict: Verdict) -> Ledger:
    with connect(ingested.workdir, settings.input.memory_mb) as connection:
        ledger = _screen(connection, ingested, settings, verdict)
        bad, judged = [], 0
        (suspects,) = first(connection, "select count(*) from suspects")
        batches = connection.sql("from suspects order by position").to_arrow_reader(BATCH_ROWS)
        for batch in batches:
            rows = batch.to_pandas(date_as_object=False)
            bad.append(rows["position"].to_numpy()[verdict.judge("ledger", rows)])
            judged += len(rows)
            verdict.enforce(judged / suspects)
        left_out = {"quarantined": np.concatenate(bad)}
        if settings.input.overlaps == "drop":
            repeats = connection.execute("select position from repeated").fetchnumpy()["position"]
            left_out["overlap"] = np.setdiff1d(repeats, left_out["quarantined"])
            if count := len(left_out["overlap"]):
                message = f"{counted(count, 'repeated transaction')} left out, to count each once"
                verdict.notes.append(Message("note", "overlap", message))
    files = {why: _save(rows, ingested.workdir) for why, rows in left_out.items() if len(rows)}
    numbered = any("claim_id" in source.headers for source in verdict.sources)
    return replace(ledger, left_out=files, numbered=numbered)


def _save(positions: np.ndarray, workdir: Path) -> Path:
    path = scratch_file(workdir)
    pq.write_table(pa.table({"position": positions}), path)
    return path


def _screen(
    connection: Connection, ingested: Ingested, settings: Settings, verdict: Verdict
) -> Ledger:
    """Make the table `suspects`, with the columns that the suite needs."""
    staged, columns = staged_rows(ingested)
    valuation = settings.as_of or _latest(connection, staged, verdict)
    rows = up_to(staged, valuation)
    incremental = {
        role: changes
        for part in ingested.parts
        for role, changes in part.source.incremental.items()
    }
    has_paid = incremental.keys() != {"incurred"}
    incremental.setdefault("paid", True)  # Without a column, it is staged as nil.
    if settings.as_of:
        _note_later_rows(connection, staged, valuation, incremental["paid"] and has_paid, verdict)
    (verdict.rows,) = first(connection, f"select count(*) from {rows}")
    if not verdict.rows:
        raise Refused(f"the ledger has no transaction on or before as_of {valuation}")
    places = decimal_places(connection, rows, incremental)
    by_claim = sum_by_claim(connection, rows, columns, incremental, places, ingested.workdir)
    ledger = Ledger(rows, columns, incremental, valuation, places, by_claim, has_paid)

    dates = [name for name in ("accident", "transaction", "report") if f"{name}_date" in columns]
    derived = {f"{name}_year": f"year({name}_date)" for name in dates}
    joins = ""
    for name in sorted(columns & {"currency", "sign"}):
        # Segments may differ in currency only if a column says so.
        group = "segment" if "currency" in columns else "null"
        connection.execute(f"""
            create table main_{name} as
            select segment, first({name} order by n desc, {name}) as main_{name}
            from (select {group} as segment, {name}, count(*) as n from {rows}
                  where {name} is not null group by all)
            group by segment""")
        if not first(connection, f"from main_{name} limit 1"):
            continue
        if "currency" in columns:
            joins += f" left join main_{name} using (segment)"
        else:
            derived[f"main_{name}"] = f"(select main_{name} from main_{name})"
    if "currency" in columns:
        found = connection.execute("from main_currency").fetchall()
        ledger = replace(ledger, currencies=dict(found))
    if incremental.get("case_reserve") is False:
        derived["case_balance"] = "case_reserve"
    if _find_second_accident_dates(connection, ledger):
        joins += " left join accident_dates using (segment, claim_id)"
    across = len(verdict.sources) > 1 and settings.input.overlaps != "keep"
    find_repeats(connection, rows, columns, verdict.sources, across)
    if settings.input.overlaps != "drop" and first(connection, "from repeated limit 1"):
        joins += " left join repeated using (position)"

    if settings.input.blank_payments == "zero":
        # A blank running total stays null in the ledger, so that it carries forward.
        rows = f"(select * replace (coalesce(paid, 0) as paid) from {rows})"
    extra = ", ".join(f"{sql} as {name}" for name, sql in derived.items())
    checked = connection.sql(f"select *, {extra} from {rows} {joins}")
    suspect = " or ".join(map(may_fail, expectations("ledger", checked.columns)))
    judged = f"position < {ALWAYS_JUDGED}"
    # Counting reads only what the checks need, so a clean ledger is not read whole.
    if checked.filter(f"not {judged} and ({suspect})").count("*").fetchall() != [(0,)]:
        judged += f" or {suspect}"
    checked.filter(judged).to_table("suspects")
    return ledger


def _note_later_rows(
    connection: Connection, rows: str, as_of: date, payments: bool, verdict: Verdict
) -> None:
    count, last, paid = first(
        connection,
        f"""select count(*), max(transaction_date), sum(try_cast(paid as decimal(18, 2)))
            from {rows} where transaction_date > '{as_of}' and transaction_date {_PLAUSIBLE}""",
    )
    if count:
        amount = f", with {paid or 0:,.2f} of paid" if payments else ""
        message = f"as_of {as_of} leaves out {counted(count, 'later row')}, up to {last}{amount}"
        verdict.notes.append(Message("note", "cut_off", message))


def _latest(connection: Connection, rows: str, verdict: Verdict) -> date:
    """The end of the month of the last transaction."""
    found = connection.execute(
        f"select distinct transaction_date from {rows} where transaction_date {_PLAUSIBLE} "
        f"order by 1 desc limit {_RECENT_DAYS}"
    ).fetchall()
    days = [day for (day,) in found]
    if not days:
        return date(LAST_YEAR, 12, 31)  # Every row is bad, and is about to be named.
    last, valuation = days[0], month_end(month_number(days[0]))
    if last.year - days[:2][-1].year > STRAY_YEARS:
        raise Refused(
            f"{place(*_place_of(connection, rows, last, verdict))}: {last} would set the valuation "
            f"date, but no other transaction is later than {days[1]}; correct the year, or give "
            "as_of"
        )
    pauses = [(later - earlier).days for later, earlier in pairwise(days)]
    regular = len(days) == _RECENT_DAYS
    if regular and (gap := max(pauses[:_STRAY_DAYS])) > max(250, 5 * max(pauses[_STRAY_DAYS:])):
        message = (
            f"{last} sets the valuation date, but transactions all but stop on "
            f"{days[pauses.index(gap) + 1]}; correct the year if it is mistyped, or set as_of"
        )
        where = _place_of(connection, rows, last, verdict)
        finding = Message("warning", "stray_transaction_date", message, None, *where)
    elif regular and (valuation - last).days > max(pauses) + 4:
        message = (
            f"valued at {valuation}, but transactions stop on {last}, so that month looks "
            f"incomplete; set as_of, perhaps to {month_end(month_number(last) - 1)}"
        )
        finding = Message("warning", "incomplete_month", message)
    else:
        message = (
            f"valued at {valuation}, as the last transaction is on {last}; set as_of to choose"
        )
        finding = Message("note", "valuation", message)
    verdict.notes.append(finding)
    return valuation


def _place_of(
    connection: Connection, rows: str, day: date, verdict: Verdict
) -> tuple[str, int, str | None]:
    """File, row and column of the first transaction on a day."""
    number, row = first(
        connection,
        f"select source, row from {rows} where transaction_date = '{day}' order by 1, 2 limit 1",
    )
    source = verdict.sources[number]
    return source.name, row, source.header("transaction_date")


def _find_second_accident_dates(connection: Connection, ledger: Ledger) -> bool:
    """Make the table `accident_dates`: for claims with several, the commonest, then the first."""
    dated = f"(select * from {ledger.rows} where accident_date {_PLAUSIBLE})"
    torn = f"(select segment, claim_id from {ledger.by_claim.claims} where two_accidents)"
    if not first(connection, f"from {torn} limit 1"):
        return False
    connection.execute(f"""
        create table accident_dates as
        select segment, claim_id, accident_date as claim_accident_date
        from {dated} semi join {torn} using (segment, claim_id)
        group by segment, claim_id, accident_date
        qualify row_number() over (partition by segment, claim_id
            order by count(*) desc, min(transaction_date), accident_date) = 1""")
    return True
