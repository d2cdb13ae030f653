"""Keeping no column of a query's result or a frame that the run has no use for, such as a name."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from ...data_contracts.errors import Refused
from .engine import Connection, file_literal, first
from .raw import scratch_file
from .source import StagedTable

Column = tuple[Path, str]


def trim(
    snapshots: list[Path],
    unused: Collection[str],
    reads_the_same: Callable[[Mapping[Path, Path]], bool],
    workdir: Path,
) -> None:
    """Drop the `unused` columns in place, but for any without which the input reads otherwise.

    A column with no role can still matter: its word "Total" may be why a row is passed over.
    `reads_the_same` is given a trimmed copy of each snapshot.
    """
    best: dict[Path, Path] = {}

    def drop(dropped: list[Column], more: list[Column]) -> list[Column]:
        trial = [*dropped, *more]
        copies = {
            path: _without(path, {name for own, name in trial if own == path}, workdir)
            for path in dict(trial)
        }
        try:
            if reads_the_same(copies):
                best.update(copies)
                return trial
        except (Refused, duckdb.Error):
            pass
        if not (half := len(more) // 2):
            return dropped
        return drop(drop(dropped, more[:half]), more[half:])

    columns = [(path, name) for path in snapshots for name in pq.read_schema(path).names]
    if spare := [(path, name) for path, name in columns if name.strip() in unused]:
        drop([], spare)
    for path, copy in best.items():
        copy.replace(path)


def _without(path: Path, names: Collection[str], workdir: Path) -> Path:
    with pq.ParquetFile(path) as source:
        whole = source.schema_arrow
        kept = [i for i, name in enumerate(whole.names) if name not in names]
        schema = pa.schema([whole.field(i) for i in kept], whole.metadata)
        with pq.ParquetWriter(copy := scratch_file(workdir), schema) as writer:
            for batch in source.iter_batches():
                writer.write_batch(batch.select(kept))
    return copy


def same_rows(connection: Connection, one: list[StagedTable], other: list[StagedTable]) -> bool:
    def content(part: StagedTable) -> object:
        if not isinstance(part.rows, Path):
            return part.rows.to_csv()
        return first(connection, f"select sum(hash(t)) from {file_literal(part.rows)} t")

    alike = [part.source for part in one] == [part.source for part in other]
    return alike and list(map(content, one)) == list(map(content, other))
