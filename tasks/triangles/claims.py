"""A ledger claim by claim, in DuckDB, with amounts as exact decimals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from math import floor, log10

import numpy as np
import pyarrow as pa

from ..ingest.engine import Connection, first, literals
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
    key: str
    """SQL for a number that tells claims apart, and sorts much faster than their names."""

    @classmethod
    def of(cls, connection: Connection, ledger: Ledger) -> "Claims":
        """Make the table `claims`."""
        claims = cls(connection, ledger, _places(connection, ledger), "")
        connection.execute(f"create table claims as {claims._by_claim(ledger.accepted, True)}")
        suffix = " || '.'"  # Should two claims share a hash, try another.
        keys = (f"hash(segment, claim_id{suffix * salt})" for salt in count())
        distinct = "select count(distinct {}) = count(*) from claims"
        return replace(
            claims, key=next(k for k in keys if first(connection, distinct.format(k))[0])
        )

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

    def transactions(self, segments: list[str]) -> Iterator[Batch]:
        """Rows in order of segment, claim key and time, in batches that never split a claim.

        Where a column has nulls, `<name>_given` marks the rows that have a value.
        """
        columns = {
            "segment_number": f"enum_code(segment::enum({literals(segments)}))",
            "claim": self.key,
            "day": "(transaction_date - date '1970-01-01')::int",
            "accident": f"{month('accident_date')}::smallint",
        }
        columns |= {role: self.units(role) for role in self.ledger.incremental}
        if "status" in self.ledger.columns:
            columns["status"] = "status::tinyint"
        sequence = "coalesce(sequence, 0)," if "sequence" in self.ledger.columns else ""
        reader = self.connection.sql(f"""
            select {", ".join(f"{sql} as {name}" for name, sql in columns.items())}
            from {self.ledger.accepted}
            order by segment_number, claim, day, {sequence} position::uinteger
            """).to_arrow_reader(BATCH_ROWS)
        held = reader.schema.empty_table()
        for batch in reader:
            rows = pa.concat_tables([held, pa.table(batch)])
            claim = rows["claim"].to_numpy()
            whole = int(np.argmax(claim == claim[-1]))
            held = rows.slice(whole)
            if whole:
                yield _arrays(rows.slice(0, whole))
        yield _arrays(held)


def _places(connection: Connection, ledger: Ledger) -> int:
    """As many decimal places as a float holds, and few enough that no sum overflows 64 bits."""
    size = " + ".join(f"coalesce(abs({role}), 0)" for role in sorted(ledger.incremental))
    query = f"select max({size}), sum(ceil({size})::bigint) from {ledger.rows}"
    largest, total = first(connection, query)
    if not largest:
        return 2
    return max(0, min(14 - floor(log10(largest)), floor(18.6 - log10(total)), 22))


def _arrays(rows: pa.Table) -> Batch:
    batch = {}
    for name, column in zip(rows.column_names, rows.columns, strict=True):
        batch[name] = column.fill_null(0).to_numpy()
        if column.null_count:
            batch[f"{name}_given"] = column.is_valid().to_numpy()
    batch["month"] = _months(batch.pop("day"))
    return batch


def _months(days: np.ndarray) -> np.ndarray:
    calendar = np.arange(days.min(), days.max() + 1).astype("datetime64[D]")
    return (calendar.astype("datetime64[M]").astype(np.int32) + 1970 * 12)[days - days.min()]
