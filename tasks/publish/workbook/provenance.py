"""The last sheet: the run, its inputs and its settings."""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from ..report.basis import stated_basis
from ..report.record import Record
from .listing import Column, Sheet


def basis_sheet(record: Record) -> Sheet:
    columns = [Column("Item", "name"), Column("Value", "text")]
    return Sheet("Basis", "The run, its inputs and its settings", columns, list(_basis(record)))


def _basis(record: Record) -> Iterator[tuple[str, str | float | date | None]]:
    manifest = record.manifest
    yield "Valuation date", record.valuation
    yield "Run", manifest["run_id"]
    yield "Created (UTC)", manifest["created"][:19].replace("T", " ")
    yield "Compared with", manifest["previous_run"] or "No earlier run"
    if manifest["supersedes"]:
        yield "Supersedes", manifest["supersedes"]
    yield "Amounts", f"{'. '.join(stated_basis(record))}. Reserves are undiscounted."
    for row in record.rows("portfolio"):
        yield "Portfolio", ". ".join(filter(None, [row["aggregation"], row["note"]]))
        yield "Discounting", row["discounting"]
        yield "One-year loss", row["one_year_method"]
    for number, source in enumerate(manifest["inputs"], 1):
        yield from _flattened([(f"Input {number}", source)], " ")
    yield from _flattened([("Version of", manifest["versions"])], " ")
    yield from _flattened(manifest["settings"].items(), ".")


def _flattened(items: Iterable[tuple[str, Any]], joint: str) -> Iterator[tuple[str, Any]]:
    for name, value in items:
        if isinstance(value, dict):
            yield from _flattened(((f"{name}{joint}{k}", v) for k, v in value.items()), joint)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield from _flattened(((f"{name}[{i}]", v) for i, v in enumerate(value, 1)), joint)
        elif isinstance(value, list | bool):
            if value != []:
                yield name, json.dumps(value, ensure_ascii=False)
        elif value is not None:
            yield name, value
