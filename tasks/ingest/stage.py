"""The ingest stage."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...data_contracts.errors import Refused
from ...data_contracts.locations import is_folder, locate
from ...data_contracts.messages import Message
from ...data_contracts.settings import Settings
from ..runtime.imports import great_expectations
from .agreement import check_agreement, check_settings_apply, uneven_ledgers, uneven_units
from .components import as_components, check_components
from .engine import connect
from .findings import merged
from .formats.files import expand, local_copy, passed_over, resolve_files, short_names
from .formats.opening import unpacked
from .formats.snapshots import snapshot_frame, snapshot_query
from .raw import RawTable
from .reader import Reader
from .source import StagedTable
from .triangles.reported import settle_reported
from .triangles.siblings import tell_apart
from .trimming import same_rows, trim

if TYPE_CHECKING:
    import pandas as pd

DIRECT_BYTES = 2_000_000
"""From this size, a well-formed CSV ledger goes straight to DuckDB."""
_LONG_READ_BYTES = 20_000_000
"""While DuckDB reads so much, Python is idle, and loads what the next stage needs."""


@dataclass(frozen=True)
class Ingested:
    workdir: Path
    parts: list[StagedTable]
    """In name order."""
    records: list[dict[str, Any]]
    """What the manifest says of each input."""
    findings: list[Message]


@dataclass
class _Input:
    name: str
    path: Path
    record: dict[str, Any]


def ingest(
    inputs: Sequence[str | Path | pd.DataFrame], settings: Settings, workdir: Path
) -> Ingested:
    """Read every input. `workdir` is scratch space, needed until the triangles are built."""
    workdir.mkdir(parents=True, exist_ok=True)
    workdir = Path(tempfile.mkdtemp(prefix="input-", dir=workdir)).absolute()
    items, unknown = _gather(inputs, settings, workdir), passed_over(inputs)
    whole, unused = _read(items, [*unknown], settings, workdir)

    def reads_the_same(copies: Mapping[Path, Path]) -> bool:
        trimmed = [_Input(item.name, copies.get(item.path, item.path), {}) for item in items]
        again = _read(trimmed, [*unknown], settings, workdir)[0]
        with connect(workdir, settings.input.memory_mb) as connection:
            return again.findings == whole.findings and same_rows(
                connection, again.parts, whole.parts
            )

    snapshots = [item for item in items if "snapshot" in item.record]
    trim([item.path for item in snapshots], unused, reads_the_same, workdir)
    for item in snapshots:
        item.record |= {"sha256": _sha256(item.path), "bytes": _stamp(item.path)[0]}
    return whole


def _read(
    items: list[_Input], unknown: list[str], settings: Settings, workdir: Path
) -> tuple[Ingested, set[str]]:
    """Also returns the headers that play no role. `unknown` names files that are not read."""
    stamps = [_stamp(item.path) for item in items]
    with connect(workdir, settings.input.memory_mb) as connection, ThreadPoolExecutor(1) as pool:
        digests = [pool.submit(_sha256, item.path) for item in items]
        reader = Reader(connection, settings, workdir)
        for item in items:
            files, others = unpacked(item.path, item.name, workdir)
            unknown += others
            for name, path in files.items():
                reader.open(item.name, name, path, large=path.stat().st_size >= DIRECT_BYTES)
        if sum(size for size, _ in stamps) >= _LONG_READ_BYTES:
            pool.submit(great_expectations)
        parts = sorted(reader.read(), key=lambda part: part.source.name)
    tables = {table.name: table for table in sorted(reader.tables(), key=lambda t: t.name)}
    parts = [settle_reported(part, tables[part.source.name], parts) for part in parts]
    parts, findings = as_components(tell_apart(parts, tables))
    check_components(parts, settings)
    for item, before, digest in zip(items, stamps, digests, strict=True):
        if _stamp(item.path) != before:
            raise OSError(f"{item.name} changed while it was being read")
        summary = _summary(reader.tables(item.name), parts, reader.claim_lists)
        item.record |= {"sha256": digest.result(), "bytes": before[0], **summary}
    sources = [part.source for part in parts]
    if sources:
        check_settings_apply(list(tables.values()), sources, settings)
    check_agreement(sources, list(tables.values()), settings.triangles.basis)
    findings += merged(finding for table in tables.values() for finding in table.findings)
    findings += uneven_ledgers(sources) + uneven_units(sources)
    message = "it is not read, as its type is unknown; if it holds data, give it as an input itself"
    findings += [Message("warning", "file_not_read", message, file=name) for name in unknown]
    return Ingested(
        workdir, parts, [item.record for item in items], findings
    ), reader.unused_headers()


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
            item.record["query"] = snapshot_query(path, name, item.path, settings)
            item.record["snapshot"] = str(item.path)
        items.append(item)
    frames = [given for given in inputs if not isinstance(given, str | Path)]
    for number, frame in enumerate(frames, 1):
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


def _summary(
    tables: list[RawTable], parts: list[StagedTable], lists: dict[str, int]
) -> dict[str, Any]:
    """`lists` gives the rows of each table of claims' details."""
    read = {part.source.name: (part.source.kind, part.source.rows) for part in parts}
    read |= {name: ("claims", rows) for name, rows in lists.items()}
    read_as = []
    for table in tables:
        told = "not read"
        if table.name in read:
            told = "; ".join(dict.fromkeys([read[table.name][0], *table.read_as]))
        where = [f"sheet '{table.sheet}'"] if table.sheet else []
        where += [f"table '{table.block}'"] if table.block else []
        where = (
            [table.file, *where] if table.file != tables[0].file or ".zip/" in table.file else where
        )
        read_as.append(f"{', '.join(where)}: {told}" if where else told)
    own = [read[table.name] for table in tables if table.name in read]
    return {
        "rows": sum(rows for _, rows in own),
        "kind": ", ".join(dict.fromkeys(kind for kind, _ in own)) or "ignored",
        "read_as": "\n".join(read_as),
    }
