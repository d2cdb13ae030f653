"""Who stands behind the figures, and what they say about them."""

from datetime import date

from .names import counted, long_date
from .record import Record
from .rows import Row

HEADINGS = {"commentary": "Commentary", "reliances": "Reliances", "limitations": "Limitations"}
DRAFT = "Draft, not approved"


def signatures(record: Record) -> list[Row]:
    """The preparer, whom a run before 0.3.0 did not record, and then each approver."""
    signed = [("Prepared by", record.manifest.get("prepared_by"), record.manifest["created"], None)]
    signed += [("Approved by", one.by, one.at, one.note) for one in record.approvals]
    return [
        {"role": role, "by": by, "on": long_date(date.fromisoformat(at[:10])), "note": note}
        for role, by, at, note in signed
    ]


def status(record: Record) -> str:
    """Such as `Prepared by A. Approved by B on 5 January 2025.`"""
    preparer, *approvers = signatures(record)
    prepared = f"Prepared by {preparer['by']}. " if preparer["by"] else ""
    names = " and ".join(dict.fromkeys(f"{one['by']} on {one['on']}" for one in approvers))
    return f"{prepared}Approved by {names}." if approvers else f"{DRAFT}. {prepared}".strip()


def commentary(record: Record) -> list[Row]:
    """Under each heading, what is about the whole book comes first."""
    said = record.manifest["settings"].get("commentary", [])
    return [
        {"heading": heading, "segment": one["segment"], "text": one["text"]}
        for kind, heading in HEADINGS.items()
        for one in sorted(said, key=lambda one: one["segment"] is not None)
        if one["kind"] == kind
    ]


def controls_passed(record: Record) -> str | None:
    passed = record.wholes("controls")["passed"].to_pylist()
    checks = counted(len(passed), "check")
    if failed := passed.count(False):
        return f"Controls: {failed:,} of {checks} failed. Do not book this run."
    return f"Controls: all {checks} on the run's own tables passed." if passed else None
