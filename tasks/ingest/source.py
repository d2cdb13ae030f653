"""What is remembered of a table once it is read."""

from dataclasses import dataclass

from .engine import literal, literals
from .headers import Layout
from .raw import RawTable

TOTAL = r"(?i)^\W*((grand |sub-? ?)?totals?|sum|summe|gesamt)\b|\btotals?\W*$"
_NOTE = r"(?i)^([#*]\W|(source|notes?) ?:|\(\d+ rows?\b|end of (report|file|data))"
NOT_DATA = ("blank", "note", "repeated header", "ruled", "total")


@dataclass(frozen=True)
class Source:
    name: str
    kind: str
    headers: dict[str, str]
    """By role."""
    first_row: int
    rows: int
    segmented: bool
    incremental: dict[str, bool]
    """For each amount that it has, whether rows hold changes rather than amounts to date."""

    def header(self, role: str | None) -> str | None:
        stand_ins = {"development": "valuation", "paid": "amount", "case_reserve": "amount"}
        return self.headers.get(role or "") or self.headers.get(stand_ins.get(role or "", ""))


def headers_by_role(table: RawTable, layout: Layout) -> dict[str, str]:
    headers = {role: table.headers[i] for role, i in layout.columns.items()}
    if layout.segment:
        headers["segment"] = "+".join(table.headers[i] for i in layout.segment)
    return headers


def not_data(table: RawTable, key: int) -> str:
    """SQL that tells which of `NOT_DATA` a row with no usable date is, if any."""
    cells = [f"trim(c{i}::varchar)" for i in range(len(table.headers))]
    # A total loss is a claim, not a total.
    labels = [f"replace(lower({cell}), 'total loss', '')" for cell in cells]
    totals = " or ".join(f"regexp_matches({label}, {literal(TOTAL)})" for label in labels)
    row = f"concat({', '.join(cells)})"
    return (
        f"case when {row} in ({literals(['', '```'])}) then 'blank' "
        f"when {cells[key]} = {literal(table.headers[key] or '?')} then 'repeated header' "
        f"when {row} = {cells[0]} and regexp_matches({row}, {literal(_NOTE)}) then 'note' "
        f"when regexp_full_match({row}, '-{{9,}}') then 'ruled' "
        f"when {totals} then 'total' end"
    )
