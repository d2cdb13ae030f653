"""Tables that are held out of memory, in pieces: one from each segment that has rows in them."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial

import pyarrow as pa

from ...data_contracts.tables import SCHEMAS
from ...data_contracts.tables.schema import PREFIX
from .shelf import Shelf, pack, pieces_of, renamed

Tables = Mapping[str, pa.Table]
_GROUP_BYTES = 2**22
_SCHEMAS = SCHEMAS | {PREFIX + name: schema for name, schema in SCHEMAS.items()}


def piece(table: pa.Table) -> bytes:
    return pack(table.combine_chunks().to_batches()[0].serialize().to_pybytes())


def from_pieces(pieces: Iterable[tuple[str, bytes]]) -> Tables:
    """Every published table and its twin for parts, from the pieces of each name."""
    joins = {name: partial(_whole, schema) for name, schema in _SCHEMAS.items()}
    return Shelf().hold_pieces(pieces, joins)


def groups_of(tables: Tables, name: str) -> Iterator[pa.Table]:
    """One of the tables, without all of it being in memory at once if it is in pieces."""
    pieces = pieces_of(tables, name)
    return iter([tables[name]]) if pieces is None else _groups(_SCHEMAS[name], pieces)


def _whole(schema: pa.Schema, pieces: Iterator[bytes]) -> pa.Table:
    return pa.concat_tables(_groups(schema, pieces)).combine_chunks()


def _groups(schema: pa.Schema, pieces: Iterator[bytes]) -> Iterator[pa.Table]:
    """A few megabytes at a time. There is at least one, though it may be empty."""
    batches, size = [], 0
    for content in map(pa.py_buffer, pieces):
        if size > _GROUP_BYTES:
            yield pa.Table.from_batches(batches)
            batches, size = [], 0
        batches.append(pa.ipc.read_record_batch(content, schema))
        size += content.size
    yield pa.Table.from_batches(batches) if batches else schema.empty_table()


def of_parts(tables: Tables) -> Tables:
    """The parts' tables among a run's, under the usual names."""
    return renamed(tables, {n: n.removeprefix(PREFIX) for n in tables if n.startswith(PREFIX)})


def as_parts(tables: Tables) -> Tables:
    """The reverse. Empty tables are left out."""
    return renamed(tables, {n: PREFIX + n for n in tables if len(next(groups_of(tables, n)))})
