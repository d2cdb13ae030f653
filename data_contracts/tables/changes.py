"""Tables of changes."""

import pyarrow as pa

TABLES: dict[str, pa.Schema] = {}
