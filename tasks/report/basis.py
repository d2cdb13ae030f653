"""What the figures are and what they cover, in words."""

from .names import counted
from .record import TOTAL, Record, Row, amount_text

_REINSURANCE = {"gross": "Gross of reinsurance", "net": "Net of reinsurance"}
_EXPENSES = {
    "none": "Without claims expenses",
    "allocated": "With allocated claims expenses",
    "all": "With all claims expenses",
}


def stated_basis(record: Record) -> list[str]:
    """The user's statement, a phrase for each part. It heads every exhibit."""
    given = record.manifest["settings"].get("report", {})
    reinsurance, expenses = given.get("reinsurance"), given.get("expenses")
    units = " ".join(filter(None, [given.get("currency"), given.get("unit")]))
    phrases = [
        given.get("purpose"),
        reinsurance and _REINSURANCE.get(reinsurance.lower(), f"Reinsurance: {reinsurance}"),
        expenses and _EXPENSES.get(expenses.lower(), f"Claims expenses: {expenses}"),
        f"Amounts in {units or 'the units of the input'}",
    ]
    return [" ".join(phrase.split()) for phrase in phrases if phrase]


def coverage(record: Record) -> dict[str | None, str]:
    """For the portfolio and each segment, which payments its figure is for."""
    cut = _last_ages(record)
    reserved = [row["segment"] for row in record.summary[1:] if row["reserve"] is not None]
    ages = [cut[segment] for segment in reserved if segment in cut]
    sentences = {None: _covers(record.summary[0], ages, len(reserved))}
    for row in record.summary[1:]:
        own = [cut[row["segment"]]] if row["segment"] in cut else []
        sentences[row["segment"]] = _covers(row, own, 1)
    return sentences


def _last_ages(record: Record) -> dict[str, int]:
    """Of the segments without a tail. A run that has no table `tail` tells it in `factors`."""
    if tails := record.rows("tail", TOTAL):
        return {row["segment"]: row["development"] for row in tails if row["method"] == "none"}
    return {row["segment"]: row["development"] for row in record.tails() if row["source"] == "none"}


def _covers(row: Row, last_ages: list[int], segments: int) -> str:
    if row["reserve"] is None:
        return ""
    if not last_ages:
        return "All future payments on claims that have occurred, reported or not."
    age = f"age {last_ages[0]} months" if len(set(last_ages)) == 1 else "the triangle's last age"
    where = f" in {counted(len(last_ages), 'segment')}" if len(last_ages) < segments else ""
    omitted = "later payments are left out"
    if (left_out := row["left_out"]) and left_out > 0:
        omitted += f", among them case reserves of {amount_text(left_out, row)}"
    return f"Payments up to {age} only{where}. There is no tail, so {omitted}."
