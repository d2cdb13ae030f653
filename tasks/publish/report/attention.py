"""What a reader should know before relying on the reserve, in the order to read it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pyarrow.compute as pc

from ....data_contracts.messages import Message, Severity
from ...ingest.findings import place
from .record import Record
from .rows import Row
from .totals import size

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
NO_RESERVE = "not_reserved"


class Group(NamedTuple):
    """Messages of one kind, under the foremost of them."""

    first: Message
    others: int
    amount: float | None

    def text(self, with_segment: bool) -> str:
        first = self.first
        where = place(first.file, first.row, first.column) or (with_segment and first.segment) or ""
        if self.others:
            where = f"{where or 'This'} and {self.others:,} more like it"
        return f"{where}: {first.words}" if where else first.words


def points(record: Record) -> list[Message]:
    """Urgent ones, then the largest amounts at stake, then the rest by seriousness.

    Their amounts have no sign, and are in the reporting currency.
    """
    sizes = {segment: size(row) for segment, row in record.totals.items()}
    rest = sorted([*_data(record), *_reviews(record)], key=lambda p: -sizes.get(p.segment, 0))
    return sorted([*_alerts(record), *rest], key=lambda point: _rank(point, point.amount))


def grouped(ranked: Iterable[Message]) -> list[Group]:
    """In the same order, by the amount of each kind in all."""
    kinds: dict[tuple[str, str], list[Message]] = {}
    for point in ranked:
        kinds.setdefault((point.severity, point.kind), []).append(point)
    groups = [
        Group(same[0], len(same) - 1, sum(point.amount or 0 for point in same) or None)
        for same in kinds.values()
    ]
    return sorted(groups, key=lambda group: _rank(group.first, group.amount))


def is_urgent(point: Message) -> bool:
    """Whether it comes before any amount."""
    return point.severity == "critical" or point.kind in _URGENT


def _rank(point: Message, amount: float | None) -> tuple[bool, float, int]:
    return not is_urgent(point), -(amount or 0), list(LABELS).index(point.severity)


def _alerts(record: Record) -> Iterator[Message]:
    for row in record.rows("alerts"):
        yield Message(
            row["severity"], row["kind"], row["message"], row["segment"], origin=row["origin"]
        )


def _data(record: Record) -> Iterator[Message]:
    for row in record.rows("findings", pc.field("severity") == "warning"):
        where = (row[name] for name in ("segment", "file", "row", "column"))
        yield Message("data", row["check"], row["message"], *where)


def _reviews(record: Record) -> Iterator[Message]:
    alerted = {(row["kind"], row["segment"], row["origin"]) for row in record.rows("alerts")}
    for row in record.wholes("attention").to_pylist():
        if (row["kind"], row["segment"], row["origin"]) not in alerted:
            amount = abs(row["amount"] or 0) * record.rate(row["segment"]) or None
            about = row["kind"], row["message"], row["segment"]
            yield Message("review", *about, origin=row["origin"], amount=amount)
    for row in record.summary:
        if row["note"]:
            kind = NO_RESERVE if row["reserve"] is None else "weighting"
            yield Message("review", kind, row["note"], row["segment"])
    for number, row in enumerate(record.rows("notes", pc.field("model").is_null())):
        # Before 0.3.0, a note had no kind.
        yield Message("review", row["kind"] or f"note {number}", row["message"], row["segment"])
    for row in record.summary[1:]:
        yield from _doubts(row)


def _doubts(row: Row) -> Iterator[Message]:
    """What the totals of a segment say against themselves."""
    cv = row["cv"]
    if cv is not None and cv > 1 and row["reserve"] > _ROUNDING * abs(row["paid"]):
        message = (
            f"The standard error is {cv:.0%} of the reserve, so the best estimate says little."
        )
        yield Message("review", "wide_range", message, row["segment"])
