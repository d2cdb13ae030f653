"""Read triangles, long or wide, and tables of premium or exposure, as rows of cells."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from ...data_contracts.errors import Refused
from ...data_contracts.roles import MEASURES, VOLUMES
from ...data_contracts.settings import Settings
from .amounts import Amounts, usable
from .dates import Period, parse_age, read_periods
from .engine import Connection, first, literal
from .findings import counted
from .headers import Layout, named_incremental
from .raw import RawTable
from .source import TOTAL, Source, headers_by_role, not_data, segment_keys

if TYPE_CHECKING:
    import pandas as pd

_BY_CELL = (*MEASURES, "reported")


def read_cells(
    connection: Connection, table: RawTable, layout: Layout, settings: Settings, measure: str | None
) -> tuple[Source, pd.DataFrame]:
    """One row a cell, with `origin` and `valuation` as month numbers and `development` as given.

    `measure` is what a wide triangle holds.
    """
    incremental = _settle_amounts(table, layout, settings, measure)
    if measure:
        _check_other_columns(connection, table, layout)
    cells = connection.execute(_query(connection, table, layout, settings, measure)).df()
    if layout.kind == "triangle":
        _settle_timing(cells, layout)
    timing = "valuation" if "valuation" in cells else "development"
    labels = set(cells["origin_label"].dropna())
    if timing == "valuation":
        labels |= set(cells["valuation"].dropna())
    periods = read_periods(labels, table, settings)

    idle = cells["skipped"].notna() & ~cells["origin_label"].isin(periods)
    for what, rows in cells[idle].groupby("skipped")["row"]:
        table.read_as.append(f"passed over {counted(rows.nunique(), f'{what} row')}")
    cells = _without_totals(cells[~idle].drop(columns="skipped"), table)
    rows = cells["row"].nunique()
    _read_origins(cells, periods)
    if timing in cells:
        _read_timing(cells, timing, periods)
    layout.describe(table)
    segmented = bool(layout.segment) or layout.segment_sql(table, settings.input) != literal("all")
    headers = headers_by_role(table, layout)
    keys = segment_keys(connection, table, layout, cells["segment"].dropna().unique())
    source = Source(
        table.name, layout.kind, headers, table.first_row, rows, segmented, incremental, keys
    )
    return source, cells


def _settle_amounts(
    table: RawTable, layout: Layout, settings: Settings, measure: str | None
) -> dict[str, bool]:
    columns, given = layout.columns, settings.input.amounts
    incremental = {role: given == "incremental" for role in _BY_CELL if role in columns}
    if measure:
        named = given is None and named_incremental(table, layout)
        incremental[measure] = given == "incremental" or named
    if "case_reserve" in incremental:
        incremental["case_reserve"] = settings.input.case_reserves == "movements"
    for role in ("paid", "incurred"):
        column = columns.pop(f"incremental_{role}", None)
        named = f"incremental_{role}" in settings.input.columns
        if column is not None and (role not in columns or named):
            columns[role], incremental[role] = column, True
    table.read_as += [
        f"{role} is {'incremental' if changes else 'cumulative'}"
        for role, changes in incremental.items()
    ]
    return incremental


def _check_other_columns(connection: Connection, table: RawTable, layout: Layout) -> None:
    """A column of a wide triangle must not drop out because its age is mistyped."""
    used = {*layout.columns.values(), *layout.segment, *layout.ages}
    ages = [parse_age(label) or 0 for label in layout.ages.values()]
    late_start = len(ages) > 1 and ages[0] > abs(ages[1] - ages[0])
    for i in set(range(layout.columns["origin"], len(table.headers))) - used:
        numbers = rf"select 1 from {table.relation} where regexp_matches(c{i}::varchar, '^\W*\d')"
        if not first(connection, f"{numbers} limit 1"):
            continue
        header = table.headers[i]
        if min(layout.ages) - late_start <= i < max(layout.ages):
            raise Refused(
                f"{table.name}, row {table.first_row - 1}: column {i + 1} holds amounts, but its "
                f"header '{header}' is not an age or a valuation date"
            )
        if i > max(layout.ages) and not re.search(TOTAL, header):
            table.warn("amount_not_used", f"column {i + 1} is not used, as it has no age", header)


def _query(
    connection: Connection, table: RawTable, layout: Layout, settings: Settings, measure: str | None
) -> str:
    columns = layout.columns
    numbers = {role: columns[role] for role in (*_BY_CELL, *VOLUMES) if role in columns}
    amounts = Amounts(connection, table, [*numbers.values(), *layout.ages], settings.input.decimal)
    shared = {
        "row": "row",
        "segment": layout.segment_sql(table, settings.input),
        "origin_label": table.text(columns["origin"]),
        "skipped": not_data(table, columns["origin"]),
    }
    shared |= {r: table.text(columns[r]) for r in ("development", "valuation") if r in columns}
    if "currency" in columns:
        shared["currency"] = f"upper({table.text(columns['currency'])})"
    if table.counts_fields:
        # Rows of a wide triangle may stop at their last value.
        least = len(table.headers) if measure else 0
        shared["fields"] = f"case when fields::int > {least} then fields end"
    rows = f"(select *, row_number() over () + {table.first_row - 1} as row from {table.relation})"

    if measure:
        # Each cell becomes a row, with its amount in one more column.
        value = numbers[measure] = len(table.headers)
        timing = "development" if None not in map(parse_age, layout.ages.values()) else "valuation"
        shared |= {timing: "label", "header": "header"}
        lists = {
            f"c{value}": [
                f"c{i}::varchar" if i not in table.types else f"printf('%.17e', c{i}::double)"
                for i in layout.ages
            ],
            "label": [literal(label) for label in layout.ages.values()],
            "header": [literal(table.headers[i]) for i in layout.ages],
        }
        melted = ", ".join(f"unnest([{', '.join(v)}]) as {name}" for name, v in lists.items())
        rows = f"(select * from (select *, {melted} from {rows}) where not {amounts.blank(value)})"

    read = ", ".join(f"{amounts.number(i)} as {role}" for role, i in numbers.items())
    faults = " ".join(
        f"when ({usable(role)}) is null and not {amounts.blank(i)} "
        f"then '{role}:''' || left(c{i}::varchar, 60) || ''' is not a number'"
        for role, i in numbers.items()
    )
    shared |= {role: usable(role) for role in numbers}
    shared |= {"unreadable": f"case {faults} end", "sign": amounts.sign(numbers.values())}
    selected = ", ".join(f'{sql} as "{name}"' for name, sql in shared.items())
    return (
        f"select {selected} from (select *, {read} from {amounts.prepared(rows, numbers.values())})"
    )


def _settle_timing(cells: pd.DataFrame, layout: Layout) -> None:
    """Keep one of development and valuation, going by what the column holds."""
    columns = layout.columns
    if "development" in columns and "valuation" in columns:
        # One date throughout may be just the date of the extract.
        dated = cells["valuation"].nunique() > 1 and not _holds_ages(cells["valuation"])
        spare = "development" if dated else "valuation"
        del cells[spare], columns[spare]
    given = "development" if "development" in columns else "valuation"
    held = "development" if _holds_ages(cells[given]) else "valuation"
    cells[held], columns[held] = cells.pop(given), columns.pop(given)


def _holds_ages(labels: pd.Series) -> bool:
    counts = labels.value_counts()
    return (
        2 * sum(n for label, n in counts.items() if parse_age(str(label)) is not None)
        >= counts.sum()
    )


def _without_totals(cells: pd.DataFrame, table: RawTable) -> pd.DataFrame:
    names = cells["segment"].dropna().unique()
    totals = [name for name in names if re.fullmatch(r"(?i)(grand )?totals?", name)]
    if totals and len(names) > len(totals):
        table.warn("total_segment", f"segment '{totals[0]}' is left out as a total of the others")
        cells = cells[~cells["segment"].isin(totals)]
    for name in cells["segment"].dropna().unique() if len(names) > 1 else ():
        if re.search(TOTAL, name):
            table.warn("total_segment", f"segment '{name}' may be a total, so counted twice")
    return cells.reset_index(drop=True)


def _month(period: Period) -> int:
    return period.end.year * 12 + period.end.month - 1


def _unreadable(cells: pd.DataFrame, role: str, labels: pd.Series, cause: str) -> None:
    bad = labels.notna() & cells[role].isna()
    if bad.any():
        cells["unreadable"] = cells["unreadable"].astype(object)
        cells.loc[bad, "unreadable"] = f"{role}:'" + labels[bad].str[:60] + f"' {cause}"


def _read_origins(cells: pd.DataFrame, periods: dict[str, Period]) -> None:
    """`origin_months` is the length that the label implies: 0 for a start date, -1 for an end."""
    months, lengths = {}, {}
    for label, period in periods.items():
        ends = not period.months and period.start == Period(period.start.replace(day=1), 1).end
        if period.start.day == 1 or ends:
            months[label] = _month(Period(period.start))
            lengths[label] = -1 if ends else period.months
    labels = cells["origin_label"]
    cells["origin"] = labels.map(months).astype(float)
    cells["origin_months"] = labels.map(lengths).astype(float)
    cause = "is not a year, quarter, month, or the first or last day of one"
    _unreadable(cells, "origin", labels, cause)


def _read_timing(cells: pd.DataFrame, timing: str, periods: dict[str, Period]) -> None:
    labels = cells[timing]
    if timing == "development":
        values = {label: parse_age(label) for label in labels.dropna().unique()}
        cause = "is not a whole number of months or lags"
    else:
        # The last working day of a month stands for its end.
        values = {label: _month(period) for label, period in periods.items() if period.end.day > 25}
        cause = "is not a month end"
    cells[timing] = labels.map(values).astype(float)
    _unreadable(cells, timing, labels, cause)
