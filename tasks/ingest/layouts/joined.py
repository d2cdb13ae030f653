"""Columns made of several: a year and a month, or amounts to be added up."""

import re
from collections.abc import Sequence

from ....data_contracts.errors import Refused
from ....data_contracts.roles import MEASURES, VOLUMES
from ....data_contracts.settings.input import InputSettings
from ..amounts import Amounts
from ..engine import Connection, first
from ..raw import RawTable
from .headers import LEDGER_AMOUNTS, age_headers, named_columns
from .loose import words

_DATES = ("origin", "valuation", "development", "accident_date", "transaction_date", "report_date")
_AMOUNTS = (*LEDGER_AMOUNTS, *MEASURES, *VOLUMES, "incremental_paid", "incremental_incurred")
_STEMS = {
    "accident|acc|loss|origin|occurrence": "accident period",
    "underwriting|uw|policy": "underwriting period",
    "dev|development|valuation|val|calendar|cal|evaluation|eval": "valuation date",
    "transaction|trans|payment|paid|posting|accounting": "transaction month",
    "report|reported": "report month",
    "": "period",
}
_WITHIN_YEAR = {
    "month": r"0?[1-9]|1[0-2]|[a-z]{3,9}",
    "quarter": r"q?[1-4]",
}


def join_columns(connection: Connection, table: RawTable, options: InputSettings) -> None:
    """Add those that the settings ask for as `a+b`, and any date that is plainly in parts."""
    chosen: set[int] = set()
    for role, given in options.columns.items():
        columns = named_columns(table.names, given) or []
        chosen.update(columns)
        if role == "segment" or len(columns) < 2:
            continue
        if role in _AMOUNTS:
            sql = _sum(Amounts(connection, table, columns, options.decimal), columns)
        elif role == "claim_id":
            sql = " || '-' || ".join(f"({table.text(column)})" for column in columns)
        elif role not in _DATES or not (sql := _date(connection, table, columns)):
            raise Refused(
                f"{table.name}: {given!r} cannot be joined for {role}. Only segments, claims, "
                "amounts, and "
                "a year with its month or quarter, in that order, can be made of several columns"
            )
        table.derive(str(given), sql, columns)
    said = {words(name): i for i, name in enumerate(table.names) if i not in chosen}
    for stems, alias in _STEMS.items():

        def part(unit: str, stems: str = stems) -> list[int]:
            return [i for name, i in said.items() if re.fullmatch(f"({stems}) ?({unit})", name)][:1]

        year, within = part("year|yr"), part("month|mth|mo") or part("quarter|qtr")
        if not (year and within) or part("date|dt"):
            continue
        columns = year + within + part("day")
        ages = alias == "valuation date" and not table.aliases and not age_headers(table.names)
        if (sql := _date(connection, table, columns)) and not (
            ages and _as_ages(connection, table, columns)
        ):
            table.derive("+".join(table.headers[i] for i in columns), sql, columns, alias)
        elif alias == "accident period" and not sql:
            table.aliases[year[0]] = ""  # The month or quarter is written with its year.


def _as_ages(connection: Connection, table: RawTable, columns: Sequence[int]) -> bool:
    """Whether "development month" could count from the origin: each year has its own values."""
    year, within = map(table.text, columns[:2])
    shared = f"select 1 from {table.sample} group by {within} having count(distinct {year}) > 1"
    return not first(connection, f"{shared} limit 1")


def _date(connection: Connection, table: RawTable, columns: Sequence[int]) -> str | None:
    """SQL for the label of a period or day, if the columns hold a year and a part of it."""
    year, within, *day = map(table.text, columns)
    unit = "quarter" if re.search("quarter|qtr|^q$", words(table.headers[columns[1]])) else "month"
    (share,) = first(
        connection,
        rf"""select avg((regexp_full_match({year}, '\d{{4}}')
                         and regexp_full_match(lower({within}), '{_WITHIN_YEAR[unit]}'))::int)
             from {table.sample} where regexp_matches({year}, '^\d')""",
    )
    if (share or 0) < 0.9 or len(day) > (unit == "month"):
        return None
    if unit == "quarter":
        return f"{year} || 'Q' || ltrim({within}, 'Qq')"
    numbered = (
        f"{year} || '-' || {within} || '-' || {day[0]}" if day else f"{year} || 'M' || {within}"
    )
    named = " || ' ' || ".join([*day, within, year])
    return f"if(regexp_matches({within}, '^\\d'), {numbered}, {named})"


def _sum(amounts: Amounts, columns: Sequence[int]) -> str:
    """SQL for a total as text: blank if every part is, and the first unreadable part if any is."""
    parts = [amounts.alone(column) for column in columns]
    unreadable = (
        f"when {part} is null and not {amounts.blank(column)} then c{column}::varchar"
        for column, part in zip(columns, parts, strict=True)
    )
    total = " + ".join(f"coalesce({part}, 0)" for part in parts)
    given = f"coalesce({', '.join(parts)}) is not null"
    return f"case {' '.join(unreadable)} when {given} then printf('%.14e', {total}) end"
