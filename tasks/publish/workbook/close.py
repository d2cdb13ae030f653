"""Lists for the monthly close: the journal, the movements and the roll-forward."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from ....data_contracts.tables.close import BALANCES
from ..report.moves import SPANS
from ..report.record import Record
from ..report.rows import TOTAL, portfolio_first
from .listing import Column, Sheet, column, listing


def close_sheets(record: Record) -> Iterator[Sheet]:
    yield _journal(record)
    moves = portfolio_first(record.wholes("movements"))
    if not record.reinsured:
        moves = moves.filter(pc.field("basis") == "gross")
    periods = pa.array([SPANS[period] for period in moves["period"].to_pylist()], pa.string())
    yield listing(
        record,
        "Movements",
        "The current accident year and prior ones, for the month, quarter and year to date",
        moves.drop_columns("period").append_column("period", periods),
        f"segment period since {'basis' * bool(record.reinsured)} accident_years opening payments "
        "change_in_ultimate unallocated_expenses other closing",
        basis=Column("Basis", "name"),
        opening="Opening reserve",
    )
    yield listing(
        record,
        "Roll-forward",
        "From the review's ultimates to the published ones, and a fresh estimate",
        record.wholes("roll_forward"),
        "segment origin review_valuation review_ultimate actual expected later_accidents ultimate "
        "fresh_ultimate blend_ultimate overruled overtaken",
        review_valuation="Review of",
        actual="Actual since",
        expected="Expected since",
        overruled="Overruled by a later pick",
        overtaken="Overtaken by paid",
    )
    yield listing(
        record,
        "Claim movements",
        "In each segment, the claims whose incurred moved most since the previous run",
        record.wholes("claim_movements"),
        "segment claim_id origin incurred_before incurred change paid_since",
    )
    yield listing(
        record,
        "Controls",
        "The identities that the run checked on its own tables",
        portfolio_first(record.wholes("controls")),
        "segment control passed difference",
    )


def _journal(record: Record) -> Sheet:
    """Amounts in several currencies have no total."""
    rows = record.wholes("journal")
    amounts = {name: column(name).heading for name in BALANCES}
    amounts |= {f"{name}_movement": f"{words}, movement" for name, words in amounts.items()}
    if len(record.segments) > 1 and not record.mixed_currencies:
        whole = pc.ScalarAggregateOptions(skip_nulls=False)
        totals = rows.filter(TOTAL).group_by(["basis", "previous_valuation"], use_threads=False)
        totals = totals.aggregate([(name, "sum", whole) for name in amounts])
        totals = totals.rename_columns({f"{name}_sum": name for name in amounts})
        rows = pa.concat_tables([totals, rows], promote_options="default")
    return listing(
        record,
        "Journal",
        "The balances to book, gross, ceded and net, and their movements since the previous run",
        rows,
        f"segment origin basis {' '.join(amounts)} previous_valuation",
        basis=Column("Basis", "name"),
        previous_valuation="Movements since",
        **{name: Column(heading, "cents") for name, heading in amounts.items()},
    )
