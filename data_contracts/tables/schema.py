"""How a published table is declared."""

import pyarrow as pa

TEXT, NUMBER, INTEGER, DATE, FLAG = pa.string(), pa.float64(), pa.int32(), pa.date32(), pa.bool_()


def table(description: str, **columns: tuple[pa.DataType, str]) -> pa.Schema:
    """A schema that carries its own documentation into every Parquet file."""
    return pa.schema(
        [pa.field(name, kind, metadata={"doc": doc}) for name, (kind, doc) in columns.items()],
        metadata={"doc": description},
    )


PREFIX = "part_"
"""Of the tables in which the parts of split segments stand as segments do."""

SEGMENT = (TEXT, "Segment name")
MODEL = (TEXT, "Model name")
ORIGIN = (DATE, "Date on which the origin period starts")
ORIGIN_OR_TOTAL = (DATE, "Date on which the origin period starts; null for the total")
DEVELOPMENT = (INTEGER, "Age in months")
