"""The first screen of the workbook and of the printed summary: the number, and what it is."""

from collections.abc import Iterator
from typing import NamedTuple

import pyarrow.compute as pc

from .basis import coverage
from .names import counted, long_date, ordinal
from .record import Record
from .rows import TOTAL, Row, amount_text

_ROLLED = {
    "hold_ultimates": "holding its ultimates",
    "expected_emergence": "with actual less expected added to its ultimates",
}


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
            Fact("Ultimate", whole["ultimate"], rolling(record) or "From the picked methods."),
            Fact("IBNR", whole["ibnr"], "Ultimate less incurred."),
            Fact("Reserve", None, whole["note"] or "It cannot be given without paid amounts."),
        ]
        if whole["fresh_gap"] is not None:
            fresh = whole["ultimate"] + whole["fresh_gap"]
            facts.append(Fact("Fresh estimate", fresh, "The ultimate that a review would give."))
        if whole["net_ultimate"] is not None:
            facts.insert(1, Fact("Net ultimate", whole["net_ultimate"], "After reinsurance."))
    else:
        facts = [
            Fact("Reserve", whole["reserve"], _meaning(record)),
            _range(whole),
            *_net(whole),
            *_fresh(whole),
            *_blend(record),
            *_tail(record),
        ]
    return [*facts, *_booked(record.summary[0] if whole["booked"] is None else whole)]


def rolling(record: Record) -> str | None:
    """In a rolled month, from which review, and how."""
    if record.review is None:
        return None
    how = _ROLLED[record.manifest["settings"]["roll_forward"]["method"]]
    afresh = sum(
        row["fresh_gap"] is None and row["reserve"] is not None for row in record.summary[1:]
    )
    but = f", but for {counted(afresh, 'segment')}" * bool(afresh)
    return f"Rolled forward from the review of {long_date(record.review['valuation'])}, {how}{but}."


def _meaning(record: Record) -> str:
    rolled = rolling(record)
    what = "As picked, undiscounted" if record.whole["picked"] else "Best estimate, undiscounted"
    what = f"{rolled} Undiscounted" if rolled else what
    what += ", gross of reinsurance" * (record.whole["net"] is not None)
    words = f"{what}. {coverage(record)[record.whole['segment']]}"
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


def _beside(gap: float, row: Row) -> str:
    return f"{amount_text(abs(gap), row)} {'below' if gap < 0 else 'above'}"


def fresh_estimate(row: Row) -> str | None:
    """For a row of the totals that is rolled forward."""
    if row["fresh_reserve"] is None:
        return None
    words = f"A review today, with the same settings, would be {_beside(row['fresh_gap'], row)}"
    if amount_text(since := row["fresh_gap_since"], row) == amount_text(0, row):
        return f"{words} the rolled reserve."
    return (
        f"{words} the rolled reserve: {_beside(row['fresh_gap'] - since, row)} on the reviewed "
        f"origins, and {_beside(since, row)} on those opened since."
    )


def _fresh(row: Row) -> Iterator[Fact]:
    if words := fresh_estimate(row):
        yield Fact("Fresh estimate", row["fresh_reserve"], words)


def _blend(record: Record) -> Iterator[Fact]:
    row = record.whole
    if (blend := row["blend_reserve"]) is None:
        return
    what = "The rolled reserve is" if record.review else "The picks are"
    words = f"{what} {_beside(row['reserve'] - blend, row)} it"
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
    words = f"{_beside(row['margin'], row)} the indicated reserve"
    if row["booked_percentile"] is not None:
        words += f", and enough in {row['booked_percentile']:.0%} of simulations"
    yield Fact("Booked", row["booked"], f"{words}.")
