"""Queries against SQLite, PostgreSQL and MariaDB, and the snapshots that reproduce them."""

import io
import shutil
import socket
import sys
import threading
import traceback
from contextlib import nullcontext

import pandas as pd
import pytest
from sqlalchemy import URL, Date, NullPool, Numeric, create_engine, make_url

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.settings import Settings
from runoff.flows import verify
from runoff.flows.cli import main
from runoff.flows.settings_file import load_settings
from runoff.tasks.ingest import ingest
from runoff.tasks.ingest.formats import sql_statement
from runoff.tasks.ingest.formats.database import _out_of_reach
from runoff.tasks.runtime.retries import is_transient
from runoff.tasks.simulate import simulate_ledger
from support.inputs import LEDGER, LEDGER_INCURRED, book, only, same
from support.mariadb import mariadb
from support.postgres import postgres
from support.processes import until
from support.stores import publish

PASSWORD = "s3cr@t:word"


def load(url):
    dates = ["accident_date", "transaction_date"]
    rows = pd.read_csv(io.StringIO(LEDGER), dtype={"claim_id": str}, parse_dates=dates)
    engine = create_engine(url)
    types = {"accident_date": Date, "paid": Numeric(14, 2)}
    rows.to_sql("ledger", engine, index=False, dtype=types)
    engine.dispose()


@pytest.fixture(scope="module")
def server():
    with postgres(PASSWORD) as port:
        load(URL.create("postgresql+psycopg", "runoff", PASSWORD, "127.0.0.1", port, "postgres"))
        yield f"postgresql://runoff@127.0.0.1:{port}/postgres"


@pytest.fixture(scope="module")
def maria():
    with mariadb(PASSWORD) as port:
        load(URL.create("mysql+pymysql", "runoff", PASSWORD, "127.0.0.1", port, "claims"))
        yield f"mariadb://runoff@127.0.0.1:{port}/claims"


def on_maria(url, *statements):
    """The rows of the last statement."""
    url = make_url(url).set(drivername="mysql+pymysql", password=PASSWORD)
    with create_engine(url, poolclass=NullPool).begin() as connection:
        return [connection.exec_driver_sql(statement) for statement in statements][-1].all()


@pytest.fixture(params=["sqlite", "server", "maria"])
def database(request, tmp_path, monkeypatch):
    monkeypatch.setenv("RUNOFF_DATABASE_PASSWORD", PASSWORD)
    if request.param != "sqlite":
        return {"database": request.getfixturevalue(request.param)}
    load(url := f"sqlite:///{tmp_path}/claims.db")
    return {"database": url}


@pytest.fixture
def query(tmp_path):
    path = tmp_path / "claims.sql"
    path.write_text("-- All of it\nselect * from ledger where claim_id not like '%:x';\n")
    return path


def test_a_query_gives_the_ledger(database, query):
    result = book(query, input=database)
    same(result.triangles["all"].incurred, LEDGER_INCURRED)
    assert PASSWORD not in repr(result.sources)
    assert result.sources[0]["query"] == query.read_text()


WRITES = [
    "truncate table ledger",
    "drop table ledger",
    "delete from ledger returning *",
    "commit; delete from ledger; commit",
    "select 1; drop table ledger",
    "with gone as (delete from ledger returning *) select * from gone",
    "select * into copy_of_ledger from ledger",
    "select * from ledger for update",
    "-- nothing",
]


def test_a_statement_that_writes_is_never_sent(database, query):
    reading = query.read_text()
    for statement in WRITES:
        query.write_text(statement)
        with pytest.raises(Refused, match=r"claims\.sql was not run: .*one query"):
            book(query, input=database)
    query.write_text(reading)
    same(only(query, input=database).incurred, LEDGER_INCURRED)


def test_the_database_refuses_a_write_that_the_parser_lets_by(database, query, monkeypatch):
    monkeypatch.setattr(sql_statement, "check_query", lambda text, *given, **more: text)
    reading = query.read_text()
    for statement in (*WRITES[:3], "select * from ledger for update"):
        query.write_text(statement)
        with pytest.raises(Refused, match=r"claims\.sql: the query failed"):
            book(query, input=database)
    query.write_text(reading)
    same(only(query, input=database).incurred, LEDGER_INCURRED)


