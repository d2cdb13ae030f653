"""A ledger claim by claim, in DuckDB, with amounts as exact decimals."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log10

import numpy as np
import pyarrow as pa

from ..ingest.engine import Connection, first
from ..validate.ledger_rows import Ledger

BATCH_ROWS = 500_000
Batch = dict[str, np.ndarray]


def month(day: str) -> str:
    return f"(year({day}) * 12 + month({day}) - 1)::int"


@dataclass(frozen=True)
class Claims:
    connection: Connection
    ledger: Ledger
    places: int
    """Decimal places kept. Whole numbers of this unit sum exactly, in any order."""

    @classmethod
    def of(cls, connection: Connection, ledger: Ledger) -> "Claims":
        """Make the table `claims`, numbered in order of segment and claim."""
        size = " + ".join(f"coalesce(abs({role}), 0)" for role in sorted(ledger.incremental))
        largest, rows = first(connection, f"select max({size}), count(*) from {ledger.rows}")
        digits = int(log10(largest or 1) // 1) + 1
        # As many as a float holds, and few enough that no sum overflows 64 bits.
        places = min(15 - digits, int(18.9 - digits - log10(rows)), 22)
        if places < 6:
            (total,) = first(connection, f"select sum(ceil({size})::hugeint) from {ledger.rows}")
            places = min(15 - digits, int(18.6 - log10(total)))
        claims = cls(connection, ledger, max(places, 0))
        connection.execute(f"""
            create table claims as
            select *, (row_number() over (order by segment, claim_id) - 1)::int as claim
            from ({claims._by_claim(ledger.accepted, described=True)})""")
        return claims

    def units(self, role: str) -> str:
        return f"({role} * 1e{self.places})::bigint"

    def _by_claim(self, rows: str, described: bool = False) -> str:
        order = "((transaction_date - date '1900-01-01')::bigint * 1099511627776 + position)"
        if "sequence" in self.ledger.columns:
            order = "(transaction_date, coalesce(sequence, 0), position)"
        columns = {
            role: f"sum({self.units(role)})" if changes else f"arg_max({self.units(role)}, {order})"
            for role, changes in self.ledger.incremental.items()
        }
        if described:
            seen = "min(transaction_date)"
            columns |= {"accident_date": "min(accident_date)", "first_seen": seen}
            if "report_date" in self.ledger.columns:
                seen = f"least({seen}, min(report_date))"
                columns["two_reports"] = "min(report_date) < max(report_date)"
            columns["reported"] = month(seen)
            for name in (c for c in self.ledger.columns if c.startswith("covariate_")):
                columns[name] = f"arg_min_null({name}, {order})"
        selected = ", ".join(f"{sql} as {name}" for name, sql in columns.items())
        return f"select segment, claim_id, {selected} from {rows} group by segment, claim_id"

    def totals(self) -> dict[tuple[str, str], dict[str, float]]:
        """What the ledger adds up to, by a route apart from that of the triangles."""
        reasons = list(self.ledger.left_out)
        stages = [
            f"({self._by_claim(self.ledger.without(*reasons[:n]))})" for n in range(len(reasons))
        ]
        totals = {}
        for role in self.ledger.incremental:
            query = f"select coalesce(segment, ''), coalesce(sum({role}), 0) from {{}} group by 1"
            sums = [
                dict(self.connection.execute(query.replace("{}", rows)).fetchall())
                for rows in [*stages, "claims"]
            ]
            for segment in sums[0]:
                left = [stage.get(segment, 0) for stage in sums]
                parts = {why: left[n] - left[n + 1] for n, why in enumerate(reasons)}
                parts["input"] = left[0]
                totals[segment, role] = {k: units / 10**self.places for k, units in parts.items()}
        return totals

    def transactions(self) -> Iterator[Batch]:
        """Rows in order of claim and time, in batches that never split a claim.

        Where a column has nulls, `<name>_given` marks the rows that have a value.
        """
        columns = {
            "claim": "claim",
            "segment": "segment_number",
            "accident": "accident",
            "month": month("transaction_date"),
        }
        columns |= {role: self.units(f"rows.{role}") for role in self.ledger.incremental}
        if "status" in self.ledger.columns:
            columns["status"] = "status::tinyint"
        sequence = "coalesce(sequence, 0)," if "sequence" in self.ledger.columns else ""
        reader = self.connection.sql(f"""
            select {", ".join(f"{sql} as {name}" for name, sql in columns.items())}
            from {self.ledger.accepted} rows join (
                select segment, claim_id, claim, {month("accident_date")} as accident,
                    segment_number
                from claims join (
                    select segment, (row_number() over (order by segment) - 1)::int as segment_number
                    from claims group by segment) using (segment)) using (segment, claim_id)
            order by claim, transaction_date, {sequence} position""").to_arrow_reader(BATCH_ROWS)
        held = reader.schema.empty_table()
        for batch in reader:
            rows = pa.concat_tables([held, pa.table(batch)])
            claim = rows["claim"].to_numpy()
            whole = int(np.searchsorted(claim, claim[-1]))
            held = rows.slice(whole)
            if whole:
                yield _arrays(rows.slice(0, whole))
        yield _arrays(held)


def _arrays(rows: pa.Table) -> Batch:
    batch = {}
    for name, column in zip(rows.column_names, rows.columns, strict=True):
        batch[name] = column.fill_null(0).to_numpy()
        if column.null_count:
            batch[f"{name}_given"] = column.is_valid().to_numpy()
    return batch
