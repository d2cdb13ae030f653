"""The sheet Basis: who signed the run, how it was made, its inputs and its settings."""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from ..report.basis import notes, stated_basis
from ..report.record import Record
from ..report.signing import signatures
from .listing import Column, Sheet


def basis_sheet(record: Record) -> Sheet:
    columns = [Column("Item", "name"), Column("Value", "text")]
    about = "Who signed the run, how it was made, its inputs and its settings"
    return Sheet("Basis", about, columns, list(_basis(record)))


def _basis(record: Record) -> Iterator[tuple[str, str | float | date | None]]:
    manifest = record.manifest
    yield "Valuation date", record.valuation
    yield "Run", manifest["run_id"]
    for one in filter(lambda one: one["by"], signatures(record)):
        yield one["role"], ". ".join(filter(None, [f"{one['by']}, {one['on']}", one["note"]]))
    if record.review:
        yield "Rolled forward from", record.review["run_id"]
    yield "Created (UTC)", manifest["created"][:19].replace("T", " ")
    yield "Compared with", manifest["previous_run"] or "No earlier run"
    if manifest["supersedes"]:
        yield "Supersedes", manifest["supersedes"]
    yield "Amounts", f"{'. '.join(stated_basis(record))}. Reserves are undiscounted."
    for row in record.rows("portfolio"):
        yield "Portfolio", ". ".join(filter(None, [row["aggregation"], row["note"]]))
        yield "Discounting", row["discounting"]
        yield "One-year loss", row["one_year_method"]
    for row in notes(record):
        yield f"Note on {row['segment'] or 'the portfolio'}", row["message"]
    for number, source in enumerate(manifest["inputs"], 1):
        yield from _flattened([(f"Input {number}", source)], " ")
    yield from _flattened([("Version of", manifest["versions"])], " ")
    yield from _flattened(
        (pair for pair in manifest["settings"].items() if pair[0] != "commentary"), "."
    )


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
