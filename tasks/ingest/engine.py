"""DuckDB, kept offline and within its memory."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import duckdb

Connection = duckdb.DuckDBPyConnection


def connect(workdir: Path, memory_mb: int) -> Connection:
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "memory_limit": f"{memory_mb}MB",
            "temp_directory": str(workdir / "spill"),
        }
    )
    # Each thread needs buffers of its own.
    threads = min(first(connection, "select current_setting('threads')")[0], memory_mb // 100)
    connection.execute(f"set threads = {threads}; set enable_progress_bar = false")
    return connection


def first(connection: Connection, query: str) -> tuple[Any, ...]:
    """The first row of a query, or an empty tuple."""
    rows = connection.execute(query).fetchall()
    return rows[0] if rows else ()


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''").replace("\0", "") + "'"


def literals(texts: Iterable[object]) -> str:
    return ", ".join(map(literal, texts))


def file_literal(path: Path) -> str:
    """A path for a reader, which would otherwise take `*`, `?` and `[` as a pattern."""
    return literal(re.sub(r"([*?\[])", r"[\1]", str(path)))
