"""The stages' results as rows of the published tables, which `data_contracts.tables` declares."""

from collections.abc import Iterator

from ....data_contracts.tables import Rows

TableRows = Iterator[tuple[str, Rows]]
"""The name of a table, and some of its rows. A segment's rows are given their `segment` later."""
