"""Writing a run's folder, away from the store."""

import json
import shutil
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..runtime.pieces import groups_of
from ..store.files import sha256
from ..store.run import MANIFEST, MANIFEST_HASH
from ..store.staging import is_frame


def write_folder(
    folder: Path,
    tables: Mapping[str, pa.Table],
    manifest: dict[str, Any],
    sources: list[dict[str, Any]],
) -> None:
    """The tables, any frames that were read, and a manifest from which reports can be built."""
    folder.mkdir(exist_ok=True)
    for name in tables:
        _write_table(folder / f"{name}.parquet", groups_of(tables, name))
    for source, recorded in zip(sources, manifest["inputs"], strict=True):
        if is_frame(source):
            target = folder / recorded["snapshot"]
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source["snapshot"], target)
    seal(folder, manifest)


def _write_table(path: Path, groups: Iterator[pa.Table]) -> None:
    schema = (first := next(groups)).schema
    repetitive = [field.name for field in schema if not pa.types.is_floating(field.type)]
    options: dict[str, Any] = {"compression": "zstd", "use_dictionary": repetitive}
    with path.open("wb") as file, pq.ParquetWriter(file, schema, **options) as writer:
        for group in chain([first], groups):
            writer.write_table(group)


def seal(folder: Path, manifest: dict[str, Any]) -> None:
    """Write the manifest with the hash of every other file, and its own hash beside it."""
    files = {
        name: {"sha256": sha256(path), "bytes": path.stat().st_size}
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and (name := path.relative_to(folder).as_posix()) not in (MANIFEST, MANIFEST_HASH)
    }
    text = json.dumps(manifest | {"files": files}, indent=2, default=str)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")
    (folder / MANIFEST_HASH).write_text(f"{sha256(folder / MANIFEST)}  {MANIFEST}\n")
