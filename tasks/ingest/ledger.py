"""Stage a ledger as typed Parquet, without holding it in memory."""

import re
from pathlib import Path

from ...data_contracts.errors import Refused
from ...data_contracts.roles import TRIANGLE, plain
from ...data_contracts.settings import Settings
from ...data_contracts.settings.input import MONTHS
from .amounts import Amounts, usable
from .codes import status_sql, typed_amounts, warn_if_not_payments
from .dates import TIME, read_periods
from .engine import QUICK_PARQUET, Connection, file_literal, first, literal, literals
from .findings import counted
from .headers import LEDGER_AMOUNTS, Layout, named_columns
from .raw import RawTable
from .source import NOT_DATA, Source, headers_by_role, not_data, segment_keys

_DATES = ("accident_date", "transaction_date", "report_date")


def stage_ledger(
    connection: Connection, table: RawTable, layout: Layout, settings: Settings, path: Path
) -> Source:
    """Write one row for each of the table's. A value that cannot be read is null, and named."""
    options, columns = settings.input, layout.columns
    money = [columns[role] for role in LEDGER_AMOUNTS if role in columns]
    amounts = Amounts(connection, table, money, options.decimal)
    if layout.rivals:
        _choose_payments(connection, table, layout, amounts)
    if "paid" in columns and "transaction_type" in columns and not options.transaction_types:
        warn_if_not_payments(connection, table, layout, amounts)
    incremental = _settle_amounts(table, layout, settings)
    if "sequence" in columns and "sequence" not in options.columns:
        _settle_sequence(connection, table, layout)

    read = _dates(connection, table, layout, settings)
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

    covariates = _covariates(table, options.covariates)
    kept |= {f"covariate_{n}": table.text(column) for n, column in enumerate(covariates)}
    kept |= {r: table.text(columns[r]) for r in ("claim_id", "transaction_id") if r in columns}
    kept |= _order(connection, table, layout)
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
    cases = (f"when {fault} then '{role}:' || {quoted[role]}" for role, fault in faults.items())
    kept["unreadable"] = f"case {' '.join(cases)} end"
    kind = not_data(table, columns["transaction_date"])
    kept["skipped"] = (  # As a number, since even null text is slow to write.
        "case when accident_date is null and transaction_date is null "
        f"then list_position([{literals(NOT_DATA)}], {kind}) - 1 end"
    )

    rows = amounts.prepared(table.relation, (columns[role] for role in money))
    (lines,) = first(
        connection,
        f"""copy (select {_select(kept)} from (select *, {_select(read)} from {rows}))
            to {literal(path)} ({QUICK_PARQUET})""",
    )
    layout.describe(table, covariates)
    staged = f"read_parquet({file_literal(path)})"
    skipped = connection.execute(
        f"select skipped, count(*) from {staged} "
        "where skipped is not null group by all order by all"
    ).fetchall()
    table.read_as += [f"passed over {counted(n, f'{NOT_DATA[i]} row')}" for i, n in skipped]
    _mention_other_money(table, layout)
    names = connection.execute(
        f"select distinct segment from {staged} where segment <> ''"
    ).fetchall()
    return Source(
        table.name,
        layout.kind,
        headers_by_role(table, layout),
        table.first_row,
        lines - sum(n for _, n in skipped),
        bool(layout.segment) or kept["segment"] != literal("all"),
        incremental,
        segment_keys(connection, table, layout, (name for (name,) in names)),
    )


def _select(columns: dict[str, str]) -> str:
    return ", ".join(f'{sql} as "{name}"' for name, sql in columns.items())


def _choose_payments(
    connection: Connection, table: RawTable, layout: Layout, amounts: Amounts
) -> None:
    """Of two columns that could be the payments, pass over the running total of the other."""
    named, rival = layout.columns["paid"], layout.rivals[0]
    (share,) = first(
        connection,
        f"""select avg(reached::int) from (
                select bool_or(abs(a - total) <= 0.02 * abs(total)) as reached
                from (select c{layout.columns["claim_id"]} as claim,
                             {usable(amounts.number(named))} as a,
                             {usable(amounts.number(rival))} as b,
                             sum(b) over (partition by claim) as total
                      from {amounts.prepared(table.relation, (named, rival))})
                group by claim having count(*) filter (b <> 0) > 1)""",
    )
    name, other = table.headers[named], table.headers[rival]
    if (share or 0) > 0.5:
        layout.columns["paid"] = rival
        message = f"'{name}' is a running total of '{other}', so '{other}' is summed as paid"
    else:
        message = f"'{name}' is summed as paid, but '{other}' could be the payments too"
    table.warn("two_paid_columns", f"{message}; choose with --column paid=HEADER", name)


