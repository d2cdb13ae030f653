"""What a reader should know before relying on the reserve, in the order to read it."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

import pyarrow.compute as pc

from ..ingest.findings import place
from .record import Record
from .rows import Row
from .totals import size

Severity = Literal["critical", "warning", "data", "review"]

LABELS: dict[Severity, str] = {
    "critical": "Critical",
    "warning": "Alert",
    "data": "Data",
    "review": "Review",
}
_URGENT = {
    "negative_reserve",
    "late_history",
    "paid_falls",
    "looks_incremental",
    "looks_cumulative",
    "time_zone",
    "file_not_read",
    "sheet_not_read",
}
"""Alerts and checks on the data that can mean that the whole figure is wrong."""
_ROUNDING = 1e-9


class Point(NamedTuple):
    severity: Severity
    kind: str
    """Points of one kind differ only in their segment, origin or figures."""
    segment: str | None
    message: str
    amount: float | None = None
    """At stake, without its sign, in the reporting currency."""
    origin: int | str | None = None
    source: str | None = None
    """The file, row and column of a warning about the data."""
    urgent: bool = False
    """It comes before any amount."""


class Group(NamedTuple):
    """Points of one kind, under the foremost of them."""

    first: Point
    others: int
    amount: float | None

    def text(self, with_segment: bool) -> str:
        first = self.first
        where = first.source or (with_segment and first.segment) or ""
        if self.others:
            where = f"{where or 'This'} and {self.others:,} more like it"
        return f"{where}: {first.message}" if where else first.message


def points(record: Record) -> list[Point]:
    """Urgent points, then the largest amounts at stake, then the rest by seriousness."""
    sizes = {segment: size(row) for segment, row in record.totals.items()}
    rest = sorted([*_data(record), *_reviews(record)], key=lambda p: -sizes.get(p.segment, 0))
    return sorted([*_alerts(record), *rest], key=lambda point: _rank(point, point.amount))


def grouped(ranked: Iterable[Point]) -> list[Group]:
    """In the same order, by the amount of each kind in all."""
    kinds: dict[tuple[str, str], list[Point]] = {}
    for point in ranked:
        kinds.setdefault((point.severity, point.kind), []).append(point)
    groups = [
        Group(same[0], len(same) - 1, sum(point.amount or 0 for point in same) or None)
        for same in kinds.values()
    ]
    return sorted(groups, key=lambda group: _rank(group.first, group.amount))


def _rank(point: Point, amount: float | None) -> tuple[bool, float, int]:
    return not point.urgent, -(amount or 0), list(LABELS).index(point.severity)


def _gist(message: str) -> str:
    return re.sub(r"-?\d[\d.,-]*", "", message)


def _alerts(record: Record) -> Iterator[Point]:
    for row in record.rows("alerts"):
        severity, message = row["severity"], row["message"]
        urgent = severity == "critical" or row["kind"] in _URGENT
        yield Point(severity, _gist(message), row["segment"], message, urgent=urgent)


def _data(record: Record) -> Iterator[Point]:
    for row in record.rows("findings", pc.field("severity") == "warning"):
        source = place(row["file"], row["row"], row["column"]) or None
        point = Point("data", _gist(row["message"]), row["segment"], row["message"], source=source)
        yield point._replace(urgent=row["check"] in _URGENT)


def _reviews(record: Record) -> Iterator[Point]:
    found = record.wholes("attention").to_pylist()
    for row in found:
        origin = row["origin"] and record.origin(row["segment"], row["origin"])
        amount = abs(row["amount"] or 0) * record.rate(row["segment"]) or None
        yield Point("review", row["kind"], row["segment"], row["message"], amount, origin)

    said = {(row["segment"], row["message"]) for row in found}
    notes = record.rows("notes", pc.field("model").is_null())
    remarks = [(row["segment"], row["note"]) for row in record.summary if row["note"]]
    for segment, message in remarks + [(row["segment"], row["message"]) for row in notes]:
        if (segment, message) not in said:
            yield Point("review", _gist(message.partition(":")[0]), segment, message)
    for row in record.summary[1:]:
        yield from _doubts(row)


def _doubts(row: Row) -> Iterator[Point]:
    """What the totals of a segment say against themselves."""
    case_reserve, ibnr, cv = row["case_reserve"], row["ibnr"], row["cv"]
    if ibnr is not None and (case_reserve or 0) > 0 and (short := -ibnr / case_reserve) >= 0.01:
        message = f"The reserve is {short:.0%} below the case reserves, so IBNR is negative."
        yield Point("review", "negative_ibnr", row["segment"], message, -ibnr * row["rate"])
    if cv is not None and cv > 1 and row["reserve"] > _ROUNDING * abs(row["paid"]):
        message = (
            f"The standard error is {cv:.0%} of the reserve, so the best estimate says little."
        )
        yield Point("review", "wide_range", row["segment"], message)
