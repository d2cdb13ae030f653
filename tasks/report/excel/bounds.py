"""Which segments the workbook gives in detail, so that it stays quick to write and to open."""

from collections.abc import Mapping
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ..names import counted
from ..record import Record
from ..rows import Row, segment_rows
from ..totals import size

SEGMENTS, TRIANGLE_CELLS = 10, 3_000
"""The most that get formulas and other detail, unless `report.detailed_segments` says how many."""
ORIGINS = 2_500
"""The most rows of a list that has a column for each model or method."""


class Chosen(NamedTuple):
    segments: list[str]
    among: int

    def rows(self, table: pa.Table) -> pa.Table:
        if len(self.segments) == self.among:
            return table
        return table.filter(pc.field("segment").isin(self.segments))

    def remark(self, cure: str) -> str:
        """To follow a sheet's description. Empty if no segment is left out."""
        only = f". Only {counted(len(self.segments), 'segment')} of {self.among:,}; {cure}"
        return only if len(self.segments) < self.among else ""


def detailed(record: Record) -> Chosen:
    if wanted := _wanted(record):
        return Chosen(_ranked(record)[:wanted], len(_reserved(record)))
    cells = {name: len(rows) for name, rows in segment_rows(record.table("triangles")).items()}
    return Chosen(_within(record, cells, TRIANGLE_CELLS)[:SEGMENTS], len(_reserved(record)))


def by_origin(record: Record) -> Chosen:
    """At least the detailed segments."""
    origins = {
        name: len(rows) - 1 for name, rows in segment_rows(record.table("ultimates")).items()
    }
    number = max(len(_within(record, origins, ORIGINS)), _wanted(record) or 0)
    return Chosen(_ranked(record)[:number], len(_reserved(record)))


def _wanted(record: Record) -> int | None:
    return record.manifest["settings"].get("report", {}).get("detailed_segments")


def _reserved(record: Record) -> list[Row]:
    """What the models and methods are given: each segment, or else its parts."""
    split = {part.of for part in record.parts.values()}
    return [row for name, row in record.totals.items() if name is not None and name not in split]


def _ranked(record: Record) -> list[str]:
    """Picked segments first, and then the largest."""
    rows = sorted(_reserved(record), key=lambda row: (not row["picked"], -size(row)))
    return [row["segment"] for row in rows]


def _within(record: Record, sizes: Mapping[str | None, int], room: int) -> list[str]:
    """As many as there is room for, and at least one."""
    kept: list[str] = []
    for segment in _ranked(record):
        if (room := room - sizes.get(segment, 0)) < 0 and kept:
            break
        kept.append(segment)
    return kept