def _settle_amounts(table: RawTable, layout: Layout, settings: Settings) -> dict[str, bool]:
    """Leave at most one column as `paid` and one as `case_reserve`; say which hold changes."""
    options, columns = settings.input, layout.columns
    if options.transaction_types and "transaction_type" in columns and "paid" in columns:
        columns.setdefault("amount", columns.pop("paid"))
    only_amount = "amount" in columns and not columns.keys() & {"paid", "paid_to_date"}
    if only_amount and "transaction_type" not in columns:
        columns["paid"] = columns["amount"]
        message = (
            "every amount is taken as a payment; confirm with --column paid=HEADER, or name the "
            "column of types with --column transaction_type=HEADER"
        )
        table.warn("untyped_amounts", message, table.headers[columns["paid"]])
    if "paid" in columns or not only_amount:
        columns.pop("amount", None)
        columns.pop("transaction_type", None)

    incremental = {}
    for role, other, changes in (
        ("paid", "paid_to_date", options.amounts != "cumulative"),
        ("case_reserve", "case_movement", options.case_reserves == "movements"),
    ):
        other_changes = other == "case_movement"
        # Given both forms, the settings say which to take, not what the other one holds.
        asked = other in options.columns or (
            changes == other_changes and role not in options.columns
        )
        if other in columns and (role not in columns or asked):
            columns[role], changes = columns[other], other_changes
        columns.pop(other, None)
        if role in columns:
            incremental[role] = changes
            held = "the change made by each row" if changes else "the claim's amount to date"
            table.read_as.append(f"{role} is {held}")
    dated = table.headers[columns["transaction_date"]]
    if incremental.get("paid") and not options.amounts and plain(dated) in TRIANGLE["valuation"]:
        message = (
            f"paid is summed over every '{dated}', but a loss run gives amounts to date; set "
            'input.amounts to "cumulative" or "incremental"'
        )
        table.warn("running_total", message, table.headers[columns["paid"]])
    return incremental


def _dates(
    connection: Connection, table: RawTable, layout: Layout, settings: Settings
) -> dict[str, str]:
    """SQL for each date. Forms other than ISO are parsed once for each distinct value."""
    columns = {role: layout.columns[role] for role in _DATES if role in layout.columns}
    sql, labels = {}, {}
    for role, column in columns.items():
        text = f"c{column}::varchar"
        odd = (
            rf"select 1 from {table.sample} where not regexp_matches({text}, '^\d{{4}}-\d\d-\d\d')"
        )
        if table.types.get(column) == "date":
            sql[role] = f"case when isfinite(c{column}) then c{column}::date end"
        elif first(connection, f"{odd} limit 1"):
            labels[role] = f"regexp_replace(trim({text}), {literal(TIME)}, '')"
        else:
            sql[role] = f"case when {text} like '____-%' then try_cast({text} as date) end"
    if not labels:
        return sql
    distinct = f"select distinct unnest([{', '.join(labels.values())}]) from {table.relation}"
    texts = [text for (text,) in connection.execute(distinct).fetchall() if text]
    periods = read_periods(texts, table, settings)
    grain = MONTHS[settings.triangles.grain or "year"]
    step = MONTHS[settings.triangles.step] if settings.triangles.step else grain
    for role, label in labels.items():
        # A period may stand for a date only if it cannot straddle two cells.
        longest = grain if role == "accident_date" else min(step, 3)
        days = {
            text: period.start if role == "accident_date" else period.end
            for text, period in periods.items()
            if period.months <= longest
        }
        position = f"enum_code(try_cast({label} as enum({literals(days)})))::int + 1"
        sql[role] = f"([{literals(days.values())}]::date[])[{position}]" if days else "null::date"
    return {role: sql[role] for role in columns}


def _settle_sequence(connection: Connection, table: RawTable, layout: Layout) -> None:
    """Transaction numbers such as T0017 name transactions, and do not order them."""
    number = f"try_cast({table.text(layout.columns['sequence'])} as double)"
    if not first(connection, f"select count({number}) from {table.sample}")[0]:
        layout.columns.setdefault("transaction_id", layout.columns.pop("sequence"))


def _order(connection: Connection, table: RawTable, layout: Layout) -> dict[str, str]:
    """Failing a sequence column, what else orders a claim's rows within a day."""
    if "sequence" in layout.columns:
        return {}
    options = {"transaction_date": _seconds(f"c{layout.columns['transaction_date']}::varchar")}
    if "transaction_id" in layout.columns:
        options["transaction_id"] = f"try_cast(c{layout.columns['transaction_id']} as double)"
    for role, sql in options.items():
        if first(connection, f"select 1 from {table.sample} where {sql} is not null limit 1"):
            header = table.headers[layout.columns[role]]
            table.read_as.append(f"'{header}' orders a claim's rows within a day")
            return {"sequence": sql}
    return {}


def _seconds(text: str) -> str:
    """SQL for the time of day written with a date; null at midnight."""
    clock = rf"regexp_extract(upper({text}), '[T :](\d\d?:\d\d(:\d\d)?( [AP]M)?)', 1)"
    forms = literals(["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p"])
    stamp = f"coalesce(try_cast({text} as timestamp), try_strptime({clock}, [{forms}]))"
    serial = f"try_cast({text} as double) % 1 * 86400"
    return f"nullif(coalesce(epoch({stamp}::time), {serial}), 0)"


def _covariates(table: RawTable, names: tuple[str, ...]) -> list[int]:
    columns = []
    for name in names:
        if not (found := named_columns(table.headers, (name,))):
            raise Refused(f"{table.name} has no column '{name}', which input.covariates names")
        columns += found
    return columns


def _mention_other_money(table: RawTable, layout: Layout) -> None:
    for i, header in enumerate(table.headers):
        money = re.search("(?i)recover|salvage|subrog|expense|alae|reserve|incurred", header)
        if money and i not in layout.columns.values():
            table.warn("amount_not_used", f"'{header}' is not counted in any triangle", header)
