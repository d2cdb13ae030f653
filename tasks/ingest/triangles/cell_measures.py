"""What a triangle's values are: which measure, and whether changes or amounts to date."""

from __future__ import annotations

from itertools import combinations

import pandas as pd

from ....data_contracts.errors import Refused
from ....data_contracts.roles import MEASURES
from ....data_contracts.settings import Settings
from ..engine import Connection
from ..findings import ask, setting
from ..layouts.headers import Layout, setting_for
from ..layouts.loose import says_incremental
from ..layouts.measures import DERIVED, measure_in, named_incremental, named_measure
from ..raw import RawTable

BY_CELL = (*MEASURES, "reported")
_BALANCES = ("case_reserve", "bulk_reserve")


def one_measure(table: RawTable, layout: Layout, settings: Settings, only: bool) -> str:
    """What a table with one kind of value holds."""
    corner = table.headers[layout.columns["origin" if layout.ages else "amount"]]
    measure = setting_for(table, settings.input.measures) or named_measure(table, corner)
    if measure:
        return measure
    fix = f"say what it holds, as in {table.measure_setting('paid')}"
    if only and measure is None:
        table.warn("measure_assumed", f"the only triangle is taken to be paid; {fix}")
        return "paid"
    if not (table.sheet or table.block):
        raise ask(
            f"{table.name}: the name of this triangle is no guide to what it holds",
            {f"it is {x}": {"input.measures": {table.label: x}} for x in ("paid", "incurred")},
        )
    if measure == DERIVED:
        message = f"by its name it is worked out from other figures, so it is not read; else {fix}"
        table.note("sheet_not_read", message)
    else:
        table.warn("sheet_not_read", f"it is not read, as its name is no guide; {fix}")
    return DERIVED


def labelled_measures(
    connection: Connection, table: RawTable, layout: Layout, settings: Settings
) -> dict[str, str]:
    """The measure of each label, where a column says row by row what the values are."""
    if "measure" not in layout.columns:
        return {}
    label = table.text(layout.columns["measure"])
    found = connection.execute(f"select distinct {label} from {table.relation} order by 1")
    header, given = table.headers[layout.columns["measure"]], settings.input.measures
    labels = [text for (text,) in found.fetchall() if text and text != header]
    measures = {text: given.get(text) or measure_in(text) for text in labels}
    used = {text: measure for text, measure in measures.items() if measure and measure != "ignore"}
    if not used and "measure" not in settings.input.columns:
        del layout.columns["measure"]
        return {}
    table.labels = labels
    unknown = [text for text, measure in measures.items() if measure is None]
    cure = setting("input.measures", dict.fromkeys(unknown[:1] or labels[:1], "paid"))
    if not used:
        raise Refused(f"{table.name}: no value of '{header}' names a measure; say, as in {cure}")
    if unknown:
        message = f"rows of {', '.join(map(repr, unknown))} are not read; name them as in {cure}"
        table.warn("amount_not_used", message, header)
    for one, other in combinations(used, 2):
        if used[one] == used[other]:
            pairs = (one, other), (other, one)
            raise ask(
                f"{table.name}: '{one}' and '{other}' could each be {used[one]}",
                {f"it is '{a}'": {"input.measures": {b: "ignore"}} for a, b in pairs},
            )
    table.read_as += [f"'{text}' is {measure}" for text, measure in used.items()]
    return used


def spread(cells: pd.DataFrame, measures: dict[str, str]) -> pd.DataFrame:
    """Each row's amount in the column of its measure."""
    cells = cells[cells["measure"].isin(measures) | cells["measure"].isna()]
    columns = {role: cells["amount"].where(cells["measure"] == x) for x, role in measures.items()}
    unnamed = cells["measure"].isna() & cells["amount"].notna()
    faults = cells["unreadable"].astype(object).mask(unnamed, "measure:the measure is blank")
    return cells.assign(**columns, unreadable=faults).drop(columns=["amount", "measure"])


def settle_amounts(
    table: RawTable,
    layout: Layout,
    settings: Settings,
    by_label: dict[str, str],
    measure: str | None,
) -> dict[str, bool]:
    """Whether each measure holds changes: by the settings, or else by its header or title."""
    columns, options = layout.columns, settings.input
    headers = {role: table.headers[columns[role]] for role in BY_CELL if role in columns}
    corner = table.headers[columns["origin"]]
    if measure in BY_CELL:
        headers.setdefault(measure or "", corner)
    said = table.headers[columns["amount"]] if "amount" in columns else ""
    headers |= {role: f"{said} {label}" for label, role in by_label.items() if role in BY_CELL}
    incremental = {}
    for role, header in headers.items():
        if role in _BALANCES:
            given = options.case_reserves if role == "case_reserve" else None
            incremental[role] = given == "movements" if given else bool(says_incremental(header))
        elif options.amounts:
            incremental[role] = options.amounts == "incremental"
        else:
            incremental[role] = named_incremental(table, header)
    for role in ("paid", "incurred"):
        column = columns.pop(f"incremental_{role}", None)
        named = f"incremental_{role}" in options.columns
        if column is not None and (role not in columns or named):
            columns[role], incremental[role] = column, True
        elif column is not None:
            table.also_used.add(column)
    table.read_as += [
        f"{role} is {'incremental' if changes else 'cumulative'}"
        for role, changes in incremental.items()
    ]
    if any(incremental.values()):
        table.mention_hidden_errors()
    return incremental
