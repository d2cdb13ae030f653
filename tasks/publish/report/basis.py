"""What the figures are and what they cover, in words."""

from .names import counted
from .record import Record
from .rows import Row, amount_text

_REINSURANCE = {"gross": "Gross of reinsurance", "net": "Net of reinsurance"}
_EXPENSES = {
    "none": "Without claims expenses",
    "allocated": "With allocated claims expenses",
    "all": "With all claims expenses",
}
_PERIODS = {12: "years", 6: "half-years", 3: "quarters", 1: "months"}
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
    """The user's statement, a phrase for each part. It heads every exhibit."""
    given = record.manifest["settings"].get("report", {})
    reinsurance, expenses = given.get("reinsurance"), given.get("expenses")
    currency = record.currency(segment) or given.get("currency")
    units = " ".join(filter(None, [currency, given.get("unit")])) or "the units of the input"
    mixed = segment is None and record.mixed_currencies
    phrases = [
        given.get("purpose"),
        reinsurance and _REINSURANCE.get(reinsurance.lower(), f"Reinsurance: {reinsurance}"),
        expenses and _EXPENSES.get(expenses.lower(), f"Claims expenses: {expenses}"),
        _origins(record),
        f"Totals in {units}, and each segment in its own currency"
        if mixed
        else f"Amounts in {units}",
    ]
    return [" ".join(phrase.split()) for phrase in phrases if phrase]


def _origins(record: Record) -> str:
    """Such as `Underwriting years`. Every segment has periods of the same length."""
    months = record.calendars[record.segments[0]]["origin_months"]
    return f"{record.origin_basis.capitalize()} {_PERIODS.get(months, 'periods')}"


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
