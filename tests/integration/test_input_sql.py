"""Queries against SQLite and a real PostgreSQL, and the snapshots that reproduce them."""

import io
import shutil
import socket
import traceback

import pandas as pd
import pytest
from sqlalchemy import URL, Date, Numeric, create_engine

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.settings import Settings
from runoff.tasks.ingest import ingest
from support.inputs import LEDGER, LEDGER_INCURRED, book, only, same
from support.postgres import postgres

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


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path, monkeypatch):
    monkeypatch.setenv("RUNOFF_DATABASE_PASSWORD", PASSWORD)
    if request.param == "postgresql":
        return {"database": request.getfixturevalue("server")}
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


def test_a_query_cannot_write(database, query):
    reading = query.read_text()
    query.write_text("delete from ledger returning *")
    with pytest.raises(Refused, match=r"claims\.sql: the query failed"):
        book(query, input=database)
    query.write_text(reading)
    same(only(query, input=database).incurred, LEDGER_INCURRED)


def test_snapshots_give_the_same_book(database, query, tmp_path):
    inputs = [query, pd.DataFrame({"origin": [2020, 2021, 2022], "premium": [1.5, 0, 3]})]
    records = ingest(inputs, Settings(input=database), tmp_path / "work").records
    kept = [
        shutil.move(r["snapshot"], tmp_path / f"{9 - n}.parquet") for n, r in enumerate(records)
    ]
    assert book(*kept).tables == book(*inputs, input=database).tables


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


def test_a_server_that_is_down_is_worth_retrying(query):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"postgresql://runoff@127.0.0.1:{closed.getsockname()[1]}/claims"
        assert "cannot connect" in refusal(ConnectionError, query, input={"database": url})
