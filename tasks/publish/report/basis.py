"""What the figures are and what they cover, in words."""

import pyarrow.compute as pc

from ....models.core.grid import PERIODS
from .names import counted
from .record import Record
from .rows import Row, amount_text

_REINSURANCE = {
    "gross": "Gross of reinsurance",
    "net": "Net of reinsurance",
    "ceded": "Ceded to reinsurers",
}
_EXPENSES = {
    "none": "Without claims expenses",
    "allocated": "With allocated claims expenses",
    "all": "With all claims expenses",
}
_OCCURRED = "claims that have occurred, reported or not"
_CLAIMS = {
    "accident": (_OCCURRED, ""),
    "underwriting": (_OCCURRED, " Cover that is not yet earned is left out."),
    "report": ("claims that have been reported", " Unreported claims are left out."),
}
"""By origin basis: the claims that the reserve is for, and a sentence on those it is not."""
_PARTS = {
    1: "One part of {}, and included in its reserve.",
    -1: "One part of {}, and taken off its reserve.",
    0: "Reserved beside {}, and never added to it.",
}


def stated_basis(record: Record, segment: str | None = None) -> list[str]:
    """The user's statement, or what it lacks, a phrase for each part. It heads every exhibit."""
    given = record.manifest["settings"].get("report", {})
    currency = record.currency(segment) or given.get("currency")
    units = " ".join(filter(None, [currency, given.get("unit")])) or "the units of the input"
    mixed = segment is None and record.mixed_currencies
    phrases = [
        given.get("purpose"),
        _reinsurance(record, segment, given.get("reinsurance")),
        _expenses(record, segment, given.get("expenses")),
        _origins(record),
        f"Totals in {units}, and each segment in its own currency"
        if mixed
        else f"Amounts in {units}",
    ]
    return [" ".join(phrase.split()) for phrase in phrases if phrase]


def _reinsurance(record: Record, segment: str | None, stated: str | None) -> str:
    """Amounts from which the run takes a cession are gross, whether or not that is stated."""
    part = record.parts.get(segment or "")
    if part and part.kind in _REINSURANCE:
        return _REINSURANCE[part.kind]
    if stated is None:
        known = (part.of if part else segment) in record.reinsured
        return _REINSURANCE["gross"] if known else "Gross or net of reinsurance: not stated"
    return _REINSURANCE.get(stated.lower(), f"Reinsurance: {stated}")


def _expenses(record: Record, segment: str | None, stated: str | None) -> str:
    words = _EXPENSES.get((stated or "").lower(), f"Claims expenses: {stated or 'not stated'}")
    added = segment in record.with_unallocated
    return f"{words}; unallocated expenses added" if added else words


def notes(record: Record) -> list[Row]:
    """How each segment's figure was made. None of these needs a decision."""
    weighting = (
        row for row in record.totals.values() if row["note"] and row["reserve"] is not None
    )
    made = record.table("notes", pc.field("model").is_null()).select(["segment", "message"])
    return [
        *({"segment": row["segment"], "message": row["note"]} for row in weighting),
        *made.to_pylist(),
    ]


def _origins(record: Record) -> str:
    """Such as `Underwriting years`. Every segment has periods of the same length."""
    months = record.calendars[record.segments[0]]["origin_months"]
    return f"{record.origin_basis.capitalize()} {PERIODS.get(months, 'period')}s"


def coverage(record: Record) -> dict[str | None, str]:
    """For the portfolio and each segment, which payments its figure is for."""
    segments = [row for row in record.summary[1:] if row["reserve"] is not None]
    sentences = dict.fromkeys((row["segment"] for row in record.summary), "")
    for row in segments:
        sentences[row["segment"]] = _covers(record, row, [row])
    if segments:
        sentences[None] = _covers(record, record.summary[0], segments)
    for name, part in record.parts.items():
        sentences[name] = _PARTS[part.sign].format(part.of)
    return sentences


def _covers(record: Record, row: Row, segments: list[Row]) -> str:
    claims, after = _CLAIMS[record.origin_basis]
    cut = [own for own in segments if own["stops_at"] is not None]
    if not cut:
        return f"All future payments on {claims}.{after}"
    ages = {own["stops_at"] for own in cut}
    age = f"age {ages.pop()} months" if len(ages) == 1 else "the triangle's last age"
    where = f" in {counted(len(cut), 'segment')}" if len(cut) < len(segments) else ""
    omitted = "later payments are left out"
    if (left_out := row["left_out"]) and left_out > 0:
        omitted += f", among them case reserves of {amount_text(left_out, row)}"
    if any(own["picked"] for own in cut):
        start = f"Some of the estimates used stop at {age}{where}. They have no tail"
    else:
        start = f"Payments up to {age} only{where}. There is no tail"
    return f"{start}, so {omitted}.{after}"
