"""Where the published reserve stops at the triangle's last age, and what that leaves out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pyarrow.compute as pc

from ...models.methods import METHODS

if TYPE_CHECKING:
    from .record import Record

_TAIL = pc.field("to_development").is_null()


def omissions(record: Record) -> dict[str | None, dict[str, Any]]:
    """For each such segment, that age (`stops_at`) and the case reserves there (`left_out`).

    The blend and its models stop there if they have no tail, and a method on paid does unless a
    paid tail is selected. A method on incurred, or a typed ultimate, allows for case reserves.
    """
    tails = {row["segment"]: row for row in record.rows("factors", _TAIL)}
    untailed = {segment for segment, row in tails.items() if row["source"] == "none"}
    plain_paid = _TAIL & (pc.field("basis") == "paid") & (pc.field("source") == "none")
    untailed_paid = set(record.table("patterns", plain_paid)["segment"].to_pylist())
    totals = record.by_segment("tail", pc.field("origin").is_null())

    picked = record.rows("pick_weights")
    segments = {row["segment"] for row in picked}
    left_out = {s: totals.get(s, {}).get("left_out") for s in untailed - segments}
    rows = record.rows("tail", pc.field("segment").isin(segments)) if segments else []
    still_open = {(row["segment"], row["origin"]): row["case_reserve"] for row in rows}
    for row in picked:
        segment, source = row["segment"], row["source"]
        if source in METHODS:
            stops = "paid" in source.split("_") and segment in untailed_paid
        else:
            stops = source != "typed" and segment in untailed
        # An automatic tail of nothing says that the book has finished by then.
        finished = segment not in untailed and tails[segment]["factor"] == 1
        if stops and row["weight"] > 0 and not finished:
            share = row["weight"] * (still_open.get((segment, row["origin"])) or 0)
            left_out[segment] = (left_out.get(segment) or 0) + share
    found = {
        segment: {"stops_at": tails[segment]["development"], "left_out": amount}
        for segment, amount in left_out.items()
    }
    # A split segment stops where its main part does.
    mains = ((name, part) for name, part in record.parts.items() if part.stored_as == part.of)
    return found | {part.of: found[name] for name, part in mains if name in found}
