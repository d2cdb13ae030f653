"""Stage a ledger as typed Parquet, without holding it in memory."""

from pathlib import Path

from ....data_contracts.errors import Refused
from ....data_contracts.settings import Settings
from ..amounts import Amounts, usable
from ..contract_columns import contract_columns
from ..engine import QUICK_PARQUET, Connection, file_literal, first, literal, literals
from ..findings import counted
from ..layouts.headers import LEDGER_AMOUNTS, Layout, named_columns, require
from ..raw import RawTable
from ..source import NOT_DATA, Source, headers_by_role, not_data, segment_keys
from ..unused import mention_unused
from ..zones import localise
from .amounts import choose_payments, settle_amounts
from .claims_file import check_listed_once
from .codes import event_sql, rows_of_component, status_sql, typed_amounts, warn_if_not_payments
from .dates import as_month_ends, date_sql, order_sql, settle_origin, settle_sequence

_BALANCES = ("case_reserve", "case_movement", "incurred")


def stage_ledger(
    connection: Connection, table: RawTable, layout: Layout, settings: Settings, path: Path
) -> Source:
    """Write one row for each of the table's. A value that cannot be read is null, and named."""
    options, columns = settings.input, layout.columns
    basis = settle_origin(table, layout, settings)
    require(table, "ledger", columns, [("accident_date",)])
    localise(connection, table, layout, options)
    read = date_sql(connection, table, layout, settings)
    if layout.loss_run:
        read["transaction_date"] = as_month_ends(
            connection, table, read["transaction_date"], settings
        )
    money = [columns[role] for role in LEDGER_AMOUNTS if role in columns]
    amounts = Amounts(connection, table, money, options.decimal)
    if layout.rivals:
        choose_payments(connection, table, layout, amounts)
    own_rows = rows_of_component(table, layout)
    if own_rows and table.types_apart and table.types_apart[1] is None:
        # A claim's balances belong to the claims, on whichever row they are given.
        table.also_used.update(columns.pop(role) for role in _BALANCES if role in columns)
    explained = options.transaction_types or own_rows
    if "paid" in columns and "transaction_type" in columns and not explained:
        warn_if_not_payments(connection, table, layout, amounts)
    incremental = settle_amounts(
        connection, table, layout, amounts, settings, read["transaction_date"]
    )
    if "sequence" in columns and "sequence" not in options.columns:
        settle_sequence(connection, table, layout)

    if "claim_id" not in columns:
        _without_claim_numbers(table, layout, incremental)
    wrong = dict.fromkeys(read, "is not a date")
    money = [role for role in (*LEDGER_AMOUNTS, "sequence") if role in columns]
    read |= {role: amounts.number(columns[role]) for role in money}
    wrong |= dict.fromkeys(money, "is not a number")
    kept = {role: usable(role) if role in money else role for role in read}
    if "status" in columns:
        read["status"] = status_sql(connection, table, columns["status"], options)
        wrong["status"] = (
            "is neither open nor closed; say which in input.statuses, or do without the column "
            "by --column status="
        )
        kept["status"] = "status"
    faults = {
        role: f"case when ({kept[role]}) is null then not {amounts.blank(columns[role])} end"
        for role in wrong
    }
    if "amount" in columns:
        typed = typed_amounts(connection, table, layout, amounts, options)
        if "claim_id" not in columns and not all(typed.incremental.values()):
            require(table, "ledger with case reserves", columns, [("claim_id",)])
        del kept["amount"]
        # A column of case reserves is used before transactions of that type.
        kept, incremental = typed.columns | kept, typed.incremental | incremental
        faults["transaction_type"] = typed.unknown
        wrong["transaction_type"] = (
            "is an unknown type; give its meaning in input.transaction_types"
        )
    if "paid" not in kept:
        kept["paid"] = "0::double"
    elif options.blank_payments == "zero" and incremental["paid"]:
        kept["paid"] = f"coalesce({kept['paid']}, 0)"
        table.mention_hidden_errors()
    if own_rows and "amount" not in columns:
        if not incremental["paid"]:
            raise Refused(f"{table.name}: amounts to date cannot be split by transaction type")
        kept["paid"] = f"if({own_rows}, {kept['paid']}, 0)"

    covariates = _covariates(table, options.covariates)
    kept |= {f"covariate_{n}": table.text(column) for n, column in enumerate(covariates)}
    kept |= {r: table.text(columns[r]) for r in ("claim_id", "transaction_id") if r in columns}
    # Without numbers, the payments on one day's accidents go together.
    kept.setdefault("claim_id", "concat('of ', accident_date)")
    table.also_used.update(covariates)
    if "event" in columns:
        kept |= event_sql(connection, table, layout, options)
    kept |= contract_columns(connection, table, layout, settings)
    kept |= order_sql(connection, table, layout)
    kept["segment"] = layout.segment_sql(table, options)
    if "currency" in columns:
        kept["currency"] = f"upper({table.text(columns['currency'])})"
    if texts := [columns[role] for role in money if columns[role] not in table.types]:
        kept["sign"] = amounts.sign(texts)
    if table.counts_fields:
        kept["fields"] = "fields"
    quoted = {
        role: f"concat('''', left(c{columns[role]}::varchar, 60), ''' ', {literal(wrong[role])})"
        for role in faults
    }
    cases = [f"when {fault} then '{role}:' || {quoted[role]}" for role, fault in faults.items()]
    if table.claims_from:
        cause = literal(f" is not in {table.claims_from}")
        claim = table.text(columns["claim_id"])
        cases.insert(0, f"when listed is null then 'claim_id:claim ' || {claim} || {cause}")
    kept["unreadable"] = f"case {' '.join(cases)} end"
    kind = not_data(table, columns["transaction_date"])
    kept["skipped"] = (  # As a number, since even null text is slow to write.
        "case when accident_date is null and transaction_date is null "
        f"then list_position([{literals(NOT_DATA)}], {kind}) - 1 end"
    )

    rows = amounts.prepared(table.relation, (columns[role] for role in money))
    typed_rows = f"(select {_select(kept)} from (select *, {_select(read)} from {rows}))"
    (lines,) = first(connection, f"copy {typed_rows} to {literal(path)} ({QUICK_PARQUET})")
    layout.describe(table)
    staged = f"read_parquet({file_literal(path)})"
    if layout.loss_run and not incremental.get("paid", True) and "sequence" not in kept:
        check_listed_once(connection, table, layout, staged)
    skipped = connection.execute(
        f"select skipped, count(*) from {staged} "
        "where skipped is not null group by all order by all"
    ).fetchall()
    table.read_as += [f"passed over {counted(n, f'{NOT_DATA[i]} row')}" for i, n in skipped]
    mention_unused(connection, table, layout)
    names = connection.execute(
        f"select distinct segment from {staged} where segment <> ''"
    ).fetchall()
    return Source(
        table.name,
        layout.kind,
        headers_by_role(table, layout),
        table.first_row,
        lines - sum(n for _, n in skipped),
        layout.is_segmented(table, options),
        incremental,
        segment_keys(connection, table, layout, (name for (name,) in names)),
        basis,
    )


def _select(columns: dict[str, str]) -> str:
    return ", ".join(f'{sql} as "{name}"' for name, sql in columns.items())


def _covariates(table: RawTable, names: tuple[str, ...]) -> list[int]:
    columns = []
    for name in names:
        if not (found := named_columns(table.headers, (name,))):
            raise Refused(f"{table.name} has no column '{name}', which input.covariates names")
        columns += found
    return columns


def _without_claim_numbers(table: RawTable, layout: Layout, incremental: dict[str, bool]) -> None:
    """A list of payments gives triangles, but balances can only be followed claim by claim."""
    if not all(incremental.values()):
        require(table, "ledger with amounts to date", layout.columns, [("claim_id",)])
    layout.columns.pop("status", None)
    message = (
        "there is no claim number, so there are no claim counts, and claim-level models decline; "
        "if a column holds it, name it with --column claim_id=HEADER"
    )
    table.warn("no_claim_number", message)
