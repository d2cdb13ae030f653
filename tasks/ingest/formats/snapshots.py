"""Frames and query results, kept as Parquet so that a run can be reproduced from them."""

from __future__ import annotations

import codecs
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from ....data_contracts.errors import Refused
from ....data_contracts.settings import Settings
from ...runtime.deadline import Overdue, within
from ..raw import BATCH_ROWS, NAME_KEY, as_text, write_rows
from .frames import as_table

if TYPE_CHECKING:
    import pandas as pd

_CANCEL_SECONDS = 10


def snapshot_frame(given: Any, name: str, path: Path) -> None:
    frame = as_table(given, name)
    if isinstance(frame, pa.Table):
        pq.write_table(frame.replace_schema_metadata({NAME_KEY: name}), path)
        return
    if frame.columns.nlevels > 1:
        raise Refused(f"{name} has several levels of column names; give it one")
    wide = not any(isinstance(label, str) and not label.isdigit() for label in frame.columns)
    if wide or any(level and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.columns.empty:
        raise Refused(f"{name} is empty")
    columns = [_column(frame.iloc[:, i]) for i in range(frame.shape[1])]
    names = [as_text(label) or "" for label in frame.columns]
    pq.write_table(pa.table(columns, names=names, metadata={NAME_KEY: name}), path)


def _column(values: pd.Series) -> pa.Array:
    if values.dtype.kind in "iufM" or values.dtype == "str":
        return pa.array(values, from_pandas=True)
    cells = zip(values.astype(object), values.isna(), strict=True)
    return pa.array([None if blank else as_text(value) for value, blank in cells], pa.string())


def _query_text(file: Path, name: str) -> str:
    """SQL Server's tools and PowerShell save text as UTF-16, with a mark that says so."""
    content = file.read_bytes()
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeError:
        text = None
    if text is None or "\0" in text:
        raise Refused(f"{name} is not UTF-8 text; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def snapshot_query(file: Path, name: str, path: Path, settings: Settings) -> str:
    """Run the query in `file`, in a transaction that is never committed. Returns its text."""
    from sqlalchemy import exc

    from .database import READ_ONLY, cancel, connect, database_url, without_secrets
    from .sql_statement import check_query

    url, minutes = database_url(name, settings.input), settings.execution.query_timeout_minutes
    query = _query_text(file, name)
    read_only = READ_ONLY.get(url.get_backend_name())
    statement = check_query(query, name, url.get_backend_name(), read_only=bool(read_only))
    connections = []

    def fetch() -> None:
        with connect(name, url) as connection:
            connections.append(connection)
            try:
                if read_only:
                    connection.exec_driver_sql(read_only)
                result = connection.execution_options(
                    yield_per=BATCH_ROWS, no_parameters=True
                ).exec_driver_sql(statement)
                if not result.returns_rows:
                    raise Refused(f"{name} must hold one query that returns rows")
                fields = [(str(key), pa.string()) for key in list(result.keys())]
                rows = ([as_text(value) for value in row] for row in result)
                write_rows(rows, pa.schema(fields, {NAME_KEY: name}), path)
            except exc.DBAPIError as error:
                raise (ConnectionError if error.connection_invalidated else Refused)(
                    f"{name}: the query failed: {without_secrets(error.orig, url)}"
                ) from None

    try:
        within(60 * minutes, fetch)
    except Overdue:
        raise Overdue(
            f"{name}: the query did not end in the {minutes:g} minutes of "
            "execution.query_timeout_minutes. It may be waiting for a lock."
        ) from None
    finally:
        for connection in (one for one in connections if not one.closed):  # Also on Ctrl-C.
            with suppress(Exception):
                within(_CANCEL_SECONDS, partial(cancel, connection))
    return query
