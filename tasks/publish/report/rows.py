"""Choosing rows of the published tables, and turning them into Python's values."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

Row = dict[str, Any]

TOTAL = pc.field("origin").is_null()
BLEND = pc.field("model") == "blend"
PORTFOLIO = pc.field("segment").is_null()
BLEND_OR_PICK = pc.field("model").isin(["blend", "pick"])


def values(column: pa.ChunkedArray) -> list[Any]:
    """A quicker `to_pylist`, which gives None for whatever is not finite."""
    if pa.types.is_floating(column.type):
        numbers = column.to_numpy()
        return np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()
    coded = column.combine_chunks().dictionary_encode("encode")
    return np.array(coded.dictionary.to_pylist(), object)[coded.indices.to_numpy()].tolist()


def segment_rows(table: pa.Table) -> dict[str | None, np.ndarray]:
    """The positions of each segment's rows, in their order."""
    if not len(table):
        return {}
    coded = table["segment"].combine_chunks()
    if not pa.types.is_dictionary(coded.type):
        coded = coded.dictionary_encode("encode")
    names, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    ends = np.cumsum(np.bincount(codes, minlength=len(names)))
    parts = np.split(np.argsort(codes, kind="stable"), ends[:-1])
    return {name: rows for name, rows in zip(names, parts, strict=True) if len(rows)}


def portfolio_first(table: pa.Table) -> pa.Table:
    return pa.concat_tables([table.filter(PORTFOLIO), table.filter(~PORTFOLIO)])


def decimals(row: Row) -> int:
    """Decimal places for the amounts of a row of the summary, whatever the currency unit."""
    size = max(abs(row["reserve"] or 0), abs(row["paid"] or row["ultimate"] or 0) / 100)
    return int(np.clip(2 - np.floor(np.log10(size)), 0, 8)) if size else 0


def amount_text(value: float, row: Row) -> str:
    return f"{value:z,.{decimals(row)}f}"
