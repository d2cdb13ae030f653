"""What could change the reserve or needs a decision, in the order to read it.

How the figures were made is no part of it: see `basis.notes`.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import pyarrow.compute as pc

from ....data_contracts.messages import MATERIAL, Message, Severity
from ...ingest.findings import place
from .moves import OF_ESTIMATE, STEPS, cause, main_step
from .names import sentence
from .record import Record
from .rows import PORTFOLIO, TOTAL, Row, amount_text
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
_TO_DO = {
    "payments_outside_range": "Look for a large settlement, a backlog or missing payments.",
    "reserve_moved": "Check that before you book it.",
    "weights_moved": "Compare their reserves under Models, and pick a method if they differ.",
    "model_stopped": "Check whether the input has lost a column.",
    "history_restated": "Ask why the past has changed.",
    "input_shrank": "Check that the extract is whole.",
    "no_reserve": "Pick a method or an ultimate.",
    "pick_far_out": "Confirm the picks, or change them.",
}
"""For the alerts that say only what was found."""
LARGE_MOVE = 0.25
"""A segment's reserve that changes by this share, and not by payments, needs explaining."""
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
    ranked = sorted([*_alerts(record), *rest], key=lambda point: _rank(point, point.amount))
    return sorted(_joined(record, ranked), key=lambda point: _rank(point, point.amount))


def _joined(record: Record, ranked: list[Message]) -> Iterator[Message]:
    """Negative IBNR in several origins of a segment is one question about its case reserves."""
    alike: dict[object, list[Message]] = {}
    for k, point in enumerate(ranked):
        joins = point.kind == "negative_ibnr" and point.origin and point.amount
        alike.setdefault(point.segment if joins else k, []).append(point)
    for first, *others in alike.values():
        if not others:
            yield first
            continue
        row = record.totals[first.segment]
        amounts = {p.origin: p.amount for p in others if p.origin and p.amount}
        also = ", ".join(
            f"{record.origin(first.segment, origin)} ({amount_text(amount / row['rate'], row)})"
            for origin, amount in amounts.items()
        )
        total = (first.amount or 0) + sum(amounts.values())
        yield replace(first, words=f"{first.words} Likewise {also}.", amount=total)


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


def _stake(record: Record, row: Row) -> float | None:
    return abs(row["amount"] or 0) * record.rate(row["segment"]) or None


def _alerts(record: Record) -> Iterator[Message]:
    walks = record.by_segment("walk", TOTAL)
    shown = {part.stored_as: name for name, part in record.parts.items()}
    named = set(record.wholes("attention")["kind"].to_pylist())
    for row in record.rows("alerts"):
        kind, segment = row["kind"], row["segment"]
        if row["part"] and kind not in named:  # The words of those name their part.
            segment = shown.get(segment, segment)
        words = [row["message"], _TO_DO.get(kind)]
        if kind == "reserve_moved" and (walk := walks.get(segment)):
            words.insert(1, cause(record, walk, main_step(walk, OF_ESTIMATE)))
        yield Message(
            row["severity"],
            kind,
            " ".join(filter(None, words)),
            segment,
            origin=row["origin"],
            amount=_stake(record, row),
        )


def _data(record: Record) -> Iterator[Message]:
    for row in record.rows("findings", pc.field("severity") == "warning"):
        where = (row[name] for name in ("segment", "file", "row", "column"))
        yield Message("data", row["check"], sentence(row["message"]), *where)


def _reviews(record: Record) -> Iterator[Message]:
    alerted = {(row["kind"], row["segment"], row["origin"]) for row in record.rows("alerts")}
    for row in record.wholes("attention").to_pylist():
        if (row["kind"], row["segment"], row["origin"]) not in alerted:
            about = row["kind"], row["message"], row["segment"]
            yield Message("review", *about, origin=row["origin"], amount=_stake(record, row))
    for row in record.summary:
        if row["note"] and row["reserve"] is None:
            yield Message("review", NO_RESERVE, row["note"], row["segment"])
    for row in record.summary[1:]:
        yield from _doubts(row)
    for walk in record.wholes("walk", TOTAL & ~PORTFOLIO).to_pylist():
        names = (walk["segment"], *[None] * (len(record.segments) == 1))
        explained = any(("reserve_moved", name, None) in alerted for name in names)
        yield from _large_move(record, walk, OF_ESTIMATE * explained)


def _large_move(record: Record, walk: Row, explained: Collection[str]) -> Iterator[Message]:
    """Whether or not chance explains it, a reader will ask."""
    if not (row := record.totals.get(walk["segment"])) or not row["change"] or not row["opening"]:
        return
    change, step = row["change"], main_step(walk)
    stake = abs(change) * row["rate"]
    large = abs(change / row["opening"]) > LARGE_MOVE and stake > MATERIAL * size(record.summary[0])
    if large and step not in ("payments", *explained):
        words = (
            f"The reserve {'rose' if change > 0 else 'fell'} by {amount_text(abs(change), row)} "
            f"({abs(change / row['opening']):.0%}), mostly from {STEPS[step].lower()}. "
            f"{cause(record, walk, step)} {_TO_DO['reserve_moved']}"
        )
        yield Message("review", "large_move", words, row["segment"], amount=stake)


def _doubts(row: Row) -> Iterator[Message]:
    """What the totals of a segment say against themselves."""
    cv = row["cv"]
    if cv is not None and cv > 1 and row["reserve"] > _ROUNDING * abs(row["paid"]):
        message = (
            f"The standard error is {cv:.0%} of the reserve, so the best estimate says little. "
            "Compare it with a benchmark, or with the case reserves."
        )
        yield Message("review", "wide_range", message, row["segment"])
