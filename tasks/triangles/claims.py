"""The accepted claims of a ledger, and their transactions in order."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, count, pairwise
from math import ceil

import numpy as np
import pyarrow as pa

from ..ingest.engine import Connection, first, literals
from ..validate.by_claim import by_claim, month
from ..validate.ledger_rows import Ledger

BATCH_ROWS = 250_000
SORTED_ROWS = 3_000_000
"""A longer ledger is sorted in shares, as a sort holds 80 bytes a row until all are read."""
_MOST_SHARES = 8
"""Each share costs a pass over the ledger. Beyond this many, it is quicker to spill to disk."""
Batch = dict[str, np.ndarray]


@dataclass(frozen=True)
class Claims:
    connection: Connection
    ledger: Ledger
    key: str
    """SQL for a number that tells a segment's claims apart, and sorts faster than their names."""

    @classmethod
    def of(cls, connection: Connection, ledger: Ledger) -> "Claims":
        """Make the view `claims`, of the accepted rows."""
        if ledger.left_out:
            connection.execute(f"create table claims as from {by_claim(ledger, ledger.accepted)}")
        else:
            connection.execute(f"create view claims as from {ledger.claims}")
        # Should two claims share a hash, try another.
        keys = chain(["claim_hash"], (f"hash(claim_id || '.{salt}')" for salt in count()))
        key = next(key for key in keys if not count_alike(connection, f"hash(segment, {key})"))
        return cls(connection, ledger, key)

    def totals(self) -> dict[tuple[str, str], dict[str, float]]:
        """What the ledger adds up to, by a route apart from that of the triangles."""
        ledger, reasons = self.ledger, list(self.ledger.left_out)
        between = [by_claim(ledger, ledger.without(*reasons[:n])) for n in range(1, len(reasons))]
        totals = {}
        for role in ledger.incremental:
            # In a segment that has incurred, that of a claim with none given is its paid.
            total = "sum(coalesce(incurred, paid)) * (count(incurred) > 0)::int"
            total = total if role == "incurred" else f"sum({role})"
            query = f"select coalesce(segment, ''), coalesce({total}, 0) from"
            sums = [
                dict(self.connection.execute(f"{query} {claims} group by 1").fetchall())
                for claims in (ledger.claims, *between, "claims")
            ]
            for segment in sums[0]:
                left = [stage.get(segment, 0) for stage in sums]
                parts = {why: left[n] - left[n + 1] for n, why in enumerate(reasons)}
                parts["input"] = left[0]
                totals[segment, role] = {k: units / 10**ledger.places for k, units in parts.items()}
        return totals

    def transactions(self, segments: list[str]) -> Iterator[Batch]:
        """Batches of rows, each sorted by segment, that never split a claim.

        Over all the batches, a segment's rows come in order of claim key and time.

        Where a column has nulls, `<name>_given` marks the rows that have a value.
        """
        columns = {
            "segment_number": segment_number(segments),
            "claim": self.key,
            "day": "(transaction_date - date '1970-01-01')::int",
            "accident": f"{month('accident_date')}::smallint",
        }
        columns |= {role: self.ledger.units(role) for role in self.ledger.incremental}
        if "status" in self.ledger.columns:
            columns["status"] = "status::tinyint"
        sequence = "coalesce(sequence, 0)," if "sequence" in self.ledger.columns else ""
        (rows,) = first(self.connection, f"select count(*) from {self.ledger.rows}")
        shares = min(ceil(rows / SORTED_ROWS), _MOST_SHARES)
        for start, stop in pairwise(2**64 * n // shares for n in range(shares + 1)):
            share = self.connection.sql(f"""
                select {", ".join(f"{sql} as {name}" for name, sql in columns.items())}
                from {self.ledger.accepted} where claim between {start} and {stop - 1}
                order by segment_number, claim, day, {sequence} position::uinteger""")
            yield from _whole_claims(share.to_arrow_reader(BATCH_ROWS))


def segment_number(segments: list[str]) -> str:
    """SQL for the place of a row's segment among these."""
    # Unlike a cast, `try_cast` is worked out once for each distinct name.
    return f"enum_code(try_cast(segment as enum({literals(segments)})))"


def _whole_claims(reader: pa.RecordBatchReader) -> Iterator[Batch]:
    held = reader.schema.empty_table()
    for batch in reader:
        rows = pa.concat_tables([held, pa.table(batch)])
        claim = rows["claim"].to_numpy()
        whole = int(np.argmax(claim == claim[-1]))
        held = rows.slice(whole)
        if whole:
            yield _arrays(rows.slice(0, whole))
    if len(held):
        yield _arrays(held)


def count_alike(connection: Connection, number: str) -> int:
    """How many claims have the same `number` as an earlier one."""
    numbers = connection.execute(f"select {number} as n from claims").fetchnumpy()["n"]
    return int(np.count_nonzero(np.diff(np.sort(numbers)) == 0))


def _arrays(rows: pa.Table) -> Batch:
    batch = {}
    for name, column in zip(rows.column_names, rows.columns, strict=True):
        batch[name] = (column.fill_null(0) if column.null_count else column).to_numpy()
        if column.null_count:
            batch[f"{name}_given"] = column.is_valid().to_numpy()
    batch["month"] = _months(batch["day"])
    return batch


def _months(days: np.ndarray) -> np.ndarray:
    calendar = np.arange(days.min(), days.max() + 1).astype("datetime64[D]")
    return (calendar.astype("datetime64[M]").astype(np.int32) + 1970 * 12)[days - days.min()]
