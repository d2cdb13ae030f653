"""Approving a run: what stands against it, and what the settings require.

A review leaves in the store a digest of each segment that is marked as reviewed. A run's segment
counts as reviewed if it has the same digest, whether the run was made before the mark or after.
"""

import hashlib
import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ..data_contracts.errors import Refused
from ..data_contracts.settings.judgement import ABOUT
from ..data_contracts.settings.signing import SigningSettings
from ..models.core.model import listed
from ..tasks.publish.secrets import redact
from ..tasks.publish.stage import write_signed_reports
from ..tasks.store.approvals import Approval, account, approve
from ..tasks.store.run import Run
from ..tasks.store.store import Store

BESIDE_JUDGEMENT = {
    *("models", "options", "blend", "tail", "figures", "roll_forward", "reinsurance"),
    *("large_claims", "events", "one_offs", "components", "unallocated_expenses"),
}
"""The other settings that bear on what was reviewed."""
_CELLS = ["origin", "development", "paid", "incurred", "premium"]


class Standing(NamedTuple):
    """What an approver should know of a run."""

    prepared_by: str | None
    segments: int
    unreviewed: list[str]
    critical: list[str]
    """Its critical alerts, in words."""

    @property
    def lines(self) -> list[str]:
        names, number = self.unreviewed, len(self.critical)
        reviewed = f"Not marked as reviewed: {len(names)} of {self.segments} segments"
        return [
            f"{reviewed} ({listed(names)})." if names else "Every segment is marked as reviewed.",
            f"Critical alerts that stand: {number}." if number else "No critical alert stands.",
        ]


def digest(parts: Collection[str], triangles: pa.Table, settings: Mapping[str, Any]) -> str:
    """Of the segment that has these parts. `settings` are as a manifest has them."""
    cells = triangles.filter(pc.field("segment").isin(list(parts))).select(_CELLS).to_pydict()
    judgement = [
        {name: value for name, value in one.items() if name not in ABOUT}
        for kind in ("selections", "picks")
        for one in settings.get(kind, ())
        if one["segment"] is None or one["segment"] in parts
    ]
    others = {name: settings.get(name) for name in BESIDE_JUDGEMENT}
    content = [sorted(parts), cells, redact([judgement, others])]
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()


def record_marks(store: Store, valuation: date, file: Path, digests: Collection[str]) -> None:
    """Each settings file has its own, so two reviews never overwrite each other's."""
    name = hashlib.sha256(bytes(file)).hexdigest()[:16]
    store.add_record(f"reviewed-{valuation}", f"{name}.json", json.dumps([*digests]).encode())


def standing(store: Store, run: Run) -> Standing:
    if changes := run.changes(".parquet"):
        raise Refused(f"Run {run.run_id} cannot be approved: its {changes[0]}")
    marks: set[str] = set()
    for path in store.records(f"reviewed-{run.valuation}"):
        with suppress(OSError, ValueError, TypeError):
            marks.update(json.loads(path.read_bytes()))
    parts = {name: {name} for name in run.tables["segments"]["segment"].to_pylist()}
    for row in run.tables["segment_parts"].to_pylist() if "segment_parts" in run.tables else ():
        parts[row["segment"]].add(row["name"])
    unreviewed = [
        name
        for name, own in parts.items()
        if not marks or digest(own, run.tables["triangles"], run.manifest["settings"]) not in marks
    ]
    critical = [
        f"{row['segment']}: {row['message']}" if row["segment"] else row["message"]
        for row in run.tables["alerts"].to_pylist()
        if row["severity"] == "critical"
    ]
    return Standing(run.manifest.get("prepared_by"), len(parts), unreviewed, critical)


def sign(
    store: Store, run: Run, by: str, note: str | None, required: SigningSettings
) -> tuple[Approval, Standing, Path]:
    """Records the approval, and builds the signed report, whose path comes last."""
    found, then = standing(store, run), run.manifest["settings"].get("signing", {})
    if found.unreviewed and (required.all_reviewed or then.get("all_reviewed")):
        raise Refused(
            f"{found.lines[0]} signing.all_reviewed requires them all. Mark them in `runoff "
            "review`, with the input and settings of this run."
        )
    if required.second_person or then.get("second_person"):
        _require_another(run, by)
    approval = approve(store, run, by, note, len(found.unreviewed), len(found.critical))
    return approval, found, write_signed_reports(store, run)


def _require_another(run: Run, by: str) -> None:
    preparer = run.manifest.get("prepared_by")
    is_named = run.manifest["settings"].get("report", {}).get("prepared_by")
    if preparer and preparer.casefold().split() == by.casefold().split():
        raise Refused(f"{preparer} prepared this run, and signing.second_person requires another.")
    if not is_named and preparer in (None, account()):
        raise Refused(
            "This run does not name its preparer, and may have been made from your account, so "
            "signing.second_person cannot be met. Approve from another account, or publish again "
            "with report.prepared_by."
        )
