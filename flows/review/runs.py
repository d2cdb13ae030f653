"""The store's runs at the valuation date of a review, and their sign-off."""

from datetime import date
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from ...data_contracts.errors import Refused
from ...tasks.publish.stage import write_signed_reports
from ...tasks.store.approvals import approvals
from ...tasks.store.run import Run
from ...tasks.store.store import Store

_LISTED = 10


class Runs:
    def __init__(self, store: Store, valuation: date) -> None:
        self.store, self._valuation = store, valuation
        self.refresh()

    def refresh(self) -> None:
        """Newest first. The newest run's totals and alerts are read too."""
        runs = [run for run in reversed(self.store.runs()) if run.valuation == self._valuation]
        self._runs = {run.run_id: run for run in runs}
        listed = [
            run.headline
            | {"prepared_by": run.manifest.get("prepared_by")}
            | {"approvals": [one._asdict() for one in approvals(self.store, run)]}
            for run in runs
        ]
        self.listed = [row for k, row in enumerate(listed) if k < _LISTED or row["approvals"]]
        self.ultimates: dict[str, float | None] = {}
        self.alerts: list[dict[str, Any]] = []
        if runs and not runs[0].changes(".parquet"):
            totals = runs[0].tables["ultimates"].filter(pc.field("origin").is_null()).to_pylist()
            self.ultimates = {row["segment"]: row["ultimate"] for row in totals if row["segment"]}
            self.alerts = runs[0].tables["alerts"].to_pylist()

    def get(self, run_id: str) -> Run:
        if run_id not in self._runs:
            raise Refused(f"The store has no run {run_id} at {self._valuation}.")
        return self._runs[run_id]

    def report(self, run_id: str, name: str) -> Path:
        """The signed one if the run is approved, and else its own, which is a draft."""
        if not approvals(self.store, run := self.get(run_id)):
            return run.run_dir / name
        signed = next((path for path in self.store.records(run_id) if path.name == name), None)
        return signed or write_signed_reports(self.store, run).with_name(name)
