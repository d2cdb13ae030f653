"""The first screen of the workbook and of the printed summary: the number, and what it is."""

from collections.abc import Iterator
from typing import NamedTuple

import pyarrow.compute as pc

from .basis import coverage
from .names import counted, ordinal
from .record import Record
from .rows import TOTAL, Row, amount_text


class Fact(NamedTuple):
    label: str
    amount: float | None
    words: str = ""


def headline(record: Record) -> list[Fact]:
    whole = record.whole
    if whole["ultimate"] is None:
        return [Fact("Reserve", None, "None: no model could be used.")]
    if whole["reserve"] is None:
        facts = [
            Fact("Ultimate", whole["ultimate"], "From the picked methods."),
            Fact("IBNR", whole["ibnr"], "Ultimate less incurred."),
            Fact("Reserve", None, whole["note"] or "It cannot be given without paid amounts."),
        ]
        if whole["net_ultimate"] is not None:
            facts.insert(1, Fact("Net ultimate", whole["net_ultimate"], "After reinsurance."))
    else:
        facts = [
            Fact("Reserve", whole["reserve"], _meaning(record)),
            _range(whole),
            *_net(whole),
            *_blend(record),
            *_tail(record),
        ]
    return [*facts, *_booked(record.summary[0] if whole["booked"] is None else whole)]


def _meaning(record: Record) -> str:
    what = "As picked" if record.whole["picked"] else "Best estimate"
    what += ", gross of reinsurance" * (record.whole["net"] is not None)
    words = f"{what}, undiscounted. {coverage(record)[record.whole['segment']]}"
    if missing := sum(row["reserve"] is None for row in record.summary[1:]):
        words += f" It leaves out {counted(missing, 'segment')} with no reserve."
    return words


def _range(row: Row) -> Fact:
    if row["p05"] is None or (row["reserve"] and not row["sd"]):
        return Fact("Standard error", None, "No range can be given: the data shows too little.")
    low, high = (amount_text(row[end], row) for end in ("p05", "p95"))
    return Fact("Standard error", row["sd"], f"The 90% range is {low} to {high}.")


def _net(row: Row) -> Iterator[Fact]:
    if row["net"] is None:
        return
    words = f"After {amount_text(row['ceded'], row)} ceded."
    if row["net_p05"] is not None:
        low, high = (amount_text(row[end], row) for end in ("net_p05", "net_p95"))
        words += f" The 90% range is {low} to {high}."
    yield Fact("Net reserve", row["net"], words)


def _blend(record: Record) -> Iterator[Fact]:
    row = record.whole
    if (blend := row["blend_reserve"]) is None:
        return
    gap = row["reserve"] - blend
    words = f"The picks are {amount_text(abs(gap), row)} {'below' if gap < 0 else 'above'} it"
    if row["pick_percentile"] is not None:
        words += f", {ordinal(row['pick_percentile'])}"
    yield Fact("Blend of models", blend, f"{words}.")


def _tail(record: Record) -> Iterator[Fact]:
    tails = record.wholes(
        "tail", TOTAL & ((pc.field("method") != "none") | (pc.field("amount") != 0))
    ).to_pylist()
    if not tails or record.whole["tail"] is None:
        return
    if len(record.segments) == 1:
        words = tails[0]["basis"]
    else:
        some = counted(sum(bool(row["amount"]) for row in tails), "segment")
        words = f"Paid after the triangle's last age, in {some}."
    yield Fact("Tail, in the reserve", record.whole["tail"], words)


def _booked(row: Row) -> Iterator[Fact]:
    if row["booked"] is None or row["margin"] is None:
        return
    side = "below" if row["margin"] < 0 else "above"
    words = f"{amount_text(abs(row['margin']), row)} {side} the indicated reserve"
    if row["booked_percentile"] is not None:
        words += f", and enough in {row['booked_percentile']:.0%} of simulations"
    yield Fact("Booked", row["booked"], f"{words}.")