def test_a_function_cannot_write_to_a_table_that_has_no_rollback(maria, query, monkeypatch):
    monkeypatch.setenv("RUNOFF_DATABASE_PASSWORD", PASSWORD)
    on_maria(
        maria,
        "create table old engine = MyISAM as select 7 as n",
        "create function wipe() returns int begin delete from old; return 1; end",
        "select 1",
    )
    for statement, cause in {
        "select wipe()": "READ ONLY",
        "select 1 /*! , 2 */": "comment",
    }.items():
        query.write_text(statement)
        assert cause in refusal(Refused, query, input={"database": maria})
    assert on_maria(maria, "select n from old") == [(7,)]


@pytest.mark.parametrize(
    ("statement", "allowed"),
    [
        (";with l as (select top 5 [paid; net] from dbo.l with (nolock)) select * from l;", True),
        ("select 'drop table l; --' as note union all select 'into'", True),
        ("select * from l truncate table l", False),
        ("select * from l delete from l", False),
        ("select 1 drop table l", False),
        ("select 1 exec wipe", False),
        ("with l as (select 1 as n) update l set n = 2", False),
        ("select next value for numbers", False),
        ("select getdate()\ndelete from ledger\ncommit", False),
        ("select 1delete from ledger", False),
        ("select 1.edelete from ledger", False),
        ("select 0x1Fshutdown", False),
        ("select 'a'delete from ledger", False),
        ("select * from l\ncheckpoint", False),
        ("select * from openquery(linked, 'delete from l')", False),
        ("select * from l with (updlock, holdlock)", False),
        ("select * from l (TABLOCKX)", False),
        ("select [delete], \"commit\", N'drop', l.q1delete, cause as open_date from l", True),
        ("select * from l /* delete /* it */ commit */ -- drop", True),
        ("select * from l join c on l.id = c.id option (merge join)", True),
    ],
)
def test_a_database_with_no_read_only_mode_is_sent_only_what_parses_as_a_query(statement, allowed):
    with nullcontext() if allowed else pytest.raises(Refused, match="was not run"):
        sql_statement.check_query(statement, "claims.sql", "mssql", read_only=False)


@pytest.mark.parametrize(
    ("backend", "written", "sent"),
    [
        ("oracle", "select ';' from l; -- all\n", "select ';' from l"),
        ("oracle", "select 1 / 2 from l;\n/\n", "select 1 / 2 from l"),
        ("db2", "select * from l with ur;", "select * from l with ur"),
        ("db2", "select * from l\nFOR READ ONLY WITH UR", "select * from l\nFOR READ ONLY WITH UR"),
        ("ibm_db_sa", "select * from l for fetch only", "select * from l for fetch only"),
        ("db2", "select * from l with rr use and keep exclusive locks", None),
        ("db2", "select * from l with rs", None),
        ("db2", "select * from l for update with ur", None),
        ("db2", "select * from old table (delete from l) with ur", None),
    ],
)
def test_the_endings_of_oracle_and_db2(backend, written, sent):
    with nullcontext() if sent else pytest.raises(Refused, match="was not run"):
        assert sql_statement.check_query(written, "q.sql", backend, read_only=False) == sent


ENDLESS = {
    "sqlite": "with recursive n(i) as (select 1 union all select i from n) select max(i) from n",
    "postgresql": "select pg_sleep(600)",
    "mariadb": "select sleep(600)",
}


def test_a_query_that_does_not_end_is_cancelled_and_not_retried_at_once(database, query):
    query.write_text(ENDLESS[make_url(database["database"]).get_backend_name()])
    before = set(threading.enumerate())
    with pytest.raises(TimeoutError, match="query_timeout_minutes") as caught:
        book(query, input=database, execution={"query_timeout_minutes": 0.02})
    assert not is_transient(caught.value)
    until(lambda: set(threading.enumerate()) <= before, "the database to give the query up")


def test_a_failed_login_is_tried_once(maria, query, monkeypatch):
    def denied():
        return int(on_maria(maria, "show global status like 'Access_denied_errors'")[0][1])

    before = denied()
    monkeypatch.setenv("RUNOFF_DATABASE_PASSWORD", "wr0ng")
    assert "Access denied" in refusal(Refused, query, input={"database": maria})
    assert denied() == before + 1


@pytest.mark.parametrize(
    "wording",
    [
        "[28000] Login failed for user 'timed out'. (18456)",
        "ORA-28000: The account is locked.",
        "Incorrect username or passphrase was specified.",
        "Connection refused\n- host: '::1': refused\n- host: 'db': Anmeldung fehlgeschlagen",
    ],
)
def test_no_wording_of_a_failed_login_is_worth_retrying(wording):
    assert not _out_of_reach(wording)


