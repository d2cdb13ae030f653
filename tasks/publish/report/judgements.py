"""Each selection and pick once: what it says, why, what it is worth and how old it is."""

import pyarrow as pa

from .record import Record
from .rows import Row

_COLUMNS = (
    "segment kind number detail reason author effect effect_on_blend made until age_months status"
)


def judgements(record: Record) -> pa.Table:
    """A row for each segment that one applies to. One that applies to none has a row too."""
    dated = {(row["kind"], row["number"]): row for row in record.rows("judgements")}
    # Release 0.2.0 had the effects of a split segment by part alone.
    read = record.wholes if "segment_parts" in record.manifest["tables"] else record.table
    rows = read("effects").to_pylist() or _unpriced(record)
    rows = [dated.get((row["kind"], row["number"]), {}) | row for row in rows]
    applied = {(row["kind"], row["number"]) for row in rows}
    rows += [row for key, row in dated.items() if key not in applied]
    rows.sort(key=lambda row: (row["kind"] == "selection", row["number"]))
    return pa.table({name: [row.get(name) for row in rows] for name in _COLUMNS.split()})


def _unpriced(record: Record) -> list[Row]:
    """Release 0.1.0 had selections, but not their effects."""
    return [
        row
        | {"kind": "selection", "number": row["selection"]}
        | {"detail": f"{row['kind'].replace('_', ' ').capitalize()}: {row['detail']}"}
        for row in record.selections().to_pylist()
    ]
