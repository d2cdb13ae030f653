"""What the page shows of the whole book, and of the review itself."""

from collections import defaultdict
from math import isclose, isfinite
from typing import Any

from ...tasks.publish.report.names import sentence
from ...tasks.publish.report.rows import decimals
from ...tasks.value.measures import incurred_to_date
from .effects import settle
from .session import Session

Row = dict[str, Any]
_ALERTS_OF_PICKS = ("pick_far_out", "pick_overtaken", "pick_not_applied", "event_overtaken")
"""The page works these out afresh, so a published run's may be out of date."""


def state(session: Session) -> Row:
    settle(session.draft, session.figures)
    draft, blends, previous = session.draft, session.blends, session.last_time.run
    needed = {change.id for change in draft.unexplained}
    changes = [
        change.model_dump(include={"id", "segment", "everywhere", "reason", "effect", "problem"})
        | {"words": draft.words(change), "needs_reason": change.id in needed}
        | {"kind": [change.segment, change.edits[0].set, change.effect.basis]}
        for change in draft.changes
    ]
    reasons = [change.reason for change in reversed(draft.changes)]
    reasons += [entry.values["reason"] for entry in draft.entries if entry.place is not None]
    return {
        "edition": session.edition,
        "valuation": session.book.valuation,
        "file": session.file.path.name,
        "options": session.options,
        "notice": session.notice,
        "segments": list(session.whole_of.items()),
        "previous": previous and {"valuation": previous.valuation, "run_id": previous.run_id},
        "changes": changes,
        "undone": draft.words(draft.undone[-1]) if draft.undone else None,
        "reasons": list(dict.fromkeys(filter(None, reasons))),
        "fitted": blends.fitted,
        "final": sum(map(session.figures.is_final, session.book.triangles)),
        "wholes": len(session.book.triangles),
    }


def totals(session: Session, name: str) -> Row:
    """Of a whole segment. Its parts are in it, and have no row of their own."""
    triangle, figures = session.book.triangles[name], session.figures.of(name)
    whole, done = session.draft.segments[name], session.blends.done.get(name)
    then = session.last_time.ultimates(name, triangle.grid).get(None, {})
    picked = any(part.picks for part in whole.parts)
    row: dict[str, Any] = {
        "segment": name,
        "currency": whole.exchange.currency,
        "rate": whole.exchange.rate,
        "paid": float(triangle.latest_paid.sum()),
        "incurred": float(incurred_to_date(triangle)[-1]),
        "ultimate": float(figures.ultimate.sum()),
        "reserve": figures.reserve,
        "picked": picked,
        "last_reserve": then.get("reserve"),
        "movement": session.last_time.movement(name, triangle.grid, figures.ultimate),
        "status": session.blends.status(name),
        "lags": session.figures.lags(name),
        "tail": figures.assessment and figures.assessment.tail,
        "error": done and done.error,
        "reviewed": session.reviewed(name),
    }
    if blend := figures.assessment and figures.assessment.whole:
        row |= {"blend": blend.mean[-1], "low": blend.low[-1], "high": blend.high[-1]}
        if picked:
            row["distance"] = figures.reserve - blend.mean[-1]
            row["percentile"] = blend.percentile[-1] if session.blends.is_settled(name) else None
    size = next((row[k] for k in ("paid", "incurred") if isfinite(row[k])), None)
    return row | {"decimals": decimals({"reserve": (size or 0) / 10, "paid": size, "ultimate": 0})}


def points(session: Session, rows: list[Row]) -> dict[str | None, list[Row]]:
    """What needs attention in these segments, and under None in the book as a whole."""
    found: dict[str | None, list[Row]] = defaultdict(list)
    limits = session.settings.monitoring
    for row in rows:
        own, assessment = found[row["segment"]], session.figures.of(row["segment"]).assessment
        if row["error"]:
            own.append({"severity": "critical", "message": f"The blend failed: {row['error']}"})
        if row["reserve"] < -1e-9 * abs(row["paid"]):
            own.append({"severity": "warning", "message": "The reserve is negative."})
        percentile = row.get("percentile")
        outside = percentile is not None and abs(percentile - 0.5) > limits.pick_range / 2
        if outside and abs(row["distance"]) > limits.materiality * abs(row["blend"]):
            message = f"The pick is outside the blend's {limits.pick_range:.0%} range."
            own.append({"severity": "warning", "message": message, "amount": row["distance"]})
        for one in assessment.messages if assessment else ():
            own.append({"severity": one.severity, "message": one.words, "amount": one.amount})
    for alert in session.runs.alerts:
        if alert["kind"] not in _ALERTS_OF_PICKS:
            message = f"When last published: {alert['message']}"
            whole = session.whole_of.get(alert["segment"])
            found[whole].append({"severity": alert["severity"], "message": message})
    for finding in session.book.tables["findings"].to_pylist():
        if finding["severity"] == "warning":
            point = {"severity": "data", "message": sentence(finding["message"])}
            found[session.whole_of.get(finding["segment"])].append(point)
    for own in found.values():
        own.sort(key=lambda point: point["severity"] == "note")
    return found


def overview(session: Session) -> Row:
    rows = [totals(session, name) for name in session.book.triangles]
    found = points(session, rows)

    def total(name: str) -> float | None:
        """In the reporting currency. None while a segment that could have the figure lacks it."""
        known = [r for r in rows if r.get(name) is not None and isfinite(r[name])]
        waiting = any(r["status"] == "waiting" and r not in known for r in rows)
        return sum(r["rate"] * r[name] for r in known) if known and not waiting else None

    names = ("paid", "incurred", "ultimate", "reserve", "blend", "distance", "movement")
    whole = session.draft.segments[rows[0]["segment"]]
    return {
        "rows": [row | {"points": found[row["segment"]]} for row in rows],
        "total": {name: total(name) for name in names},
        "currency": whole.exchange.reporting,
        "points": found[None],
    }


def sign_off(session: Session) -> Row:
    """The runs, and the segments in which the newest differs from the screen."""
    published, names = session.runs.ultimates, list(session.book.triangles)

    def differs(name: str) -> bool:
        then, now = published.get(name), float(session.figures.of(name).ultimate.sum())
        return isfinite(now) if then is None else not isclose(then, now, rel_tol=1e-9)

    final = [name for name in names if session.figures.is_final(name)]
    return {
        "runs": session.runs.listed,
        "store": str(session.runs.store.path),
        "different": [*filter(differs, final), *(published.keys() - set(names))],
        "unchecked": len(names) - len(final),
        "unreviewed": sum(session.reviewed(name) != "yes" for name in names),
    }
