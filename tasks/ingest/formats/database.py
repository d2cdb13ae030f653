"""Connecting to the database of a `.sql` input, read-only where it has such a mode."""

import os
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, NullPool, create_engine, exc, make_url

from ....data_contracts.errors import Refused
from ....data_contracts.settings.input import MASK, InputSettings

READ_ONLY = {
    "postgresql": "set transaction read only",
    "oracle": "set transaction read only",
    # For the session, since TRUNCATE and DROP would end a transaction and then run.
    "mysql": "set session transaction read only",
    "mariadb": "set session transaction read only",
    "sqlite": "pragma query_only = on",
}
"""The statement after which a database refuses to write."""

_DRIVERS = {
    "psycopg": "runoff[postgres]",
    "pymysql": "runoff[mysql]",
    "MySQLdb": "mysqlclient",
    "mysql": "mysql-connector-python",
}
"""What to install for a driver's module, where the package has another name."""
_DIALECTS = {
    "bigquery": "sqlalchemy-bigquery",
    "databricks": "databricks-sqlalchemy",
    "db2": "ibm-db-sa",
    "duckdb": "duckdb-engine",
    "redshift": "sqlalchemy-redshift",
    "snowflake": "snowflake-sqlalchemy",
}
"""What to install for a database that SQLAlchemy does not know by itself."""

_OUT_OF_REACH = re.compile(
    "(?i)connection refused|actively refused|timed out|timeout expired|no route to host"
    "|network is unreachable|name resolution|name or service not known|no listener"
    "|system is (starting up|shutting down)|too many (connections|clients)"
)


def database_url(name: str, options: InputSettings) -> URL:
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
    if url.drivername in ("mysql", "mariadb") and not find_spec("MySQLdb"):
        url = url.set(drivername=f"{url.drivername}+pymysql")
    return url.set(password=os.environ.get("RUNOFF_DATABASE_PASSWORD") or url.password)


def connect(name: str, url: URL) -> Connection:
    """Raises `ConnectionError`, which is retried, only if the server was out of reach."""
    try:
        engine = create_engine(url, poolclass=NullPool)
    except (ImportError, exc.NoSuchModuleError) as error:
        raise Refused(f"{name}: {_missing_driver(error, url)}") from None
    except exc.ArgumentError as error:
        raise Refused(f"input.database: {without_secrets(error, url)}") from None
    try:
        connection = engine.connect()
    except exc.DBAPIError as error:
        raise (ConnectionError if _out_of_reach(str(error.orig)) else Refused)(
            f"{name}: cannot connect to the database: {without_secrets(error.orig, url)}"
        ) from None
    # In autocommit, which a URL can ask for, no transaction would be left to be read-only.
    if url.get_backend_name() == "postgresql":
        connection.execution_options(isolation_level=connection.default_isolation_level)
    return connection


def cancel(connection: Connection) -> None:
    """From another thread, stop the connection's query, so that it holds nothing on the server."""
    driver: Any = connection.connection.driver_connection
    if connection.dialect.name in ("mysql", "mariadb"):
        with connection.engine.connect() as second:
            second.exec_driver_sql(f"kill query {int(driver.thread_id())}")
    elif stop := getattr(driver, "cancel", None) or getattr(driver, "interrupt", None):
        stop()


def _out_of_reach(cause: str) -> bool:
    """Any error not known to be passing may be a failed login, and retries would lock the user out.

    psycopg lists an attempt for each address of the host. Names, which are quoted, do not count.
    """
    attempts = re.sub(r"""user (["']).*?\1""", "", cause).split("\n- host:")
    return all(_OUT_OF_REACH.search(attempt) for attempt in attempts)


def _missing_driver(error: Exception, url: URL) -> str:
    if isinstance(error, ModuleNotFoundError) and error.name:
        module = error.name.partition(".")[0]
        package = _DRIVERS.get(module, module)
        return f"the driver for {url.drivername} is not installed; install {package}"
    if isinstance(error, ImportError):
        return f"the driver for {url.drivername} cannot be loaded: {error}"
    package = _DIALECTS.get(url.get_backend_name())
    cure = f"install {package}" if package else "check its spelling, or install its dialect"
    return f"SQLAlchemy does not know the database {url.drivername}; {cure}"


def without_secrets(error: object, url: URL) -> str:
    text = " ".join(str(error).split())
    hidden = [value for key, value in url.query.items() if re.search("(?i)pass|pwd|odbc", key)]
    for secret in (secret for secret in (url.password, *hidden) if secret):
        text = text.replace(str(secret), MASK)
    return text
