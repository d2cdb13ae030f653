"""Which segments the workbook gives in detail, so that it stays quick to write and to open."""

from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

from ..report.names import counted
from ..report.record import Record
from ..report.rows import Row, segment_rows
from ..report.stored import Only
from ..report.totals import size

SEGMENTS, TRIANGLE_CELLS = 10, 3_000
"""The most that get formulas and other detail, unless `report.detailed_segments` says how many."""
ORIGINS = 2_500
"""The most that the lists of triangles, factors, methods and models cover."""


class Chosen(NamedTuple):
    segments: list[str]
    among: int
    wholes: list[str]
    """The split segments of which any of them is a part."""

    @property
    def only(self) -> Only:
        return None if len(self.segments) == self.among else [*self.segments, *self.wholes]

    def remark(self, cure: str) -> str:
        """To follow a sheet's description. Empty if no segment is left out."""
        only = f". Only {counted(len(self.segments), 'segment')} of {self.among:,}; {cure}"
        return only if len(self.segments) < self.among else ""


def detailed(record: Record) -> Chosen:
    if wanted := _wanted(record):
        return _first(record, wanted)
    cells = {name: len(rows) for name, rows in segment_rows(record.table("triangles")).items()}
    return _first(record, min(_fitting(record, cells, TRIANGLE_CELLS), SEGMENTS))


def by_origin(record: Record) -> Chosen:
    """At least the detailed segments."""
    origins = {
        name: len(rows) - 1 for name, rows in segment_rows(record.table("ultimates")).items()
    }
    return _first(record, max(_fitting(record, origins, ORIGINS), _wanted(record) or 0))


def _first(record: Record, number: int) -> Chosen:
    ranked = _ranked(record)
    wholes = [record.parts[name].of for name in ranked[:number] if name in record.parts]
    return Chosen(ranked[:number], len(ranked), wholes)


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


def _fitting(record: Record, sizes: Mapping[str | None, int], room: int) -> int:
    """How many there is room for, and at least one."""
    used = accumulate(sizes.get(segment, 0) for segment in _ranked(record))
    return max(sum(total <= room for total in used), 1)
