"""Read triangles, long or wide, and tables of premium or exposure, as rows of cells."""

from __future__ import annotations

import re
from itertools import combinations

import pandas as pd

from ....data_contracts import limits
from ....data_contracts.errors import Refused
from ....data_contracts.roles import VOLUMES
from ....data_contracts.settings import Settings
from ..amounts import Amounts, usable
from ..contract_columns import contract_columns
from ..dates import parse_age
from ..engine import Connection, first, literal
from ..findings import Choices, ask
from ..layouts.by_values import names_measures
from ..layouts.headers import Layout
from ..layouts.loose import words
from ..layouts.measures import DERIVED
from ..raw import RawTable
from ..source import (
    TOTAL,
    Source,
    StagedTable,
    headers_by_role,
    named_basis,
    not_data,
    segment_keys,
)
from ..unused import holds_numbers, mention_unused
from .cell_measures import BY_CELL, labelled_measures, one_measure, settle_amounts, spread
from .labels import read_labels


def read_cells(
    connection: Connection, table: RawTable, layout: Layout, settings: Settings, only: bool
) -> StagedTable | None:
    """One row a cell; None if the table is passed over. `only` says that there is no other."""
    (count,) = first(connection, f"select count(*) from {table.relation}")
    if count * max(len(layout.ages), 1) > limits.CELLS:
        raise Refused(f"{table.name} has over the limit of {limits.CELLS:,} cells; split it")
    unnamed = layout.kind == "wide triangle" or "amount" in layout.columns
    if unnamed and "measure" not in {*layout.columns, *settings.input.columns}:
        _find_measure_column(connection, table, layout)
    by_label = labelled_measures(connection, table, layout, settings) if unnamed else {}
    measure = None if by_label or not unnamed else one_measure(table, layout, settings, only)
    if measure == DERIVED:
        return None
    if measure and layout.kind == "triangle":
        layout.columns[measure] = layout.columns.pop("amount")
    _ask_if_incurred_has_ibnr(connection, table, layout, settings)
    if "bulk_reserve" in layout.columns and "bulk_reserve" not in settings.input.columns:
        incurred = layout.columns.get("incurred")
        if not measure and (incurred is None or "case" in words(table.headers[incurred])):
            del layout.columns["bulk_reserve"]  # There is nothing to take it out of.
    if layout.ages:
        _check_other_columns(connection, table, layout)
    incremental = settle_amounts(table, layout, settings, by_label, measure)
    value = measure if measure else "amount"
    cells = connection.execute(_query(connection, table, layout, settings, value, incremental)).df()
    if by_label:
        cells = spread(cells, by_label)
    cells = _without_totals(read_labels(cells, table, layout, settings), table)
    _refuse_if_segments_are_unnamed(connection, table, layout, cells, [*incremental])
    layout.describe(table)
    mention_unused(connection, table, layout)
    segmented = layout.is_segmented(table, settings.input)
    keys = segment_keys(connection, table, layout, cells["segment"].dropna().unique())
    headers, rows = headers_by_role(table, layout), cells["row"].nunique()
    about = (segmented, incremental, keys, named_basis(table, headers["origin"]), table.stated)
    return StagedTable(
        Source(table.name, layout.kind, headers, table.first_row, rows, *about), cells
    )


def _find_measure_column(connection: Connection, table: RawTable, layout: Layout) -> None:
    """Paid and premium are not segments to be added up, whatever their column is called."""
    for i in [*layout.unused(table), *layout.segment]:
        labels = f"select count(distinct c{i}) <= {len(BY_CELL) + len(VOLUMES)} from {table.sample}"
        if first(connection, labels)[0] and names_measures(connection, table, i):
            layout.columns["measure"] = i
            layout.segment = [other for other in layout.segment if other != i]
            return


def _ask_if_incurred_has_ibnr(
    connection: Connection, table: RawTable, layout: Layout, settings: Settings
) -> None:
    """Beside a column of IBNR, and with no case reserves to check it by, incurred is in doubt."""
    columns = layout.columns
    ibnr = [i for i in layout.unused(table) if re.search(r"\bibnr\b", words(table.headers[i]))]
    settled = {*columns, *settings.input.columns} & {"bulk_reserve"} or "case_reserve" in columns
    if not ibnr or settled or "incurred" not in columns:
        return
    header, other = table.headers[columns["incurred"]], table.headers[ibnr[0]]
    if re.search("case|reported", words(header)) or not holds_numbers(connection, table, ibnr[0]):
        return
    choices: Choices = {
        "it does": {"input.columns": {"bulk_reserve": other}},
        "it is paid plus case reserves": {"input.columns": {"bulk_reserve": ""}},
    }
    raise ask(
        f"{table.name}: '{header}' may include '{other}', which must not be developed", choices
    )


def _check_other_columns(connection: Connection, table: RawTable, layout: Layout) -> None:
    """A column of a wide triangle must not drop out because its age is mistyped."""
    used = {*layout.columns.values(), *layout.segment, *layout.ages, *table.derived_from}
    ages = [parse_age(label) or 0 for label in layout.ages.values()]
    late_start = len(ages) > 1 and ages[0] > abs(ages[1] - ages[0])
    for i in set(range(min(layout.columns["origin"], *layout.ages), len(table.headers))) - used:
        numbers = rf"select 1 from {table.relation} where regexp_matches(c{i}::varchar, '^\W*\d')"
        if not first(connection, f"{numbers} limit 1"):
            continue
        header = table.headers[i]
        if min(layout.ages) - late_start <= i < max(layout.ages):
            raise Refused(
                f"{table.name}, row {table.first_row - 1}: column {i + 1} holds amounts, but its "
                f"header '{header}' is not an age or a valuation date"
            )
        if i > max(layout.ages):
            table.also_used.add(i)
            if not re.search(TOTAL, header):
                message = f"column {i + 1} is not used, as it has no age"
                table.warn("amount_not_used", message, header)