@pytest.mark.parametrize(
    ("scheme", "module", "package"),
    [
        ("postgresql", "psycopg", "runoff[postgres]"),
        ("mysql+pymysql", "pymysql", "runoff[mysql]"),
        ("mssql+pyodbc", "pyodbc", "pyodbc"),
        ("oracle+oracledb", "oracledb", "oracledb"),
        ("snowflake", "snowflake", "snowflake-sqlalchemy"),
    ],
)
def test_a_missing_driver_is_named(scheme, module, package, query, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    told = refusal(Refused, query, input={"database": f"{scheme}://runoff@127.0.0.1/claims"})
    assert told.strip().endswith(f"install {package}")


def test_a_sqlite_path_counts_from_the_settings_file(query, tmp_path):
    (folder := tmp_path / "motor 100%").mkdir()
    load(URL.create("sqlite", database=str(folder / "claims.db")))
    (folder / "runoff.toml").write_text('input.database = "sqlite:///claims.db"')
    query.write_text(query.read_text(), "utf-16", newline="\r\n")  # As Windows' tools save it.
    database = load_settings(folder / "runoff.toml").input.database
    same(only(query, input={"database": database}).incurred, LEDGER_INCURRED)


def test_snapshots_give_the_same_book(database, query, tmp_path):
    inputs = [query, pd.DataFrame({"origin": [2020, 2021, 2022], "premium": [1.5, 0, 3]})]
    records = ingest(inputs, Settings(input=database), tmp_path / "work").records
    kept = [
        shutil.move(r["snapshot"], tmp_path / f"{9 - n}.parquet") for n, r in enumerate(records)
    ]
    assert book(*kept).tables == book(*inputs, input=database).tables


def test_a_result_is_kept_once_and_without_the_columns_that_were_not_used(tmp_path, capsys):
    rows = simulate_ledger(200, first_year=2019, years=5).drop(columns="segment", errors="ignore")
    rows = rows.assign(remark="", claimant="Mme Dupont", phone=41441234567, legal_expenses=12.5)
    total = pd.DataFrame({"remark": ["Total"], "paid": [rows.paid.sum()]})
    url = f"sqlite:///{tmp_path}/claims.db"
    pd.concat([rows, total]).to_sql("ledger", create_engine(url, poolclass=NullPool), index=False)
    (query := tmp_path / "claims.sql").write_text("select * from ledger")
    settings = {"models": "mack", "simulations": 100, "input": {"database": url}}
    store = tmp_path / "runs"
    runs = [publish(store, query, as_of=f"{year}-12-31", **settings) for year in (2022, 2023)]

    (kept,) = (path for path in store.rglob("*.parquet") if "inputs/" in path.as_posix())
    assert (runs[1].run_dir / runs[1].manifest["inputs"][0]["snapshot"]).resolve() == kept
    # The one says which row is a total, and there is a warning that the other is not counted.
    assert set(rows) - set(pd.read_parquet(kept)) == {"claimant", "phone"}
    assert "findings" in verify(runs[1].run_dir).reproduced

    bare = publish(tmp_path / "bare", query, **settings, execution={"keep_inputs": False})
    assert not list((tmp_path / "bare").rglob("*inputs"))
    assert main(["verify", str(bare.run_dir)]) == 0
    assert "intact, inputs not kept" in capsys.readouterr().out


def refusal(kind, *inputs, **settings):
    with pytest.raises(kind) as caught:
        book(*inputs, **settings)
    return "".join(traceback.format_exception(caught.value))


def test_passwords_are_never_shown(server, query, monkeypatch):
    url = server.replace("runoff@", "runoff:wr0ng@")
    for given in (url, server + "?password=wr0ng"):
        assert "wr0ng" not in Settings(input={"database": given}).model_dump_json()
    told = [refusal(Refused, query, input={"database": url}), refusal(Refused, url)]
    monkeypatch.setenv("RUNOFF_DATABASE_URL", url)
    told.append(refusal(Refused, query))
    assert "RUNOFF_DATABASE_PASSWORD" in told[0] and "authentication failed" in told[2]
    assert "wr0ng" not in "".join(told)


@pytest.mark.parametrize("scheme", ["postgresql", "mysql"])
def test_a_server_that_is_down_is_worth_retrying(scheme, query):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"{scheme}://runoff@127.0.0.1:{closed.getsockname()[1]}/claims"
        assert "cannot connect" in refusal(ConnectionError, query, input={"database": url})
