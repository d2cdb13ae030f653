"""Lists for a book with parts, reinsurance, levels or currencies. A plain book has none."""

from collections.abc import Iterator

from ..report.record import Record
from .listing import Column, Sheet, listing

_BASES = ("gross", "ceded", "net")
_FIGURES = {
    "sd": "standard error",
    "p05": "5th percentile",
    "p95": "95th percentile",
    "paid": "paid",
    "ultimate": "ultimate",
    "present_value": "present value",
}
_HEADINGS = {
    f"{b}_{f}": f"{b.capitalize()} {words}" for f, words in _FIGURES.items() for b in _BASES
}


def book_sheets(record: Record) -> Iterator[Sheet]:
    rollups = record.wholes("rollups")
    yield listing(
        record,
        "Subtotals",
        "Totals at each level, from the joint simulations, in the reporting currency",
        rollups,
        "group level basis segments paid reserve ultimate sd p05 p95 present_value risk_adjustment",
        group=Column("Group", "name"),
        level=Column("Level", "count"),
        segments=Column("Segments", "count"),
    )
    yield listing(
        record,
        "Parts",
        "What each split or loaded segment is made of. The parts add up to it",
        record.wholes("parts"),
        "segment origin part paid case_reserve reserve ultimate sd",
        part=Column("Part", "name"),
    )
    for name, about, table, keys in (
        ("Net", "Reserves gross, ceded and net", "net", "origin"),
        ("Net cash flows", "The same by period of payment", "net_cash_flows", "period_end"),
    ):
        rows = record.wholes(table)
        columns = " ".join([*_BASES, *(c for c in _HEADINGS if c in rows.column_names)])
        yield listing(record, name, about, rows, f"segment {keys} {columns}", **_HEADINGS)
    yield listing(
        record,
        "Net risk adjustment",
        "The risk adjustment gross, ceded and net",
        record.wholes("net_risk_adjustment"),
        "segment basis confidence best_estimate risk_adjustment",
        confidence=Column("Confidence", "level"),
    )
    yield listing(
        record,
        "What if",
        "What each stated change would do to the reserve",
        record.wholes("sensitivities"),
        "segment scenario change reserve present_value",
        scenario=Column("Scenario", "name"),
        change=Column("Change", "level"),
        reserve="Effect on the reserve",
        present_value="Effect on its present value",
    )
    yield listing(
        record,
        "Exchange rates",
        "What one unit of each segment's currency is worth in the reporting one",
        record.wholes("exchange_rates"),
        "segment reporting rate",
        reporting=Column("Reporting currency", "name"),
        rate=Column("Rate", "number"),
    )


def with_currency(record: Record, sheet: Sheet) -> Sheet:
    """Where currencies differ, a list by segment ends with that of each row."""
    if not record.mixed_currencies or sheet.columns[0].heading != "Segment":
        return sheet
    reporting = sheet.name == "Points to review"
    rows = [(*row, record.currency(None if reporting else row[0])) for row in sheet.rows]
    return sheet._replace(columns=[*sheet.columns, Column("Currency", "name")], rows=rows)
