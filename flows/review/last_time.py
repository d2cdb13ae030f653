"""What earlier runs selected and published, put on today's ages and origins."""

from collections.abc import Collection, Mapping
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...data_contracts.tables.schema import PREFIX
from ...models import Grid
from ...models.core.arrays import Floats
from ...models.core.grid import month_number
from ...models.numerics.arithmetic import ratio
from ...models.risk.emergence import monthly_pattern
from ...tasks.close.lineage import Lineage
from ...tasks.close.pair import Previous
from ...tasks.store.run import Run

Row = dict[str, Any]


class LastTime:
    def __init__(self, before: Lineage) -> None:
        self.run = before.previous
        """The one that a new run would be compared with."""
        runs = (before.review, before.previous, *before.openings.values())
        self._runs = [run for run in runs if run]
        self._rows = cache(_rows)

    def ultimates(self, name: str, grid: Grid, *, part: bool = False) -> dict[date | None, Row]:
        """By origin, with the total under None. Origins of another length are not comparable."""
        rows = self._rows(self.run, PREFIX * part + "ultimates", name)
        about = self._rows(self.run, PREFIX * part + "segments", name)
        alike = bool(about) and about[0]["origin_months"] == grid.origin_months
        return {row["origin"]: row for row in rows if alike or row["origin"] is None}

    def by_origin(self, name: str, grid: Grid, *, part: bool = False) -> tuple[Floats, Floats]:
        """Its ultimates, and its loss ratios on the premium that was then earned.

        An origin that has had more accidents since has no ultimate to compare with.
        """
        rows = self.ultimates(name, grid, part=part)
        ultimate, premium = (
            np.array([rows.get(day, {}).get(column) for day in grid.origins], float)
            for column in ("ultimate", "earned_premium")
        )
        loss_ratio = ratio(ultimate, premium, np.nan)
        if self.run and self.run.valuation != grid.valuation:
            ends = grid.origin_starts + grid.origin_months + grid.policy_months
            ultimate[ends > month_number(self.run.valuation) + 1] = np.nan
        return ultimate, loss_ratio

    def movement(self, name: str, grid: Grid, ultimate: Floats) -> float | None:
        if self.run is None:
            return None
        known = np.isfinite(then := self.by_origin(name, grid)[0])
        return float((ultimate - then)[known].sum()) if known.any() else None

    def pattern(self, name: str, basis: str, grid: Grid, *, part: bool) -> Row | None:
        """Its `factors` are for each of today's links, and then the tail.

        They are those of a run that had today's ages, as last December has for December. Failing
        that, they are interpolated as a selection would be.
        """
        found = [(run, own) for run in self._runs if (own := self._links(run, name, basis, part))]
        if not found:
            return None
        spans = [(age, age + grid.step_months) for age in grid.ages[:-1].tolist()]
        alike = [(run, links) for run, links in found if links.keys() & spans]
        run, links = (alike or found)[0]
        if alike:
            factors = [_shown(links.get(span)) for span in spans]
        else:
            factors = _interpolated([*links.values()], grid, spans)
        tail = next((row for (_, end), row in links.items() if end is None), None)
        return {
            "valuation": run.valuation,
            "interpolated": not alike,
            "factors": [*factors, _shown(tail)],
        }

    def _links(self, run: Run, name: str, basis: str, part: bool) -> dict[tuple[int, int], Row]:
        rows = [r for r in self._rows(run, PREFIX * part + "patterns", name) if r["basis"] == basis]
        if not rows and basis == "paid" and not part:
            rows = self._rows(run, "factors", name)  # All that a run of 0.1.0 has.
        return {(r["development"], r["to_development"]): r for r in rows if r["factor"] is not None}

    def of_parts(self, tables: Collection[str], names: Collection[str]) -> Previous | None:
        """The previous run's rows for these parts, and every segment's total."""
        if (run := self.run) is None:
            return None
        wanted = [name for name in run.tables if name.removeprefix(PREFIX) in tables]
        own = rows_for({name: run.tables[name] for name in wanted}, names)
        return Previous({"valuation": run.valuation}, own)


def rows_for(tables: Mapping[str, pa.Table], names: Collection[str]) -> dict[str, pa.Table]:
    """Less the rows by origin of other segments and parts."""
    kept = pc.field("segment").isin(list(names)) | pc.field("origin").is_null()
    return {
        name: table.filter(kept) if "origin" in table.column_names else table
        for name, table in tables.items()
    }


def _shown(row: Row | None) -> Row | None:
    return row and {key: row[key] for key in ("development", "factor", "reason")}


def _interpolated(rows: list[Row], grid: Grid, spans: list[tuple[int, int]]) -> list[Row | None]:
    """Only within the ages that the run had."""
    ages = np.array([row["development"] for row in rows])
    to_ultimate = np.array([row["to_ultimate"] for row in rows], float)
    months, shares = monthly_pattern(grid, ages, to_ultimate)
    developed = dict(zip(months.tolist(), shares.tolist(), strict=True))
    first = ages[to_ultimate > 0].min(initial=grid.ages[-1])
    return [
        {"development": start, "factor": developed[end] / developed[start], "reason": None}
        if start >= first and developed.get(start) and end in developed
        else None
        for start, end in spans
    ]


def _rows(run: Run | None, table: str, segment: str) -> list[Row]:
    if run is None or table not in run.manifest["tables"]:
        return []
    return run.tables[table].filter(pc.field("segment") == segment).to_pylist()
