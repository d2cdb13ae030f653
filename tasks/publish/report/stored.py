"""Reading some of a stored table's rows, without holding a large one in memory."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ....data_contracts.errors import Refused
from ....data_contracts.tables import SCHEMAS
from ....data_contracts.tables.schema import PREFIX
from ...store.files import parquet_file

KEPT_ROWS = 100_000
"""A table of up to so many rows is read once. A larger one is read a row group at a time."""

Only = Collection[str | None] | None
"""The segments that are wanted, with None for the portfolio; or None for all."""


class StoredTables:
    """A table or column that is newer than the run is empty."""

    def __init__(self, folder: Path, names: Collection[str]) -> None:
        self._folder, self._names = folder, names
        self._kept: dict[str, pa.Table] = {}

    def rows(self, name: str, where: pc.Expression | None = None, only: Only = None) -> pa.Table:
        if only is not None:
            named = pc.field("segment").isin(pa.array(list(only), pa.string()))
            where = named if where is None else where & named
        if name not in self._names:
            return SCHEMAS[name.removeprefix(PREFIX)].empty_table()
        if name not in self._kept:
            with self._open(name) as file:
                if file.metadata.num_rows > KEPT_ROWS:
                    groups = (_filled(name, group) for group in _groups(file, only))
                    return pa.concat_tables(filtered(group, where) for group in groups)
                self._kept[name] = _filled(name, file.read(use_threads=False))
        return filtered(self._kept[name], where)

    def around(self, name: str, only: Only) -> pa.Table:
        """These segments' rows and perhaps others, with `segment` as a dictionary."""
        with self._open(name, read_dictionary=["segment"]) as file:
            return pa.concat_tables(_groups(file, only))

    @contextmanager
    def _open(self, name: str, **options: Any) -> Iterator[pq.ParquetFile]:
        path = self._folder / f"{name}.parquet"
        try:
            with parquet_file(path, **options) as file:
                yield file
        except (FileNotFoundError, pa.ArrowInvalid) as error:
            raise Refused(f"{path} is missing or damaged: {error}") from None


def filtered(table: pa.Table, where: pc.Expression | None) -> pa.Table:
    return table if where is None else table.filter(where)


def _groups(file: pq.ParquetFile, only: Only) -> Iterator[pa.Table]:
    """The row groups that may hold these segments; or if there are none, an empty table."""
    wanted = [k for k in range(file.num_row_groups) if only is None or _may_hold(file, k, only)]
    if not wanted:
        yield file.schema_arrow.empty_table()
    for k in wanted:
        yield file.read_row_group(k, use_threads=False)


def _may_hold(file: pq.ParquetFile, group: int, segments: Collection[str | None]) -> bool:
    known = file.metadata.row_group(group).column(file.schema.names.index("segment")).statistics
    if known is None or not (known.has_min_max and known.has_null_count):
        return True
    low, high, nulls = known.min, known.max, known.null_count
    return any(nulls if name is None else low <= name <= high for name in segments)


def _filled(name: str, table: pa.Table) -> pa.Table:
    for field in SCHEMAS[name.removeprefix(PREFIX)]:
        if field.name not in table.column_names:
            table = table.append_column(field, pa.nulls(len(table), field.type))
    return table
