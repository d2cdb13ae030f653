"""Frames and query results, kept as Parquet so that a run can be reproduced from them."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from ...data_contracts.errors import Refused
from ...data_contracts.settings.input import MASK, InputSettings
from .raw import BATCH_ROWS, NAME_KEY, as_text, write_rows

if TYPE_CHECKING:
    import pandas as pd
    from sqlalchemy import URL


def snapshot_frame(frame: pd.DataFrame, name: str, path: Path) -> None:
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


def snapshot_query(file: Path, name: str, path: Path, options: InputSettings) -> None:
    """Run the query in `file`, in a transaction that is never committed."""
    from sqlalchemy import NullPool, create_engine, exc

    url = _database(name, options)
    try:
        query = file.read_text("utf-8-sig")
        engine = create_engine(url, poolclass=NullPool)
    except UnicodeError:
        raise Refused(f"{name} is not UTF-8 text") from None
    except (ImportError, exc.ArgumentError):
        raise Refused(
            f"{name}: no driver for {url.drivername} is installed; for PostgreSQL, install "
            "runoff[postgres]"
        ) from None
    try:
        connection = engine.connect()
    except exc.DBAPIError as error:
        cause = _without_secrets(error.orig, url)
        lasting = re.search("authentication|password|denied|does not exist|invalid", cause)
        raise (Refused if lasting else ConnectionError)(
            f"{name}: cannot connect to the database: {cause}"
        ) from None
    with connection:
        try:
            if url.get_backend_name() == "sqlite":
                connection.exec_driver_sql("pragma query_only = on")
            result = connection.execution_options(
                yield_per=BATCH_ROWS, no_parameters=True, postgresql_readonly=True
            ).exec_driver_sql(query)
            if not result.returns_rows:
                raise Refused(f"{name} must hold one query that returns rows")
            fields = [(str(key), pa.string()) for key in list(result.keys())]
            rows = ([as_text(value) for value in row] for row in result)
            write_rows(rows, pa.schema(fields, {NAME_KEY: name}), path)
        except exc.DBAPIError as error:
            raise (ConnectionError if error.connection_invalidated else Refused)(
                f"{name}: the query failed: {_without_secrets(error.orig, url)}"
            ) from None


def _database(name: str, options: InputSettings) -> URL:
    from sqlalchemy import exc, make_url

    given = options.database or os.environ.get("RUNOFF_DATABASE_URL")
    if not given:
        raise Refused(f"{name} needs a database: set input.database, or RUNOFF_DATABASE_URL")
    if options.database and MASK in given:
        raise Refused(
            "input.database must not hold a password, since settings are published: put it in "
            "the variable RUNOFF_DATABASE_PASSWORD, or the whole URL in RUNOFF_DATABASE_URL"
        )
    try:
        url = make_url(given)
    except (exc.ArgumentError, ValueError):
        url = None
    # An unescaped @ would put the rest of the password in the host name, and so in errors.
    if url is None or "@" in (url.host or ""):
        raise Refused("input.database is not a URL such as postgresql://user@host/claims")
    if url.get_backend_name() == "sqlite":
        if not Path(url.database or "").is_file():
            raise Refused(f"input.database: there is no SQLite file {url.database}")
        return url
    if url.drivername in ("postgres", "postgresql"):
        url = url.set(drivername="postgresql+psycopg")
    return url.set(password=os.environ.get("RUNOFF_DATABASE_PASSWORD") or url.password)


def _without_secrets(error: object, url: URL) -> str:
    text = " ".join(str(error).split())
    hidden = [value for key, value in url.query.items() if re.search("(?i)pass|pwd|odbc", key)]
    for secret in filter(None, [url.password, *hidden]):
        text = text.replace(str(secret), MASK)
    return text
