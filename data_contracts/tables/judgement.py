"""Tables of judgement."""

import pyarrow as pa

TABLES: dict[str, pa.Schema] = {}
