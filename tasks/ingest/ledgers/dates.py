"""A ledger's dates, and the order of a claim's rows within a day."""

from ....data_contracts.errors import Refused
from ....data_contracts.settings import Settings
from ....data_contracts.settings.input import MONTHS
from ..dates import EARLY_CLOSE, LATE_CLOSE, TIME, read_periods
from ..engine import Connection, first, literal, literals
from ..findings import setting
from ..layouts.headers import Layout
from ..raw import RawTable

_DATES = ("accident_date", "transaction_date", "report_date", "loss_date")
_ORIGIN_DATES = {"underwriting": "policy_date", "report": "report_date"}


def settle_origin(table: RawTable, layout: Layout, settings: Settings) -> str:
    """Put the date that gives a claim its origin in place of its accident. Returns the basis."""
    columns = layout.columns
    only_policy = "policy_date" in columns and "accident_date" not in columns
    basis = settings.triangles.basis or ("underwriting" if only_policy else "accident")
    if role := _ORIGIN_DATES.get(basis):
        if role not in columns:
            raise Refused(
                f"{table.name}: triangles.basis is {basis}, but there is no column for {role}; "
                f"name it with --column {role}=HEADER"
            )
        if basis == "underwriting" and "accident_date" in columns:
            columns["loss_date"] = columns["accident_date"]
        columns["accident_date"] = columns[role]
    elif settings.input.columns.get("policy_date"):
        raise Refused(
            "policy_date is used only for origins by underwriting period; set "
            f"{setting('triangles.basis', 'underwriting')}, or leave the column out"
        )
    columns.pop("policy_date", None)
    return basis


def as_month_ends(connection: Connection, table: RawTable, day: str, settings: Settings) -> str:
    """SQL for a loss run's valuation dates: books closed early in a month end the month before."""
    given = settings.input.valuation_dates
    if given is None:
        found = connection.execute(f"select distinct {day} from {table.relation}").fetchall()
        days = [date for (date,) in found if date]
        early = [date for date in days if date.day <= EARLY_CLOSE]
        # The first of a month may as well name that month, unless it starts a quarter.
        named = any(date.day == 1 and date.month % 3 != 1 for date in days)
        if not early or named or any(EARLY_CLOSE < date.day < LATE_CLOSE for date in days):
            return day
        message = (
            f"a valuation on {max(early)} is taken as the end of the month before; otherwise set "
            f"{setting('input.valuation_dates', 'month_end')}"
        )
        table.warn("valuation_dates", message)
    elif given != "previous_month_end":
        return day
    return f"({day}) - if(day({day}) < {LATE_CLOSE}, day({day}), 0)::int"


def date_sql(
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


def settle_sequence(connection: Connection, table: RawTable, layout: Layout) -> None:
    """Transaction numbers such as T0017 name transactions, and do not order them."""
    number = f"try_cast({table.text(layout.columns['sequence'])} as double)"
    if not first(connection, f"select count({number}) from {table.sample}")[0]:
        layout.columns.setdefault("transaction_id", layout.columns.pop("sequence"))


def order_sql(connection: Connection, table: RawTable, layout: Layout) -> dict[str, str]:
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
    return f"nullif(coalesce(epoch(try_cast({stamp} as time)), {serial}), 0)"
