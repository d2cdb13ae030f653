"""The columns that users' contracts name, kept beside the rows that the triangles need."""

from ...data_contracts.roles import MEASURES, VOLUMES
from ...data_contracts.settings import Settings
from .amounts import Amounts
from .engine import Connection
from .layouts.headers import Layout, named_columns
from .raw import RawTable

TYPED = (*MEASURES, *VOLUMES, "reported", "accident_date", "transaction_date", "report_date")
"""Roles that a contract sees as they are read. It sees other columns as they are written."""


def contract_names(settings: Settings) -> list[str]:
    return list(dict.fromkeys(name for contract in settings.contracts for name in contract.columns))


def contract_columns(
    connection: Connection, table: RawTable, layout: Layout, settings: Settings
) -> dict[str, str]:
    """SQL for `text_n`, and `number_n` if figures are expected, for the nth of `contract_names`."""
    typed = {column for role, column in layout.columns.items() if role in TYPED}
    numeric = {name for c in settings.contracts if c.numeric for name in c.columns}
    sql = {}
    for n, name in enumerate(contract_names(settings)):
        by_header = named_columns(table.headers, (name,)) or [None]
        column = layout.columns.get(name, by_header[0])
        if column is None or column in typed:
            continue
        table.also_used.add(column)
        sql[f"text_{n}"] = table.text(column)
        if name in numeric:
            amounts = Amounts(connection, table, [column], settings.input.decimal)
            sql[f"number_{n}"] = amounts.alone(column)
    return sql
