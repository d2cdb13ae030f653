"""A ledger summed up claim by claim, with amounts as exact decimals."""

from collections.abc import Collection
from math import floor, log10

from ..ingest.engine import Connection, first
from ..ingest.ledger import CLAIM_HASH
from .ledger_rows import Ledger


def month(day: str) -> str:
    """SQL for the month number of a date, as in `models.grid`."""
    return f"(year({day}) * 12 + month({day}) - 1)::int"


def decimal_places(connection: Connection, rows: str, amounts: Collection[str]) -> int:
    """As many as a float holds, and few enough that no sum overflows 64 bits."""
    size = " + ".join(f"coalesce(abs({role}), 0)" for role in sorted(amounts))
    largest, total = first(connection, f"select max({size}), sum(ceil({size})::bigint) from {rows}")
    if not largest:
        return 2
    return max(0, min(14 - floor(log10(largest)), floor(18.6 - log10(total)), 22))


def by_claim(ledger: Ledger, rows: str) -> str:
    """SQL for each claim's dates, first covariates and amounts to date, over these rows."""
    order = "((transaction_date - date '1900-01-01')::bigint * (1::bigint << 32) + position)"
    if "sequence" in ledger.columns:
        order = "(transaction_date, coalesce(sequence, 0), position)"
    columns = {
        role: f"sum({ledger.units(role)})::bigint"
        if changes
        else f"arg_max({ledger.units(role)}, {order})"
        for role, changes in ledger.incremental.items()
    }
    seen = "min(transaction_date)"
    columns["first_seen"] = seen
    columns["accident_date"] = "min(accident_date)"
    columns["two_accidents"] = "min(accident_date) < max(accident_date)"
    if "report_date" in ledger.columns:
        seen = f"least({seen}, min(report_date))"
        columns["two_reports"] = "min(report_date) < max(report_date)"
    columns["reported"] = month(seen)
    if "event" in ledger.columns:
        columns["event"] = f"arg_max(event, {order})"
    for name in sorted(name for name in ledger.columns if name.startswith("covariate_")):
        columns[name] = f"arg_min_null({name}, {order})"
    selected = ", ".join(f"{sql} as {name}" for name, sql in columns.items())
    return f"(select segment, claim_id, {CLAIM_HASH}, {selected} from {rows} group by 1, 2)"
