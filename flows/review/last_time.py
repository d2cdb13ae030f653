"""What the run that this one will be compared with selected and published."""

from datetime import date
from functools import cache
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ...data_contracts.tables.schema import PREFIX
from ...models import Grid
from ...models.core.arrays import Floats
from ...models.core.grid import month_number
from ...tasks.store.run import Run

Row = dict[str, Any]


class LastTime:
    def __init__(self, run: Run | None) -> None:
        self.run = run
        self._rows = cache(self._read)

    def ultimates(self, name: str, grid: Grid, *, part: bool = False) -> dict[date | None, Row]:
        """By origin, with the total under None. Origins of another length are not comparable."""
        rows = self._rows(PREFIX * part + "ultimates", name)
        about = self._rows(PREFIX * part + "segments", name)
        alike = bool(about) and about[0]["origin_months"] == grid.origin_months
        return {row["origin"]: row for row in rows if alike or row["origin"] is None}

    def movement(self, name: str, grid: Grid, ultimate: Floats) -> float | None:
        """In the ultimates of the origins whose period had then ended."""
        if self.run is None:
            return None
        then, ended = self.ultimates(name, grid), month_number(self.run.valuation) + 1
        length = grid.origin_months + grid.policy_months
        changes = [
            now - then[origin]["ultimate"]
            for origin, now in zip(grid.origins, ultimate.tolist(), strict=True)
            if origin in then and then[origin]["ultimate"] is not None
            if month_number(origin) + length <= ended or self.run.valuation == grid.valuation
        ]
        return sum(changes) if changes else None

    def pattern(self, name: str, basis: str, grid: Grid, *, part: bool) -> list[Row | None]:
        """For each link and then the tail, last time's link from the nearest age, or its tail."""
        rows = [r for r in self._rows(PREFIX * part + "patterns", name) if r["basis"] == basis]
        if not rows and basis == "paid" and not part:
            rows = self._rows("factors", name)  # All that a run of 0.1.0 has.
        links = [
            row for row in rows if row["to_development"] == row["development"] + grid.step_months
        ]

        def nearest(age: int) -> Row | None:
            found = min(links, key=lambda row: abs(row["development"] - age), default=None)
            return (
                found if found and 2 * abs(found["development"] - age) <= grid.step_months else None
            )

        tail = next((row for row in rows if row["to_development"] is None), None)
        shown = ("development", "factor", "reason")
        found = [*map(nearest, grid.ages[:-1].tolist()), tail]
        return [row and {key: row[key] for key in shown} for row in found]

    def _read(self, table: str, segment: str) -> list[Row]:
        if self.run is None or table not in self.run.manifest["tables"]:
            return []
        whole: pa.Table = self.run.tables[table]
        return whole.filter(pc.field("segment") == segment).to_pylist()
