"""What the page shows of the whole book, and of the review itself."""

from collections import Counter, defaultdict
from math import isclose, isfinite, nan
from typing import Any

from ...data_contracts.messages import Message
from ...tasks.publish.report.names import counted, sentence
from ...tasks.publish.report.rows import decimals
from ...tasks.value.measures import incurred_to_date, to_date
from ...tasks.value.picks import lacks_paid
from .effects import settle
from .session import Session
from .sheet import commentary

Row = dict[str, Any]
_ALERTS_OF_PICKS = (
    *("pick_far_out", "origin_far_out", "pick_reaches_origin", "fresh_estimate_differs"),
    *("pick_overtaken", "pick_not_applied", "event_overtaken", "negative_ibnr"),
    *("loss_ratio_far_out", "negative_reserve", "judgement_due", "not_rolled", "review_overdue"),
)
"""The page works these out afresh, so a published run's may be out of date."""


def state(session: Session) -> Row:
    settle(session.draft, session.figures)
    draft, blends, previous = session.draft, session.blends, session.last_time.run
    needed = {change.id for change in draft.unexplained}
    changes = [
        change.model_dump(include={"id", "segment", "everywhere", "reason", "effect", "problem"})
        | {"words": draft.words(change), "needs_reason": change.id in needed}
        | {"takes_reason": change.edits[0].set not in ("commentary", "confirmed")}
        | {"kind": [change.segment, change.edits[0].set, change.effect.basis]}
        for change in draft.changes
    ]
    reasons = [change.reason for change in reversed(draft.changes)]
    reasons += [entry.values.get("reason") for entry in draft.entries if entry.place is not None]
    return {
        "edition": session.edition,
        "valuation": session.book.valuation,
        "file": session.file.path.name,
        "options": session.options,
        "notice": session.notice,
        "segments": list(session.whole_of.items()),
        "previous": previous and {"valuation": previous.valuation, "run_id": previous.run_id},
        "rolled_from": draft.review and draft.review.valuation,
        "roll_method": (rolling := session.settings.roll_forward) and rolling.method,
        "preparer": session.preparer,
        "default_preparer": session.default_preparer,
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
    picked = any(one.is_picked for one in figures.valuation.parts.values())
    incurred, ceded = float(incurred_to_date(triangle)[-1]), session.figures.ceded(name)
    row: dict[str, Any] = {
        "segment": name,
        "currency": whole.exchange.currency,
        "rate": whole.exchange.rate,
        "paid": float(triangle.latest_paid.sum()),
        "incurred": incurred,
        "case_reserve": to_date(triangle).case_reserve[-1],
        "ibnr": figures.ultimate.sum() - incurred,
        "lacks_paid": lacks_paid(triangle),
        "reinsured": whole.is_reinsured,
        "ceded": ceded.reserve.sum() if ceded else nan if whole.is_reinsured else 0.0,
        "held": whole.held and whole.held.day,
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
    row["net"] = row["reserve"] - row["ceded"]
    if whole.held and figures.assessment and (rolled := figures.assessment.rolled):
        reviewed = [day <= whole.held.day for day in triangle.grid.origins]
        row["fresh"] = (rolled.fresh_ultimate - rolled.ultimate)[reviewed].sum()
    if blend := figures.assessment and figures.assessment.whole:
        row |= {"blend": blend.mean[-1], "low": blend.low[-1], "high": blend.high[-1]}
        if picked:
            row["distance"] = figures.reserve - blend.mean[-1]
            row["percentile"] = blend.percentile[-1] if session.blends.is_settled(name) else None
    size = next((row[k] for k in ("paid", "incurred") if isfinite(row[k])), None)
    return row | {"decimals": decimals({"reserve": (size or 0) / 10, "paid": size, "ultimate": 0})}


def points(session: Session, rows: list[Row]) -> dict[str | None, list[Row]]:
    """What needs attention in these segments, and under None in the book as a whole."""
    found: dict[str | None, list[Message]] = defaultdict(list)
    names = {row["segment"] for row in rows}
    for row in rows:
        own, assessment = found[row["segment"]], session.figures.of(row["segment"]).assessment
        if row["error"]:
            own.append(Message("critical", "failed", f"The blend failed: {row['error']}"))
        if row["reserve"] < -1e-9 * abs(row["paid"]):
            words = "The reserve is negative."
            own.append(Message("warning", "negative_reserve", words, amount=row["reserve"]))
        own += assessment.messages if assessment else ()
    parts = {None, *(part.name for name in names for part in session.book.parts[name])}
    due = Counter(age.segment for _, age in session.draft.ages(parts) if age.status == "due")
    for name, number in due.items():
        whose = " for all segments" * (name is None and len(session.book.triangles) > 1)
        whose += f" of {name}" * (name not in (None, *names))
        which = counted(number, "earlier judgement") + whose
        words = f"Confirm, change or drop {which}, under Judgement."
        whole = session.whole_of.get(name or "")
        found[whole].append(Message("review", "judgement_due", words))
    for one in session.draft.not_rolled:
        found[one.segment].append(one)
    for alert in session.runs.alerts:
        if alert["kind"] not in _ALERTS_OF_PICKS:
            about = alert["severity"], alert["kind"], f"When last published: {alert['message']}"
            whole = session.whole_of.get(alert["segment"])
            found[whole].append(Message(*about, amount=alert.get("amount")))
    for finding in session.book.tables["findings"].to_pylist():
        if finding["severity"] == "warning":
            point = Message("data", finding["check"], sentence(finding["message"]))
            found[session.whole_of.get(finding["segment"])].append(point)
    return {name: [*map(_point, sorted(found[name], key=_rank))] for name in (None, *names)}


def points_of(session: Session, row: Row) -> list[Row]:
    """Those of one segment, and those about the whole book's judgement, which is its too."""
    found = points(session, [row])
    general = [one for one in found[None] if one["kind"] in _ALERTS_OF_PICKS]
    return [*general, *found[row["segment"]]]


def _rank(one: Message) -> tuple[bool, bool, bool, float]:
    is_first = one.severity == "critical", one.kind == "judgement_due"
    return one.severity == "note", not is_first[0], not is_first[1], -abs(one.amount or 0)


def _point(one: Message) -> Row:
    return {"severity": one.severity, "kind": one.kind, "message": one.words, "amount": one.amount}


def overview(session: Session) -> Row:
    rows = [totals(session, name) for name in session.book.triangles]
    found = points(session, rows)

    def total(name: str) -> float | None:
        """In the reporting currency. None while a segment that could have the figure lacks it."""
        known = [r for r in rows if r.get(name) is not None and isfinite(r[name])]
        waiting = any(r["status"] == "waiting" and r not in known for r in rows)
        return sum(r["rate"] * r[name] for r in known) if known and not waiting else None

    names = (
        "paid",
        "incurred",
        "ultimate",
        "reserve",
        "blend",
        "distance",
        "movement",
        "case_reserve",
        "ibnr",
    )
    ceded = sum(r["rate"] * r["ceded"] for r in rows if isfinite(r["reserve"]))
    whole = session.draft.segments[rows[0]["segment"]]
    return {
        "rows": [row | {"points": found[row["segment"]]} for row in rows],
        "total": {name: total(name) for name in names} | {"net": (total("reserve") or nan) - ceded},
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
        "commentary": commentary(session, None),
        "unreviewed": sum(session.reviewed(name) != "yes" for name in names),
    }
