"""Claims development tables from a store's year-end runs."""

from datetime import date
from pathlib import Path

import pyarrow.parquet as pq

from ..data_contracts.errors import Refused
from ..data_contracts.tables.disclosures import TABLES
from ..tasks.close.pair import to_table
from ..tasks.publish.disclosures.development import (
    claims_development,
    is_year_end,
    reconciliation,
    year_end_runs,
)
from ..tasks.publish.disclosures.exhibits import blocks, write_exhibits
from ..tasks.store.run import Run
from ..tasks.store.store import Store
from .folders import outside_runs


def disclose(store: Store, as_of: date | None, out: Path) -> dict[Run, str | None]:
    """Write the tables and their workbook to `out`.

    Returns the runs that they rest on, with their approvers. At each date an approved run comes
    before any later one that is not, such as a what-if.
    """
    approvers = {
        row["run_id"]: row["approved_by"] for row in store.headlines() if row["approved_by"]
    }
    runs = sorted(store.runs(), key=lambda run: (run.valuation, run.run_id in approvers))
    ends = (
        r
        for r in reversed(runs)
        if r.valuation == as_of or (not as_of and r.valuation.month == year_end_month(r))
    )
    if (last := next(ends, None)) is None or not is_year_end(last):
        when = (
            f"at {as_of} whose origin years end then" if as_of else "at the end of an origin year"
        )
        raise Refused(f"{store.path} has no run {when}. `runoff backfill --every year` makes them.")
    used = year_end_runs(runs, last)
    development = claims_development(used, approvers)
    frames = {
        "claims_development": development,
        "liability_reconciliation": reconciliation(development, last),
    }
    outside_runs(out)
    for name, frame in frames.items():
        pq.write_table(to_table(TABLES[name], frame), out / f"{name}.parquet")
    heading = f"At {last.valuation}, from run {last.run_id}. The sheet Runs names each year end's."
    write_exhibits(out / "disclosures.xlsx", blocks(*frames.values()), heading)
    return {run: approvers.get(run.run_id) for run in used}


def year_end_month(run: Run) -> int:
    """The month in which the run's fiscal year ends."""
    start = run.manifest["settings"]["triangles"]["year_start"]
    if start is None and 12 in run.tables["segments"]["origin_months"].to_pylist():
        start = run.tables["triangles"]["origin"][0].as_py().month
    return ((start or 1) - 2) % 12 + 1
