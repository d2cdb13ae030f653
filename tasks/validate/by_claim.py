"""A ledger summed up claim by claim, with amounts as exact decimals."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import count
from math import floor, log10
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..ingest.engine import Connection, beside, file_literal, first
from ..ingest.raw import scratch_file
from .shares import Shares, deal

_FOLLOWED = ("claim_id", "accident_date", "transaction_date", "report_date", "loss_date", "event")


@dataclass(frozen=True)
class ByClaim:
    shares: Shares
    """The rows, with their amounts as whole numbers of the last decimal place kept."""
    files: list[Path]
    """The claims of each share."""

    @property
    def claims(self) -> str:
        """SQL for one row a claim, with its segment's `number` and a `key` unique within it."""
        files = ", ".join(map(file_literal, self.files))
        return f"read_parquet([{files}], hive_partitioning = false)"


def month(day: str) -> str:
    """SQL for the month number of a date, as in `models.grid`."""
    return f"(year({day}) * 12 + month({day}) - 1)::int"


def decimal_places(connection: Connection, rows: str, amounts: Collection[str]) -> int:
    """As many as a float holds, and few enough that no sum overflows 64 bits."""
    size = " + ".join(f"coalesce(abs({role}), 0)" for role in sorted(amounts))
    largest, total = first(connection, f"select max({size}), sum(ceil({size})::bigint) from {rows}")
    if not largest:
        return 2
    return max(0, min(14 - floor(log10(largest)), floor(18.6 - log10(total)), 22))


def sum_by_claim(
    connection: Connection,
    rows: str,
    columns: frozenset[str],
    incremental: Mapping[str, bool],
    places: int,
    workdir: Path,
) -> ByClaim:
    """Deal the rows into shares, and sum up each."""
    kept = [name for name in sorted(columns) if name in _FOLLOWED or name.startswith("covariate_")]
    kept += [f"({role} * 1e{places})::bigint as {role}" for role in incremental]
    kept += ["position::uinteger as position"]
    kept += ["status::tinyint as status"] if "status" in columns else []
    kept += ["coalesce(sequence, 0) as sequence"] if "sequence" in columns else []
    query, salts = _claims_sql(columns, incremental), count()
    (threads,) = first(connection, "select least(current_setting('threads'), 4)")
    while True:
        shares = deal(connection, rows, claim_key(next(salts)), kept, workdir)
        work = partial(_sum_share, connection, query, shares, workdir)
        summed = list(shares.map(work, threads))
        if sum(share.rows for share in summed) != shares.rows:
            raise RuntimeError("rows were lost in sorting the ledger; this is a fault in runoff")
        # Should two claims share a hash, try another.
        if all(share.keys_differ for share in summed):
            return ByClaim(shares, [share.file for share in summed])


def claim_key(salt: int) -> str:
    """SQL for a number that is much quicker than the claim's name to sort."""
    return f"hash(claim_id || '.{salt}')" if salt else "hash(claim_id)"


class _Summed(NamedTuple):
    file: Path
    rows: int
    keys_differ: bool


def _sum_share(
    connection: Connection, query: str, shares: Shares, workdir: Path, share: pa.Table
) -> _Summed:
    with beside(connection) as own:
        claims = own.register("share", share).sql(query).to_arrow_table()
    segment, file = claims["number"].to_numpy(), scratch_file(workdir)
    keys = pd.unique(claims["key"].to_numpy() + segment.astype(np.uint64))
    claims = claims.append_column("segment", shares.segments.take(segment))
    dictionaries: Any = ["segment"]
    pq.write_table(claims, file, compression="none", use_dictionary=dictionaries)
    return _Summed(file, len(share), len(keys) == len(claims))


def _claims_sql(staged: frozenset[str], incremental: Mapping[str, bool]) -> str:
    """Each claim's dates, first covariates and amounts to date, over the rows of a `share`."""
    order = "((transaction_date - date '1900-01-01')::bigint * (1::bigint << 32) + position)"
    if "sequence" in staged:
        order = "(transaction_date, sequence, position)"
    columns = {
        role: f"sum({role})::bigint" if changes else f"arg_max({role}, {order})"
        for role, changes in incremental.items()
    }
    seen = "min(transaction_date)"
    columns["first_seen"] = seen
    columns["accident_date"] = "min(accident_date)"
    columns["two_accidents"] = "min(accident_date) < max(accident_date)"
    if "report_date" in staged:
        seen = f"least({seen}, min(report_date))"
        columns["two_reports"] = "min(report_date) < max(report_date)"
    columns["reported"] = month(seen)
    if "loss_date" in staged:
        columns["loss_month"] = month(f"least({seen}, min(loss_date))")
    if "event" in staged:
        columns["event"] = f"arg_max(event, {order})"
    for name in sorted(name for name in staged if name.startswith("covariate_")):
        columns[name] = f"arg_min_null({name}, {order})"
    selected = ", ".join(f"{sql} as {name}" for name, sql in columns.items())
    named = "segment as number, claim_id, any_value(key) as key"
    return f"select {named}, {selected} from share group by 1, 2"