def _query(
    connection: Connection,
    table: RawTable,
    layout: Layout,
    settings: Settings,
    value: str,
    incremental: dict[str, bool],
) -> str:
    """`value` names the amounts of a wide triangle."""
    columns, melted = layout.columns, len(table.headers)
    numbers = {role: columns[role] for role in (*BY_CELL, *VOLUMES, "amount") if role in columns}
    amounts = Amounts(connection, table, [*numbers.values(), *layout.ages], settings.input.decimal)
    shared = {
        "row": "row",
        "segment": layout.segment_sql(table, settings.input),
        "origin_label": table.text(columns["origin"]),
        "skipped": not_data(table, columns["origin"]),
    }
    texts = ("development", "valuation", "measure")
    shared |= {role: table.text(columns[role]) for role in texts if role in columns}
    shared |= contract_columns(connection, table, layout, settings)
    if "currency" in columns:
        shared["currency"] = f"upper({table.text(columns['currency'])})"
    if table.counts_fields:
        # Rows of a wide triangle may stop at their last value.
        least = melted if layout.ages else 0
        shared["fields"] = f"case when fields::int > {least} then fields end"
    rows = f"(select *, row_number() over () + {table.first_row - 1} as row from {table.relation})"

    # Blank increments are nil, so an error value must not pass for blank among them.
    strict = any(incremental.values())
    if layout.ages:
        # Each cell becomes a row, with its amount in one more column.
        numbers[value] = melted
        timing = "development" if None not in map(parse_age, layout.ages.values()) else "valuation"
        shared |= {timing: "label", "header": "header"}
        lists = {
            f"c{melted}": [
                f"c{i}::varchar" if i not in table.types else f"printf('%.17e', c{i}::double)"
                for i in layout.ages
            ],
            "label": [literal(label) for label in layout.ages.values()],
            "header": [literal(table.headers[i]) for i in layout.ages],
        }
        each = ", ".join(f"unnest([{', '.join(v)}]) as {name}" for name, v in lists.items())
        blank = amounts.blank(melted, or_missing=not strict)
        rows = f"(select * from (select *, {each} from {rows}) where not {blank})"

    read = ", ".join(f"{amounts.number(i)} as {role}" for role, i in numbers.items())
    faults = " ".join(
        f"when ({usable(role)}) is null "
        f"and not {amounts.blank(i, or_missing=not strict or role in VOLUMES)} "
        f"then '{role}:''' || left(c{i}::varchar, 60) || ''' is not a number'"
        for role, i in numbers.items()
    )
    shared |= {role: usable(role) for role in numbers}
    shared |= {"unreadable": f"case {faults} end", "sign": amounts.sign(numbers.values())}
    selected = ", ".join(f'{sql} as "{name}"' for name, sql in shared.items())
    return (
        f"select {selected} from (select *, {read} from {amounts.prepared(rows, numbers.values())})"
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


def _refuse_if_segments_are_unnamed(
    connection: Connection, table: RawTable, layout: Layout, cells: pd.DataFrame, roles: list[str]
) -> None:
    """If many cells come more than once, name the columns that would tell them apart."""
    key = [name for name in ("segment", "origin", "development", "valuation") if name in cells]
    role = next((r for r in (*roles, *VOLUMES) if r in cells and cells[r].notna().any()), None)
    given = cells.dropna(subset=[*key, role]) if role else cells[:0]
    repeats = int(given.duplicated(key).sum())
    if repeats < max(2, len(given) / 5):
        return
    spare = [
        *layout.unused(table),
        *(layout.columns[r] for r in ("currency",) if r in layout.columns),
    ]
    texts = "".join(f", {table.text(i)} as c{i}" for i in spare)
    row = f"row_number() over () + {table.first_row - 1} as row"
    others = connection.execute(f"select {row}{texts} from {table.relation}").df()
    given = given[["row", *key]].merge(others, on="row")
    copies = given.groupby(key).size().max()
    # A column of amounts tells rows apart too, but has far more values than there are segments.
    few = [i for i in spare if given[f"c{i}"].nunique() <= 2 * copies]
    few = [
        i
        for i in few
        if given[f"c{i}"].nunique() <= copies or not holds_numbers(connection, table, i)
    ]
    choices = (columns for size in (1, 2, 3) for columns in combinations(few[:12], size))
    for columns in choices:
        if given.duplicated([*key, *(f"c{i}" for i in columns)]).sum() < repeats / 10:
            cause = (
                f"{table.name}: {repeats:,} of {len(given):,} cells repeat the origin and age of "
                f"another. {' and '.join(repr(table.headers[i]) for i in columns)} would tell them "
                "apart"
            )
            measures = [i for i in columns if names_measures(connection, table, i)]
            segment = [table.headers[i] for i in (*layout.segment, *columns) if i not in measures]
            named = {"segment": "+".join(segment)} if segment else {}
            if not measures:
                raise ask(cause, {"they are segments": {"input.columns": named}})
            if amounts := layout.columns.get(role or ""):
                named |= {role: "", "amount": table.headers[amounts]}
            named["measure"] = table.headers[measures[0]]
            raise ask(cause, {f"'{named['measure']}' names the measure": {"input.columns": named}})
