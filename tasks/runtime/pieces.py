"""A table that is held out of memory, in pieces: one from each segment that has rows in it."""

from collections.abc import Iterator, Mapping, Sequence

import pyarrow as pa

from ...data_contracts.tables.schema import PREFIX
from .shelf import Shelved, Stored, unloaded

Tables = Mapping[str, pa.Table]
_GROUP_BYTES = 2**22


class Pieces(Stored[pa.Table]):
    def __init__(self, schema: pa.Schema, pieces: Sequence[Stored[bytes]]) -> None:
        self._schema, self._pieces = schema, pieces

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


def of_parts(tables: Tables) -> Tables:
    """The parts' tables among a run's, under the usual names. Shelved ones stay so."""
    known = unloaded(tables)
    return Shelved({n.removeprefix(PREFIX): known[n] for n in known if n.startswith(PREFIX)})


def as_parts(tables: Tables) -> dict[str, pa.Table]:
    """The reverse. Empty tables are left out."""
    return {PREFIX + name: table for name, table in tables.items() if len(table)}
