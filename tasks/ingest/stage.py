"""The ingest stage."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
import pyarrow.parquet as pq

from ...data_contracts.errors import Refused
from ...data_contracts.locations import is_folder, locate
from ...data_contracts.settings import Settings
from .agreement import check_agreement, check_settings_apply, uneven_ledgers, uneven_units
from .cells import read_cells
from .delimited import count_lines, direct_readings, read_delimited
from .engine import Connection, connect
from .files import expand, local_copy, resolve_files, short_names
from .findings import Finding
from .headers import Layout, named_measure, read_layout, setting_for
from .ledger import stage_ledger
from .raw import RawTable, read_parquet, scratch_file
from .reported import settle_reported
from .snapshots import snapshot_frame, snapshot_query
from .source import Part
from .workbook import read_workbook

if TYPE_CHECKING:
    import pandas as pd

DIRECT_BYTES = 2_000_000
"""From this size, a well-formed CSV ledger goes straight to DuckDB."""


@dataclass(frozen=True)
class Ingested:
    workdir: Path
    parts: list[Part]
    """In name order."""
    records: list[dict[str, Any]]
    """What the manifest says of each input."""
    findings: list[Finding]


@dataclass
class _Input:
    name: str
    path: Path
    record: dict[str, Any]
    tables: list[RawTable] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)


def ingest(
    inputs: Sequence[str | Path | pd.DataFrame], settings: Settings, workdir: Path
) -> Ingested:
    """Read every input. `workdir` is scratch space, needed until the triangles are built."""
    workdir.mkdir(parents=True, exist_ok=True)
    workdir = Path(tempfile.mkdtemp(prefix="input-", dir=workdir)).absolute()
    items = _gather(inputs, settings, workdir)
    with connect(workdir, settings.input.memory_mb) as connection, ThreadPoolExecutor(1) as pool:
        for item in items:
            before = _stamp(item.path)
            digest = pool.submit(_sha256, item.path)
            try:
                _read(connection, item, settings, workdir, alone=len(items) == 1)
            except duckdb.InvalidInputException as error:
                raise Refused(f"{item.name} cannot be read: {error}") from None
            item.record |= {"sha256": digest.result(), "bytes": before[0], **_summary(item)}
            if _stamp(item.path) != before:
                raise OSError(f"{item.name} changed while it was being read")
    tables = sorted((table for item in items for table in item.tables), key=lambda t: t.name)
    parts = sorted((part for item in items for part in item.parts), key=lambda p: p.source.name)
    by_name = {table.name: table for table in tables}
    parts = [settle_reported(part, by_name[part.source.name], parts) for part in parts]
    check_settings_apply(tables, settings)
    sources = [part.source for part in parts]
    check_agreement(sources)
    findings = [finding for table in tables for finding in table.findings]
    findings += uneven_ledgers(sources) + uneven_units(sources)
    return Ingested(workdir, parts, [item.record for item in items], findings)


def _gather(
    inputs: Sequence[str | Path | pd.DataFrame], settings: Settings, workdir: Path
) -> list[_Input]:
    """Files as they are; frames and queries as snapshots."""
    if not len(inputs):
        raise Refused("no input was given")
    for given in inputs:
        if isinstance(given, str | Path) and not expand(given):
            what = "holds no data files directly" if is_folder(locate(given)) else "matches no file"
            raise Refused(f"{given} {what}")
    paths = resolve_files(inputs)
    items = []
    for name, path in zip(short_names(paths), paths, strict=True):
        item = _Input(name, local_copy(path, workdir), {"path": str(path)})
        if path.suffix.lower() == ".sql":
            item.path = workdir / f"query-{len(items) + 1}.parquet"
            item.record["query"] = snapshot_query(path, name, item.path, settings.input)
            item.record["snapshot"] = str(item.path)
        items.append(item)
    frames = [given for given in inputs if not isinstance(given, str | Path)]
    for number, frame in enumerate(frames, 1):
        if not hasattr(frame, "iloc") or frame.ndim != 2:
            raise Refused(f"an input is a path or a pandas DataFrame, not {type(frame).__name__}")
        name, path = f"frame {number}", workdir / f"frame-{number}.parquet"
        snapshot_frame(frame, name, path)
        items.append(_Input(name, path, {"path": name, "snapshot": str(path)}))
    return items


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _read(
    connection: Connection, item: _Input, settings: Settings, workdir: Path, alone: bool
) -> None:
    options = settings.input
    with item.path.open("rb") as stream:
        magic = stream.read(4)
    if magic == b"PAR1":
        item.tables = [read_parquet(item.path, item.name, workdir)]
    elif magic == b"PK\x03\x04":
        item.tables = read_workbook(item.path, item.name, options, workdir)
    elif magic == b"\xd0\xcf\x11\xe0":
        raise Refused(f"{item.name} is an old or encrypted workbook; save it as plain .xlsx")
    elif _read_large_ledger(connection, item, settings, workdir):
        return
    else:
        item.tables = [read_delimited(item.path, item.name, options, workdir)]

    wanted = [t for t in item.tables if setting_for(t, options.measures) != "ignore"]
    layouts = [(table, read_layout(table, options)) for table in wanted if table.headers]
    if wanted and not layouts:
        raise Refused(f"{item.name}: no sheet has headers that are recognised; set input.columns")
    only = alone and sum(layout.kind != "volumes" for _, layout in layouts) == 1
    for table, layout in layouts:
        if layout.kind == "ledger":
            path = scratch_file(workdir)
            item.parts.append(Part(stage_ledger(connection, table, layout, settings, path), path))
        elif (measure := _measure(table, layout, settings, only)) != "":
            item.parts.append(Part(*read_cells(connection, table, layout, settings, measure)))


def _read_large_ledger(
    connection: Connection, item: _Input, settings: Settings, workdir: Path
) -> bool:
    """Try the quick way. It fails on anything irregular, which is then read row by row."""
    if item.path.stat().st_size < DIRECT_BYTES:
        return False
    for table in direct_readings(item.path, item.name, settings.input):
        layout, path = read_layout(table, settings.input), scratch_file(workdir)
        try:
            with ThreadPoolExecutor(1) as pool:
                lines = pool.submit(count_lines, item.path)
                source = stage_ledger(connection, table, layout, settings, path)
        except (duckdb.InvalidInputException, duckdb.ConversionException):
            continue
        if pq.read_metadata(path).num_rows != lines.result() - table.first_row + 1:
            break
        item.tables, item.parts = [table], [Part(source, path)]
        return True
    return False


def _measure(table: RawTable, layout: Layout, settings: Settings, only: bool) -> str | None:
    """What a wide triangle holds; empty if it is to be passed over."""
    if layout.kind != "wide triangle":
        return None
    measure = setting_for(table, settings.input.measures) or named_measure(table, layout)
    if measure:
        return measure
    fix = f'say what it holds, as in input.measures = {{ "{table.sheet or table.file}" = "paid" }}'
    if only and measure is None:
        table.warn("measure_assumed", f"the only triangle is taken to be paid; {fix}")
        return "paid"
    if not table.sheet:
        raise Refused(f"{table.name}: the name of this wide triangle is no guide; {fix}")
    table.warn("sheet_not_read", f"the sheet is not read, as its name is no guide; {fix}")
    return ""


def _summary(item: _Input) -> dict[str, Any]:
    sources = {part.source.name: part.source for part in item.parts}
    read_as = []
    for table in item.tables:
        source = sources.get(table.name)
        told = "; ".join([source.kind, *table.read_as]) if source else "not read"
        read_as.append(f"sheet '{table.sheet}': {told}" if table.sheet else told)
    return {
        "rows": sum(source.rows for source in sources.values()),
        "kind": ", ".join(dict.fromkeys(source.kind for source in sources.values())) or "ignored",
        "read_as": "\n".join(read_as),
    }
