"""What each sheet of the workbook holds."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any, Literal, NamedTuple

import pyarrow as pa

from ...data_contracts.tables.changes import WALK_STEPS
from .record import BLEND, PORTFOLIO, TOTAL, Record, values

Kind = Literal["name", "text", "date", "count", "amount", "percent", "level", "factor"]


class Column(NamedTuple):
    heading: str
    kind: Kind


class Sheet(NamedTuple):
    name: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    keys: int = 1
    """How many columns name the row, and so stay in view."""


_KINDS: dict[Kind, str] = {
    "name": "segment model claim_id kind severity check source measure status file column",
    "text": "note message reason detail ignored_by",
    "date": "origin period_end previous_valuation valuation",
    "count": "development to_development months row selection",
    "percent": "cv loss_ratio disagreement weight ignored_weight percentile",
    "level": "level",
    "factor": "all_data factor standard_error to_ultimate",
}
_KIND_OF: dict[str, Kind] = {name: kind for kind in _KINDS for name in _KINDS[kind].split()}
_HEADINGS = {
    "all_data": "All-data link ratio",
    "case_reserve": "Case reserves",
    "claim_id": "Claim",
    "closing": "This reserve",
    "cv": "Standard error / reserve",
    "development": "From age (months)",
    "disagreement": "Variance from model disagreement",
    "ibnr": "IBNR",
    "mean": "Best estimate",
    "level": "Probability",
    "merz_wuthrich": "Merz-Wüthrich standard error",
    "new_exposure": "New accidents",
    "opening": "Previous reserve",
    "p05": "5th percentile",
    "p50": "Median",
    "p95": "95th percentile",
    "restated": "Restated payments",
    "scope": "Change of scope",
    "sd": "Standard error",
    "settings": "Changed settings",
    "to_development": "To age (months)",
    "tvar": "Tail value at risk",
    "weights": "Changed weights",
}
_ULTIMATES = "paid case_reserve ibnr reserve ultimate earned_premium loss_ratio present_value sd"
_ONE_YEAR = {"loss": "One-year loss", "sd": "Its standard deviation"}
_IN_PLACE_OF_NULL = {"origin": "Total", "to_development": "Tail"}
_RECORDS = {
    "Actual v expected": (
        "actual_expected",
        "segment origin previous_valuation actual expected p05 p95 percentile note",
    ),
    "Restatements": ("restatements", "segment origin measure valuation before after change"),
    "Alerts": ("alerts", "segment severity kind message"),
    "Reconciliation": (
        "reconciliation",
        "segment measure input quarantined overlap triangle difference",
    ),
    "Declined": ("declined", "segment model message"),
    "Data findings": ("findings", "segment severity check file row column message"),
}
"""Sheets that are left out when they have no rows, with their tables and columns."""


def sheets(record: Record) -> Iterator[Sheet]:
    summary = pa.Table.from_pylist(record.summary)
    risks = "cv p05 p95 disagreement risk_adjustment one_year_loss opening change note"
    yield _listing("Summary", summary, f"segment {_ULTIMATES} {risks}", **_risk_headings(record))
    if len(reviews := record.reviews()):
        yield _listing("Points to review", reviews.sort_by("segment"), "segment message")
    blend = record.table("reserves", BLEND & ~TOTAL).select(["segment", "origin", "p05", "p95"])
    origins = record.table("ultimates", ~TOTAL).join(blend, ["segment", "origin"])
    yield _listing("By origin", _ordered(origins), f"segment origin {_ULTIMATES} p05 p95")

    cells = record.table("triangles")
    for measure in ("paid", "incurred"):
        if cells[measure].null_count < len(cells):
            yield _crossed(f"Triangles {measure}", cells, "segment origin", "development", measure)
    factors = "development to_development all_data factor standard_error to_ultimate source reason"
    yield _listing("Factors", record.table("factors"), f"segment {factors}")

    weights = record.table("weights")
    totals = record.table("reserves", TOTAL).join(weights, ["segment", "model"])
    blend_first = totals.append_column(
        "other", pa.array(totals["model"].to_numpy() != "blend", pa.bool_())
    )
    ordered = blend_first.sort_by([(name, "ascending") for name in ("segment", "other", "model")])
    yield _listing("Reserves by model", ordered, "segment model weight mean sd p05 p50 p95 note")
    by_origin = record.table("reserves", ~TOTAL)
    yield _crossed("Models by origin", by_origin, "segment origin", "model", "mean")
    yield _crossed("Weights", weights, "segment", "model", "weight")

    flows = _portfolio_first(record.table("cash_flows"))
    yield _listing("Cash flows", flows, "segment period_end mean p05 p95 present_value")
    points = _portfolio_first(record.table("percentiles", TOTAL))
    yield _listing("Percentiles", points, "segment level reserve tvar")
    one_year = _portfolio_first(record.table("one_year", TOTAL))
    yield _listing(
        "One-year risk", one_year, "segment level loss sd merz_wuthrich note", **_ONE_YEAR
    )

    if len(walk := _portfolio_first(record.table("walk", TOTAL))):
        yield _listing("Reserve walk", walk, f"segment {' '.join(WALK_STEPS)} closing note")
    if len(selections := record.selections()):
        columns = "segment selection kind detail reason ignored_by ignored_weight"
        yield _listing("Selections", selections, columns)
    for name, (source, columns) in _RECORDS.items():
        if len(table := record.table(source)):
            yield _listing(name, table, columns)
    yield Sheet("Basis", [Column("Item", "name"), Column("Value", "text")], list(_basis(record)))


def _risk_headings(record: Record) -> dict[str, str]:
    chosen = record.manifest["settings"]["figures"]
    discounted = "" if record.summary[0]["present_value"] is None else ", discounted"
    return {
        "risk_adjustment": f"Risk adjustment at {chosen['confidence'] * 100:g}%{discounted}",
        "one_year_loss": f"One-year loss at {chosen['one_year_level'] * 100:g}%",
    }


def _ordered(table: pa.Table) -> pa.Table:
    return table.sort_by([("segment", "ascending"), ("origin", "ascending")])


def _portfolio_first(table: pa.Table) -> pa.Table:
    return pa.concat_tables([table.filter(PORTFOLIO), table.filter(~PORTFOLIO)])


def _column(name: str, heading: str | None = None) -> Column:
    heading = heading or _HEADINGS.get(name, name.replace("_", " ").capitalize())
    return Column(heading, _KIND_OF.get(name, "amount"))


def _listing(name: str, table: pa.Table, columns: str, **headings: str) -> Sheet:
    """The named columns, less any that is wholly empty. A null segment is left for the writer."""
    first, *others = columns.split()
    names = [first, *(n for n in others if table[n].null_count < len(table) or not len(table))]
    cells = {column: values(table[column]) for column in names}
    for column in cells.keys() & _IN_PLACE_OF_NULL.keys():
        cells[column] = [cell or _IN_PLACE_OF_NULL[column] for cell in cells[column]]
    rows = list(zip(*cells.values(), strict=True))
    keys = 2 if names[1:2] in (["origin"], ["model"]) else 1
    return Sheet(name, [_column(column, headings.get(column)) for column in names], rows, keys)


def _crossed(name: str, table: pa.Table, down: str, across: str, value: str) -> Sheet:
    """A row for each of the keys `down`, and a column for each value of `across`."""
    keys = down.split()
    headings = sorted(table[across].unique().to_pylist(), key=lambda h: (h != "blend", h))
    place = {heading: i for i, heading in enumerate(headings)}
    lines: dict[tuple[Any, ...], list[Any]] = defaultdict(lambda: [None] * len(headings))
    owners = zip(*(values(table[key]) for key in keys), strict=True)
    for owner, heading, number in zip(
        owners, values(table[across]), values(table[value]), strict=True
    ):
        lines[owner][place[heading]] = number
    rows = [(*owner, *lines[owner]) for owner in sorted(lines)]
    labels = [f"{h} month{'s' * (h != 1)}" if across == "development" else h for h in headings]
    columns = [*map(_column, keys), *(Column(label, _column(value).kind) for label in labels)]
    return Sheet(name, columns, rows, len(keys))


def _basis(record: Record) -> Iterator[tuple[str, str | float | date | None]]:
    manifest = record.manifest
    yield "Valuation date", record.valuation
    yield "Run", manifest["run_id"]
    yield "Created (UTC)", manifest["created"][:19].replace("T", " ")
    yield "Compared with", manifest["previous_run"] or "No earlier run"
    if manifest["supersedes"]:
        yield "Supersedes", manifest["supersedes"]
    yield "Amounts", "In the units of the input. Reserves are undiscounted means of the blend."
    for row in record.table("portfolio").to_pylist():
        yield "Portfolio", ". ".join(filter(None, [row["aggregation"], row["note"]]))
        yield "Discounting", row["discounting"]
        yield "One-year loss", row["one_year_method"]
    for number, source in enumerate(manifest["inputs"], 1):
        yield from _flattened([(f"Input {number}", source)], " ")
    yield from _flattened([("Version of", manifest["versions"])], " ")
    yield from _flattened(manifest["settings"].items(), ".")


def _flattened(items: Iterable[tuple[str, Any]], joint: str) -> Iterator[tuple[str, Any]]:
    for name, value in items:
        if isinstance(value, dict):
            yield from _flattened(((f"{name}{joint}{k}", v) for k, v in value.items()), joint)
        elif isinstance(value, list | bool):
            if value != []:
                yield name, json.dumps(value, ensure_ascii=False)
        elif value is not None:
            yield name, value
