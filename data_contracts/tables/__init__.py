"""Arrow schemas of the published tables, and the one way to build them."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from . import (
    attention,
    backtest,
    changes,
    claims,
    close,
    figures,
    fits,
    inputs,
    judgement,
    parts,
    picks,
    tail,
)

SCHEMAS: dict[str, pa.Schema] = {
    name: schema
    for module in (inputs, fits, claims, judgement, figures, changes, attention, picks, tail, parts)
    for name, schema in module.TABLES.items()
} | close.TABLES

Rows = Mapping[str, Any]
"""Some rows of a table, by column: a list or array, or one value for all. Absent means null."""

_SEQUENCES = (list, tuple, np.ndarray)


def build_table(name: str, chunks: Iterable[Rows]) -> pa.Table:
    """Join chunks of rows under the table's schema. NaN becomes null."""
    schema = SCHEMAS[name] if name in SCHEMAS else backtest.TABLES[name]
    sized = []
    for rows in chunks:
        if unknown := rows.keys() - schema.names:
            raise KeyError(f"table {name} has no column {sorted(unknown)}")
        sizes = {len(values) for values in rows.values() if isinstance(values, _SEQUENCES)}
        if len(sizes) > 1:
            raise ValueError(f"columns of table {name} differ in length: {sorted(sizes)}")
        sized.append((rows, sizes.pop() if sizes else 1))
    if not sized:
        return schema.empty_table()
    columns = [
        _column([rows.get(field.name) for rows, _ in sized], [n for _, n in sized], field.type)
        for field in schema
    ]
    return pa.Table.from_arrays(columns, schema=schema)


def _column(parts: list[Any], sizes: list[int], kind: pa.DataType) -> pa.Array:
    if not any(isinstance(part, _SEQUENCES) for part in parts):
        values = pa.array(parts, kind, from_pandas=True)
        return values.take(np.repeat(np.arange(len(parts)), sizes))
    if all(isinstance(part, np.ndarray) for part in parts):
        return pa.array(np.concatenate(parts), kind, from_pandas=True)
    lists = (
        part.tolist()
        if isinstance(part, np.ndarray)
        else (part if isinstance(part, _SEQUENCES) else [part] * size)
        for part, size in zip(parts, sizes, strict=True)
    )
    return pa.array(list(chain.from_iterable(lists)), kind, from_pandas=True)
