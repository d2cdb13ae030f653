"""A table that is held out of memory, in pieces: one from each segment that has rows in it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import pyarrow as pa

from ...data_contracts.tables import SCHEMAS, Rows, build_table
from ..parts.part import PREFIX
from ..runtime.shelf import Stored, pack, unloaded
from .rows import TableRows

_GROUP_BYTES = 2**22


def pieces_of(rows: TableRows, **key: str) -> dict[str, bytes]:
    """By table, a packed Arrow batch. `key` gives columns that the rows have in common."""
    chunks: dict[str, list[Rows]] = defaultdict(list)
    for table, own in rows:
        chunks[table].append({**key, **own})
    tables = {name: build_table(name.removeprefix(PREFIX), own) for name, own in chunks.items()}
    return {
        name: pack(table.combine_chunks().to_batches()[0].serialize().to_pybytes())
        for name, table in tables.items()
        if len(table)
    }


class Pieces(Stored[pa.Table]):
    def __init__(self, name: str, pieces: Sequence[Stored[bytes]]) -> None:
        self._schema, self._pieces = SCHEMAS[name], pieces

    def __len__(self) -> int:
        return len(self._pieces)

    def load(self) -> pa.Table:
        return pa.concat_tables(self.groups()).combine_chunks()

    def groups(self) -> Iterator[pa.Table]:
        """The table a few megabytes at a time. There is at least one, though it may be empty."""
        batches, size = [], 0
        for piece in self._pieces:
            if size > _GROUP_BYTES:
                yield pa.Table.from_batches(batches)
                batches, size = [], 0
            content = pa.py_buffer(piece.load())
            batches.append(pa.ipc.read_record_batch(content, self._schema))
            size += content.size
        yield pa.Table.from_batches(batches) if batches else self._schema.empty_table()


def groups_of(tables: Mapping[str, pa.Table], name: str) -> Iterator[pa.Table]:
    """One of the tables, without all of it being in memory at once if it is in pieces."""
    table = unloaded(tables)[name]
    return table.groups() if isinstance(table, Pieces) else iter([tables[name]])
