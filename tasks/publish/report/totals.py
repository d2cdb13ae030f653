"""One row of figures for the portfolio, for each segment and for each part."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pyarrow.compute as pc

from ....data_contracts.tables import SCHEMAS
from ....models.numerics.draws import percentiles
from .rows import BLEND, TOTAL, Row

if TYPE_CHECKING:
    from .record import Record


def totals(record: Record) -> dict[str | None, Row]:
    """The columns of `ultimates`, and those of other tables that belong on a first screen."""
    ultimates = record.by_segment("ultimates", TOTAL)
    ranges = {row["segment"]: row for row in record.ranges.filter(TOTAL).to_pylist()}
    if len(record.portfolio_draws):
        low, high = percentiles(record.portfolio_draws, (0.05, 0.95)).tolist()
        ranges[None] = {"p05": low, "p95": high}
    picks, booked = record.by_segment("picks", TOTAL), record.by_segment("booked", TOTAL)
    picked = {*picks, *(s for s, row in ranges.items() if row.get("model") == "pick")}
    blends = record.by_segment("reserves", TOTAL & BLEND)
    omitted, net, fresh = _omissions(record), _net(record), _fresh_gaps(record)
    sources = {
        "p05": (ranges, "p05"),
        "p95": (ranges, "p95"),
        "opening": (record.by_segment("walk", TOTAL), "opening"),
        "risk_adjustment": (record.by_segment("risk_adjustment"), "risk_adjustment"),
        "one_year_loss": (record.by_segment("one_year", TOTAL), "loss"),
        "note": (record.calendars, "note"),
        "tail": (record.by_segment("tail", TOTAL), "amount"),
        "stops_at": (omitted, "stops_at"),
        "left_out": (omitted, "left_out"),
        "blend_reserve": ({s: blends[s] for s in picked & blends.keys()}, "mean"),
        "pick_percentile": (picks, "percentile"),
        "fresh_gap": (fresh, "all"),
        "fresh_gap_since": (fresh, "since"),
        "booked": (booked, "booked"),
        "margin": (booked, "margin"),
        "booked_percentile": (booked, "percentile"),
        **{name: (net, name) for name in ("ceded", "net", "net_p05", "net_p95", "net_ultimate")},
    }
    rows: dict[str | None, Row] = {}
    for segment in (None, *record.segments, *record.parts):
        row = ultimates.get(segment) or dict.fromkeys(SCHEMAS["ultimates"].names)
        row |= {name: of.get(segment, {}).get(key) for name, (of, key) in sources.items()}
        reserve, opening, sd = row["reserve"], row["opening"], row["sd"]
        rows[segment] = row | {
            "segment": segment,
            "picked": segment in picked,
            "incurred": None if row["ibnr"] is None else row["ultimate"] - row["ibnr"],
            "cv": sd / reserve if sd is not None and reserve and reserve > 0 else None,
            "change": None if reserve is None or opening is None else reserve - opening,
            "currency": record.currency(segment),
            "rate": record.rate(segment),
        }
    rows[None] |= _added_up([rows[segment] for segment in record.segments])
    for row in rows.values():
        known = row["reserve"] is not None and row["fresh_gap"] is not None
        row["fresh_reserve"] = row["reserve"] + row["fresh_gap"] if known else None
    return rows


def size(row: Row) -> float:
    """For ranking, in the reporting currency."""
    return abs(row["reserve"] or 0) * row["rate"]


def _omissions(record: Record) -> dict[str | None, Row]:
    """Where a reserve stops at the last age: that age, and the case reserves there."""
    tails = record.by_segment("tail", TOTAL)
    # Before 0.3.0, `tail` did not say; and before 0.2.0 there were only the factors.
    untailed = pc.field("to_development").is_null() & (pc.field("source") == "none")
    rows = {s: row | tails.get(s, {}) for s, row in record.by_segment("factors", untailed).items()}
    rows = {s: row for s, row in rows.items() if row.get("stops") is None}
    rows |= {s: row for s, row in tails.items() if row["stops"]}
    return {
        s: {"stops_at": r["development"], "left_out": r.get("left_out")} for s, r in rows.items()
    }


def _fresh_gaps(record: Record) -> dict[str | None, Row]:
    """In a rolled month, a fresh estimate less the published: in all, and on new origins."""
    gaps: dict[str | None, Row] = {}
    for row in record.wholes("roll_forward", ~TOTAL).to_pylist():
        own = gaps.setdefault(row["segment"], {"all": 0.0, "since": 0.0})
        if row["fresh_ultimate"] is not None and row["ultimate"] is not None:
            gap = row["fresh_ultimate"] - row["ultimate"]
            own["all"] += gap
            own["since"] += gap * (row["origin"] > row["review_valuation"])
    return gaps


def _net(record: Record) -> dict[str | None, Row]:
    whole = {row["basis"]: row for row in record.rows("rollups", pc.field("level") == 0)}
    portfolio = {basis: row["reserve"] for basis, row in whole.items()}
    portfolio |= {f"net_{name}": value for name, value in whole.get("net", {}).items()}
    return record.by_segment("net", TOTAL) | {None: portfolio}


def _added_up(segments: list[Row]) -> Row:
    """The portfolio's figures that no table holds."""
    reserved = [row for row in segments if row["reserve"] is not None]
    added: Row = {"picked": any(row["picked"] for row in segments)}
    for name in ("tail", "left_out", "fresh_gap", "fresh_gap_since"):
        known = [row[name] * row["rate"] for row in reserved if row[name] is not None]
        added[name] = sum(known) if known else None
    blends = [
        (row["blend_reserve" if row["picked"] else "reserve"], row["rate"]) for row in reserved
    ]
    if added["picked"] and blends and all(blend is not None for blend, _ in blends):
        added["blend_reserve"] = sum(blend * rate for blend, rate in blends)
    return added
