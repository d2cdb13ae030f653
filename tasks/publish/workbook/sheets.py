"""Which lists the workbook has, and their columns."""

import re
from collections.abc import Iterator

import pyarrow as pa

from ....data_contracts.messages import Message
from ....data_contracts.tables.changes import WALK_STEPS
from ..report.attention import LABELS
from ..report.record import Record
from ..report.rows import TOTAL, portfolio_first
from ..report.signing import commentary
from .book import book_sheets
from .estimates import estimate_sheets
from .listing import Column, Sheet, column, listing
from .provenance import basis_sheet

_ULTIMATES = "paid case_reserve ibnr reserve ultimate earned_premium loss_ratio present_value sd"
_RECORDS = {
    "Restatements": (
        "History that differs from what the previous run saw",
        "restatements",
        "segment origin measure valuation before after change",
    ),
    "Alerts": ("What the monitoring rules found", "alerts", "segment severity kind message amount"),
    "Reconciliation": (
        "From the input to the triangles",
        "reconciliation",
        "segment measure input quarantined overlap triangle difference",
    ),
    "Contracts": (
        "Your own checks on the input",
        "contracts",
        "contract segment purpose expectation severity success rows unexpected_rows observed file "
        "row kwargs",
    ),
    "Declined": ("Models that did not fit, and why", "declined", "segment title model message"),
    "Data findings": (
        "Warnings and notes about the data",
        "findings",
        "segment severity check file row column message",
    ),
}
"""Lists that need no more than their table and columns."""


def figure_sheets(record: Record, points: list[Message]) -> Iterator[Sheet]:
    risks = "cv p05 p95 disagreement model_risk risk_adjustment one_year_loss opening change"
    judged = "tail left_out blend_reserve pick_percentile booked margin ceded net"
    yield listing(
        record,
        "Summary",
        "Each segment from paid to ultimate, with its range and risk measures",
        pa.Table.from_pylist(record.summary),
        f"segment {_ULTIMATES} {risks} {judged} fresh_reserve note",
        fresh_reserve="Fresh estimate",
        **_risk_headings(record),
    )
    columns = [*map(column, ("segment", "message")), column("amount", "At stake")]
    yield Sheet(
        "Points to review",
        "Everything that needs attention, the largest amounts first",
        [*columns, column("origin"), column("kind")],
        [
            (
                p.segment,
                p.words,
                p.amount,
                p.origin and record.origin(p.segment, p.origin),
                LABELS[p.severity],
            )
            for p in points
        ],
    )
    yield Sheet(
        "Commentary",
        "The actuary's commentary, reliances and limitations",
        [column("segment"), column("kind"), Column("Text", "text")],
        [
            (one["segment"], one["heading"], paragraph)
            for one in commentary(record)
            for paragraph in re.split(r"\n\s*\n", one["text"])
        ],
    )
    keys = ["segment", "origin"]
    origins = record.wholes("ultimates", ~TOTAL).join(
        record.ranges.filter(~TOTAL).select([*keys, "p05", "p95"]), keys
    )
    tails = record.table("tail", ~TOTAL).select([*keys, "amount"])
    yield listing(
        record,
        "By origin",
        "Each origin from paid to ultimate",
        _ordered(origins.join(tails, keys)),
        f"segment origin {_ULTIMATES} p05 p95 amount",
        amount=column("tail"),
    )


def detail_sheets(record: Record) -> Iterator[Sheet]:
    yield from book_sheets(record)
    yield from estimate_sheets(record)
    yield from _risk(record)
    yield from _changes(record)
    for name, (about, source, columns) in _RECORDS.items():
        yield listing(
            record,
            name,
            about,
            record.table(source) if source == "declined" else record.wholes(source),
            columns,
        )
    yield basis_sheet(record)


def _risk(record: Record) -> Iterator[Sheet]:
    yield listing(
        record,
        "Cash flows",
        "The reserve by period of payment",
        portfolio_first(record.wholes("cash_flows")),
        "segment period_end mean p05 p95 present_value",
    )
    yield listing(
        record,
        "Percentiles",
        "The reserve that is enough with each probability",
        portfolio_first(record.wholes("percentiles", TOTAL)),
        "segment level reserve tvar",
    )
    yield listing(
        record,
        "One-year risk",
        "How far the ultimate may move in twelve months",
        portfolio_first(record.wholes("one_year", TOTAL)),
        "segment level loss sd merz_wuthrich note",
        loss="One-year loss",
        sd="Its standard deviation",
    )


def _changes(record: Record) -> Iterator[Sheet]:
    yield listing(
        record,
        "Reserve walk",
        "From the previous reserve to this one",
        portfolio_first(record.wholes("walk", TOTAL)),
        f"segment {' '.join(WALK_STEPS)} closing note",
    )
    yield listing(
        record,
        "Changed settings",
        "The parts of that step of the walk",
        portfolio_first(record.wholes("walk_detail", TOTAL)),
        "segment version estimation picks exchange note",
    )
    yield listing(
        record,
        "Actual v expected",
        "Payments since the previous run, against its forecast",
        record.wholes("actual_expected"),
        "segment origin previous_valuation actual expected p05 p95 percentile note",
    )
    yield listing(
        record,
        "Incurred v expected",
        "The change in incurred since the previous run, against what its IBNR implied",
        record.wholes("actual_expected_incurred"),
        "segment origin previous_valuation ibnr actual expected note",
        ibnr="Previous IBNR",
    )


def _risk_headings(record: Record) -> dict[str, str]:
    chosen = record.manifest["settings"]["figures"]
    discounted = "" if record.summary[0]["present_value"] is None else ", discounted"
    return {
        "risk_adjustment": f"Risk adjustment at {chosen['confidence'] * 100:g}%{discounted}",
        "one_year_loss": f"One-year loss at {chosen['one_year_level'] * 100:g}%",
    }


def _ordered(table: pa.Table) -> pa.Table:
    return table.sort_by([("segment", "ascending"), ("origin", "ascending")])
