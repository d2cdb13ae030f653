"""Why a reserve moved: the step of the walk, and the segment, origin and claim behind it."""

from collections.abc import Sequence

import pyarrow.compute as pc

from .record import Record
from .rows import PORTFOLIO, TOTAL, Row, amount_text

STEPS = {
    "payments": "Payments",
    "restated": "Restated payments",
    "new_exposure": "New accidents",
    "experience": "Experience",
    "settings": "Changed settings",
    "weights": "Changed weights",
    "scope": "Change of scope",
}
OF_ESTIMATE = ("experience", "settings", "weights")
"""The steps by which the estimate for earlier accidents changes."""
SPANS = {"month": "Since the previous run", "quarter": "Quarter to date", "year": "Year to date"}
_NAMED_CLAIM = 0.2
"""A claim is named if it moved by this share of its origin's step."""


def main_step(walk: Row, steps: Sequence[str] = tuple(STEPS)) -> str:
    """The largest of those that go the way of their sum."""
    move = sum(walk[step] or 0 for step in steps)
    return max(steps, key=lambda step: (walk[step] or 0) * move)


def cause(record: Record, walk: Row, step: str) -> str:
    """Where most of one step lies. `walk` is the total of a segment, or of the portfolio."""
    way, segment, where = 1 if walk[step] > 0 else -1, walk["segment"], ""
    if segment is None:
        totals = record.wholes("walk", TOTAL & ~PORTFOLIO).to_pylist()
        segment = max(totals, key=lambda r: way * (r[step] or 0) * record.rate(r["segment"]))[
            "segment"
        ]
        where = f" of {segment}" * (len(totals) > 1)
    rows = record.wholes("walk", ~TOTAL, [segment]).to_pylist()
    if not rows or segment not in record.totals:
        return ""

    def signed(amount: float) -> str:
        return "+" * (amount > 0) + amount_text(amount, record.totals[segment])

    most = max(rows, key=lambda row: way * (row[step] or 0))
    words = f"Most is in {record.origin(segment, most['origin'])}{where} ({signed(most[step])})"
    if step in ("experience", "new_exposure"):
        claims = record.rows("claim_movements", pc.field("origin") == most["origin"], [segment])
        claim = max(claims, key=lambda row: way * row["change"], default=None)
        if claim and way * claim["change"] >= _NAMED_CLAIM * abs(most[step]):
            words += f", where claim {claim['claim_id']} moved by {signed(claim['change'])}"
    if step == "settings":
        notes = record.wholes("walk_detail", TOTAL, [segment])["note"].drop_null().to_pylist()
        return " ".join([f"{words}.", *notes])
    return f"{words}."
