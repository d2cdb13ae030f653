"""Transactions that would count twice."""

from itertools import combinations

from ..ingest.engine import Connection, literal, literals
from ..ingest.source import Source


def find_repeats(
    connection: Connection, rows: str, columns: frozenset[str], sources: list[Source], across: bool
) -> None:
    """Make the table `repeated`: each repeat's `position`, and the row that it `repeats`.

    Equal rows in one file are separate payments, unless they share a transaction id. If `across`,
    equal rows in different files are one payment.
    """
    names = [source.name for source in sources]
    connection.execute("create table repeated (position bigint, repeats varchar)")
    _add_repeats(connection, rows, columns, names, across)
    ledgers = [source for source in sources if source.kind == "ledger" and source.rows]
    if across and len({"transaction_id" in source.headers for source in ledgers}) > 1:
        _add_repeats(connection, rows, columns - {"transaction_id"}, names, across)


def _add_repeats(
    connection: Connection, rows: str, columns: frozenset[str], names: list[str], across: bool
) -> None:
    identity = ["segment", "claim_id", "transaction_date", "paid"]
    identity += [name for name in ("case_reserve", "transaction_id") if name in columns]
    if "case_reserve" in columns:
        # A payment is the same payment even if a later extract restates the reserve beside it.
        rows = f"(select * replace (if(paid = 0, case_reserve, null) as case_reserve) from {rows})"
    key = ", ".join(identity)
    identified = "transaction_id is not null" if "transaction_id" in columns else "false"
    shared = _shared_days(connection, rows) if across else "false"
    if identified == shared == "false":
        return
    # Without an id, the second of two equal rows in a file can only repeat a second in another.
    connection.execute(f"""
        insert into repeated
        with suspects as not materialized (
            select {key}, source, row, position, {identified} as identified, hash({key}) as code
            from {rows} where {identified} or {shared}),
        copies as (
            select *, if(identified, 1, row_number() over (
                partition by {key}, source order by position)) as copy
            from suspects
            where code in (select code from suspects group by code having count(*) > 1))
        select position, first_value([{literals(names)}][source + 1] || ', row ' || row) over same
            as repeats
        from copies
        window same as (partition by {key}, copy {"" if across else ", source"} order by position)
        qualify row_number() over same > 1 and position not in (select position from repeated)""")


def _shared_days(connection: Connection, rows: str) -> str:
    """SQL for the span of days that more than one file covers."""
    spans = connection.execute(
        f"select min(transaction_date), max(transaction_date) from {rows} "
        "where year(transaction_date) between 1 and 9999 group by source"
    ).fetchall()
    shared = [(max(a[0], b[0]), min(a[1], b[1])) for a, b in combinations(spans, 2)]
    days = [day for start, end in shared if start <= end for day in (start, end)]
    if not days:
        return "false"
    return f"transaction_date between {literal(min(days))} and {literal(max(days))}"
