"""The staged rows of a ledger, as SQL."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import accumulate
from pathlib import Path
from typing import cast

import pyarrow.parquet as pq

from ...data_contracts.limits import LAST_YEAR
from ..ingest import Ingested
from ..ingest.engine import file_literal, literal
from .by_claim import ByClaim


@dataclass(frozen=True)
class Ledger:
    rows: str
    """SQL for the rows up to the valuation date, good or bad."""
    columns: frozenset[str]
    incremental: dict[str, bool]
    valuation: date
    places: int
    """Decimal places kept. Whole numbers of this unit sum exactly, in any order."""
    by_claim: ByClaim
    """Those rows, claim by claim."""
    has_paid: bool = True
    """If not, it gives incurred alone, and its payments are staged as nil."""
    left_out: dict[str, Path] = field(default_factory=dict)
    """Files of the `position` of rows that are `quarantined`, then of those that `overlap`."""
    numbered: bool = True
    """Whether it has claim numbers. If not, a `claim_id` stands for one day's accidents."""
    currencies: Mapping[str, str] = field(default_factory=dict)
    """By segment, if there is a column for it."""

    def without(self, *reasons: str) -> str:
        files = [file_literal(path) for why, path in self.left_out.items() if why in reasons]
        if not files:
            return self.rows
        gone = f"read_parquet([{', '.join(files)}], hive_partitioning = false)"
        return f"(select * from {self.rows} anti join {gone} using (position))"

    @property
    def accepted(self) -> str:
        return self.without(*self.left_out)


def staged_rows(ingested: Ingested) -> tuple[str, frozenset[str]]:
    """SQL for every staged row, and its columns.

    Each row has its `source`, its `row` there, and a `position` in file order across all sources.
    """
    parts = {n: part for n, part in enumerate(ingested.parts) if part.source.kind == "ledger"}
    paths = [cast(Path, part.rows) for part in parts.values()]
    starts = accumulate((pq.read_metadata(path).num_rows for path in paths), initial=0)

    def by_file(values: list[int]) -> str:
        return f"{values}[file_index::int + 1]" if len(paths) > 1 else str(values[0])

    renamed = {old: new for part in parts.values() for old, new in part.source.renamed.items()}
    cases = "".join(f" when {literal(old)} then {literal(new)}" for old, new in renamed.items())
    segment = f"replace (case segment{cases} else segment end as segment)" if renamed else ""
    rows = f"""(
        select * exclude (skipped) {segment},
            {by_file(list(parts))} as source,
            file_row_number + {by_file([p.source.first_row for p in parts.values()])} as row,
            file_row_number + {by_file(list(starts))} as position
        from read_parquet([{", ".join(map(file_literal, paths))}], union_by_name = true,
                          hive_partitioning = false)
        where skipped is null)"""
    return rows, frozenset(name for path in paths for name in pq.read_schema(path).names)


def up_to(rows: str, valuation: date) -> str:
    """Rows not dated after the valuation. One with no believable date stays, to be refused."""
    dated = "coalesce(transaction_date, accident_date)"
    later = f"{dated} between {literal(valuation)}::date + 1 and '{LAST_YEAR}-12-31'"
    return f"(select * from {rows} where not coalesce({later}, false))"
