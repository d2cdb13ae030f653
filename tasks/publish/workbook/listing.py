"""A sheet that lists a table under one row of headings, to be filtered or read by a program."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import pyarrow as pa

from ..report.names import title
from ..report.record import Record
from ..report.rows import values

Kind = Literal[
    "name", "text", "date", "count", "amount", "cents", "percent", "level", "factor", "number"
]


class Column(NamedTuple):
    heading: str
    kind: Kind
    folded: bool = False


class Sheet(NamedTuple):
    name: str
    about: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    keys: int = 1
    """How many columns name the row, and so stay in view."""


_KINDS: dict[Kind, str] = {
    "name": "segment origin model title claim_id kind severity check source measure status file "
    "column method author parameter statistic test passed expectation success "
    "period accident_years control overruled overtaken",
    "text": "note message reason detail ignored_by basis purpose observed kwargs",
    "date": "period_end previous_valuation valuation review_valuation since made until",
    "count": "development to_development months row selection number contract rows unexpected_rows "
    "age_months",
    "percent": "cv loss_ratio disagreement weight ignored_weight percentile pick_percentile "
    "model_risk model_risk_cv "
    "knowledge record agreement paid_to_incurred closure_rate paid_loss_ratio incurred_loss_ratio",
    "level": "level",
    "factor": "all_data factor standard_error to_ultimate lower upper",
    "number": "value frequency average_case_reserve paid_severity incurred_severity",
}
_KIND_OF: dict[str, Kind] = {name: kind for kind in _KINDS for name in _KINDS[kind].split()}
_CODES = ("kind", "source", "method", "test", "check", "scenario", "control")
"""Columns of code names, which are shown as words."""
_HEADINGS = {
    "age_months": "Age (months)",
    "all_data": "All-data link ratio",
    "blend_reserve": "Blend's reserve",
    "case_reserve": "Case reserves",
    "claim_id": "Claim",
    "closing": "This reserve",
    "cv": "Standard error / reserve",
    "development": "From age (months)",
    "disagreement": "Variance from model disagreement",
    "model_risk": "Variance from model risk",
    "estimation": "Of which models, selections and tail",
    "exchange": "Of which exchange rates",
    "ibnr": "IBNR",
    "kwargs": "Arguments",
    "left_out": "Case reserves left out",
    "level": "Probability",
    "margin": "Booked less indicated",
    "mean": "Best estimate",
    "merz_wuthrich": "Merz-Wüthrich standard error",
    "new_exposure": "New accidents",
    "opening": "Previous reserve",
    "p05": "5th percentile",
    "p50": "Median",
    "p95": "95th percentile",
    "pick_percentile": "Pick's percentile in the blend",
    "picks": "Of which picks",
    "restated": "Restated payments",
    "scope": "Change of scope",
    "sd": "Standard error",
    "settings": "Changed settings",
    "success": "Met",
    "tail": "Tail, in the reserve",
    "title": "Name",
    "to_development": "To age (months)",
    "tvar": "Tail value at risk",
    "unexpected_rows": "Rows that fail",
    "version": "Of which a new version",
    "weights": "Changed weights",
}


def column(name: str, heading: str | Column | None = None) -> Column:
    if isinstance(heading, Column):
        return heading
    heading = heading or _HEADINGS.get(name, name.replace("_", " ").capitalize())
    return Column(heading, _KIND_OF.get(name, "amount"))


def listing(
    record: Record, name: str, about: str, table: pa.Table, columns: str, **headings: str | Column
) -> Sheet:
    """The named columns, less any that is wholly empty. A null segment is left for the writer."""
    if not len(table):
        return Sheet(name, about, [], [])
    first, *others = columns.split()
    filled = (n for n in others if n == "title" or table[n].null_count < len(table))
    names = [first, *filled]
    rows = list(zip(*(_cells(record, table, n) for n in names), strict=True))
    keys = 2 if names[1:2] in (["origin"], ["title"]) else 1
    return Sheet(name, about, [column(n, headings.get(n)) for n in names], rows, keys)


def crossed(
    record: Record,
    name: str,
    about: str,
    table: pa.Table,
    down: str,
    across: str,
    value: str,
    columns: Mapping[Any, Column],
) -> Sheet:
    """A row for each of the keys `down`, and one of `columns` for each value of `across`."""
    keys = down.split()
    table = table.sort_by([(key, "ascending") for key in keys])
    place = {heading: i for i, heading in enumerate(columns)}
    lines: dict[tuple[Any, ...], list[Any]] = defaultdict(lambda: [None] * len(columns))
    owners = zip(*(_cells(record, table, key) for key in keys), strict=True)
    for owner, heading, number in zip(
        owners, values(table[across]), values(table[value]), strict=True
    ):
        lines[owner][place[heading]] = number
    rows = [(*owner, *line) for owner, line in lines.items()]
    return Sheet(name, about, [*map(column, keys), *columns.values()], rows, len(keys))


def age_columns(table: pa.Table, kind: Kind = "amount") -> dict[int, Column]:
    ages = sorted(table["development"].unique().to_pylist())
    return {age: Column(f"{age} month{'s' * (age != 1)}", kind) for age in ages}


def named_columns(
    codes: Sequence[str], kind: Kind, folded: Collection[str] = ()
) -> dict[str, Column]:
    """Of models or methods, each with its code name on a second line."""
    headings = {c: c if title(c) == c else f"{title(c)}\n{c}" for c in codes}
    return {code: Column(heading, kind, code in folded) for code, heading in headings.items()}


def _cells(record: Record, table: pa.Table, name: str) -> list[Any]:
    if name == "title":
        return [code and title(code) for code in values(table["model"])]
    cells = values(table[name])
    if name == "origin" and pa.types.is_date(table[name].type):
        pairs = list(zip(values(table["segment"]), cells, strict=True))
        labels = {pair: record.origin(*pair) if pair[1] else "Total" for pair in set(pairs)}
        return [labels[pair] for pair in pairs]
    if name in _CODES:
        return [code and code.replace("_", " ") for code in cells]
    if pa.types.is_boolean(table[name].type):
        return [{True: "Yes", False: "No"}.get(cell) for cell in cells]
    return [cell or "Tail" for cell in cells] if name == "to_development" else cells
