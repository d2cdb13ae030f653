"""DuckDB, kept offline and within its memory."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from ...data_contracts.errors import Refused

Connection = duckdb.DuckDBPyConnection
QUICK_PARQUET = """format parquet, compression uncompressed, dictionary_size_limit 1000,
    write_bloom_filter false"""


@contextmanager
def connect(workdir: Path, memory_mb: int) -> Iterator[Connection]:
    config: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "memory_limit": f"{memory_mb}MB",
        "temp_directory": str(workdir / "spill"),
    }
    try:
        with duckdb.connect(config=config) as connection:
            (cores,) = first(connection, "select current_setting('threads')")
            # Each thread needs buffers of its own.
            connection.execute(f"set threads = {min(cores, memory_mb // 100)}")
            yield _without_progress_bar(connection)
    except duckdb.IOException as error:
        raise OSError(str(error)) from error
    except duckdb.OutOfMemoryException as error:
        raise Refused(
            f"the input does not fit in {memory_mb} MB of memory and the free disk at {workdir}; "
            "raise input.memory_mb"
        ) from error
    release_memory()


def release_memory() -> None:
    """Hand back what threads have freed. Allocators keep it for them, though they have ended."""
    for pool in (pa.default_memory_pool(), pa.system_memory_pool()):
        pool.release_unused()


def beside(connection: Connection) -> Connection:
    """A second connection to the same tables and memory, for another thread."""
    return _without_progress_bar(connection.cursor())


def _without_progress_bar(connection: Connection) -> Connection:
    # In a notebook without ipywidgets there is no bar, and DuckDB refuses the setting.
    with suppress(duckdb.InvalidInputException):
        connection.execute("set enable_progress_bar = false")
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
