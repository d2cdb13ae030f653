"""Tables of figures."""

import pyarrow as pa

TABLES: dict[str, pa.Schema] = {}
