"""A ledger's rows dealt into shares of whole claims, each small enough for the processor's cache.

Grouping and sorting a share at a time is several times quicker than doing so to the whole, and
needs little memory however long the ledger is.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa

from ..ingest.engine import Connection, release_memory
from ..ingest.raw import scratch_file

SHARE_ROWS = 150_000
_MOST_SHARES = 256
"""Each batch is written in as many pieces. Beyond this many, the shares grow instead."""
T = TypeVar("T")


@dataclass(frozen=True)
class Shares:
    """They follow one another in order of `segment` and `key`. Within one, rows are in no order."""

    path: Path
    segments: pa.StringArray
    """The names for which the column `segment` stands, in order, with any null last."""
    rows: int
    """As counted before they were dealt."""
    pieces: list[list[int]]
    """For each share, its batches in the file."""

    def map(self, work: Callable[[pa.Table], T], threads: int) -> Iterator[T]:
        """The result for each share in turn, while other threads work on the next few."""

        def result(pieces: list[int]) -> T:
            with pa.memory_map(str(self.path)) as source:
                file = pa.ipc.open_file(source)
                return work(pa.Table.from_batches(map(file.get_batch, pieces)))

        with ThreadPoolExecutor(threads) as pool:
            ahead = deque[Future[T]]()
            for pieces in self.pieces:
                ahead.append(pool.submit(result, pieces))
                if len(ahead) > threads:
                    yield ahead.popleft().result()
            yield from (future.result() for future in ahead)
        release_memory()


def deal(connection: Connection, rows: str, key: str, columns: list[str], workdir: Path) -> Shares:
    """Write these columns, with `segment` as a number and `key`, a 64-bit hash of the claim."""
    names, sizes = _segments(connection, rows)
    starts, total = np.cumsum(sizes) - sizes, int(sizes.sum())
    share_rows = max(SHARE_ROWS, ceil(total / _MOST_SHARES))
    # Unlike a cast, `try_cast` is worked out once for each distinct name.
    number = f"coalesce(enum_code(try_cast(segment as segment_name))::int, {len(names) - 1})"
    query = f"select {number} as segment, {key} as key, {', '.join(columns)} from {rows}"
    batches = connection.sql(query).to_arrow_reader(SHARE_ROWS)
    path, written = scratch_file(workdir).with_suffix(".arrow"), []
    with pa.ipc.new_file(str(path), batches.schema) as file:
        for batch in batches:
            # With the segments laid end to end, a claim lies key / 2**64 of the way along its own.
            segment, fraction = batch["segment"].to_numpy(), batch["key"].to_numpy() >> 32
            place = starts[segment] + (fraction * sizes[segment] >> 32)
            share = (place // share_rows).astype(np.uint8)
            dealt, lengths = batch.take(np.argsort(share, kind="stable")), np.bincount(share)
            firsts, filled = np.cumsum(lengths) - lengths, np.flatnonzero(lengths)
            file.write(pa.Table.from_batches(dealt.slice(firsts[n], lengths[n]) for n in filled))
            written.append(filled)
    owners = np.concatenate(written)
    pieces = [np.flatnonzero(owners == share).tolist() for share in np.unique(owners)]
    return Shares(path, names, total, pieces)


def _segments(connection: Connection, rows: str) -> tuple[pa.StringArray, np.ndarray]:
    """Their names in order, and their numbers of rows. Also makes the enum `segment_name`."""
    connection.execute(f"""
        create or replace temp table sizes as
        select segment, count(*) as n from {rows} group by 1 order by 1 nulls last""")
    connection.execute("""
        create or replace type segment_name as
        enum (select segment from sizes where segment is not null)""")
    names, sizes = zip(*connection.execute("from sizes").fetchall(), strict=True)
    return pa.array(names, pa.string()), np.array(sizes, np.uint64)
