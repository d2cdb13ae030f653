"""What is remembered of a table once it is read."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ...data_contracts.errors import Refused
from ...data_contracts.segments import SEPARATOR, SegmentKey
from ..runtime.by_segment import BySegment
from .engine import Connection, literal, literals
from .layouts.headers import Layout
from .layouts.loose import UNDERWRITING, words
from .raw import RawTable, Stated

if TYPE_CHECKING:
    import pandas as pd

TOTAL = r"(?i)^\W*((grand |sub-? ?)?total[es]?|totaux|sum|summe|gesamt)\b|\btotals?\W*$"
_NOTE = r"(?i)^([#*]\W|(source|notes?) ?:|\(\d+ rows?\b|end of (report|file|data))"
_BASES = {
    "accident": "(accident|acc|loss|occurrence) (year|yr|quarter|month|period|date)|ay",
    "underwriting": UNDERWRITING,
    "report": "(report|reporting|notification) (year|yr|quarter)",
}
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
    keys: Mapping[str, SegmentKey]
    basis: str | None = None
    """What its origins go by, if its headers say: `accident`, `underwriting` or `report`."""
    stated: Stated | None = None
    renamed: Mapping[str, str] = field(default_factory=dict)
    """New names of segments that a ledger's staged rows still hold under their old ones."""

    def header(self, role: str | None) -> str | None:
        stand_ins = {"development": "valuation", "paid": "amount", "case_reserve": "amount"}
        return self.headers.get(role or "") or self.headers.get(stand_ins.get(role or "", ""))


@dataclass(frozen=True)
class StagedTable:
    """One table's typed rows: a staged file for a ledger, otherwise a frame."""

    source: Source
    rows: Path | pd.DataFrame


def segment_keys(
    connection: Connection, table: RawTable, layout: Layout, names: Iterable[str]
) -> BySegment[SegmentKey]:
    """The levels of each of these segments."""
    columns = tuple(table.headers[i] for i in layout.segment)
    by_column = None if table.component else layout.columns.get("component")
    parts = [*layout.segment, *([] if by_column is None else [by_column])]
    width = max(len(columns), 1) + (by_column is not None)
    bare = (
        x.removesuffix(f"{SEPARATOR}{table.component}") if table.component else x for x in names
    )
    levels = [
        tuple(name.rsplit(SEPARATOR, -1 if columns and width > 1 else width - 1)) for name in bare
    ]
    if any(len(values) != width for values in levels):  # A value holds the separator.
        texts = ", ".join(map(table.text, parts))
        found = connection.execute(f"select distinct {texts} from {table.relation} order by all")
        levels = [values for values in found.fetchall() if None not in values]

    def key_of(values: tuple[str, ...]) -> SegmentKey:
        own, component = (
            (values, table.component) if by_column is None else (values[:-1], values[-1])
        )
        return SegmentKey(own if columns else SegmentKey.named(own[0]).levels, columns, component)

    keys = BySegment[SegmentKey]()
    for key in map(key_of, levels):
        if (other := keys.setdefault(key.name, key)) != key:
            raise Refused(
                f"{table.name}: segments {other.levels} and {key.levels} would both be named "
                f"'{key.name}'; change one of the values"
            )
    return keys


def named_basis(table: RawTable, header: str) -> str | None:
    """The basis that an origin's header speaks of, or failing that, the table's titles."""
    for text in map(words, (header, *table.titles, table.sheet or "")):
        for basis, names in _BASES.items():
            if re.search(rf"\b({names})\b", text):
                return basis
    return None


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
