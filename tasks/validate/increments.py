"""Whether a triangle's amounts look as they were read: cumulative, or incremental."""

import pandas as pd

from ...data_contracts.messages import Message
from ...data_contracts.settings import Settings
from ..ingest.findings import ask, setting
from .verdict import Verdict

LOST = {"paid": 0.1, "incurred": 0.35, "reported_count": 0.35}
"""The share of its origins' peaks beyond which a cumulative measure is not believed to fall back.

Recoveries take little from paid, while savings on case reserves can take much from incurred.
"""
_MARKED_FALL, _WIDELY = 0.2, 0.3
_ENOUGH_STEPS = 6


def check_form(
    cells: pd.DataFrame, incremental: dict[str, bool], settings: Settings, verdict: Verdict
) -> None:
    """Ask if amounts taken as cumulative by default look incremental; warn of any other doubt."""
    given = [role for role in LOST if role in cells and cells[role].notna().any()]
    for role in given:
        known = cells.dropna(subset=role).sort_values("age")
        name = verdict.sources[known["source"].iloc[0]].name
        origins = known.groupby(["segment", "origin"])[role]
        steps = origins.diff().dropna()
        if role == "paid" and not incremental.get(role) and _never_moves(steps, known[role]):
            message = (
                "paid is the same at every age of each origin, so nothing is projected; if these "
                f"are increments, set {setting('input.amounts', 'incremental')}"
            )
            verdict.notes.append(Message("warning", "looks_incremental", message, file=name))
        elif incremental.get(role):
            if (
                role == "paid"
                and len(steps) >= _ENOUGH_STEPS
                and (steps >= 0).all()
                and steps.any()
            ):
                message = (
                    "paid is read as incremental, but no amount is below the one before it, so it "
                    f"looks cumulative; if it is, set {setting('input.amounts', 'cumulative')}"
                )
                verdict.notes.append(Message("warning", "looks_cumulative", message, file=name))
        elif evidence := _looks_incremental(origins.agg(["max", "last", "size"]), role):
            message = (
                f"{role} {evidence}, so it looks incremental. If it is, set "
                f"{setting('input.amounts', 'incremental')}"
            )
            if settings.input.amounts is None and role == given[0]:
                raise ask(
                    f"{name}: {role} {evidence}, so it looks incremental",
                    {f"it is {x}": {"input.amounts": x} for x in ("incremental", "cumulative")},
                )
            verdict.notes.append(Message("warning", "looks_incremental", message, file=name))


def _never_moves(steps: pd.Series, amounts: pd.Series) -> bool:
    return len(steps) >= _ENOUGH_STEPS and not steps.any() and bool(amounts.any())


def _looks_incremental(origins: pd.DataFrame, role: str) -> str | None:
    """Increments die away with age, so most origins end far below their peak."""
    origins = origins[(origins["size"] > 1) & (origins["max"] > 0)]
    peak, lost = origins["max"], origins["max"] - origins["last"]
    fallen = int((lost > max(_MARKED_FALL, LOST[role]) * peak).sum())
    if lost.sum() > LOST[role] * peak.sum() and fallen >= _WIDELY * len(origins):
        return (
            f"ends well below its peak in {fallen:,} of {len(origins):,} origins, and "
            f"{lost.sum() / peak.sum():.0%} below in total"
        )
    return None
