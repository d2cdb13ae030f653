"""Erasing the claim-level data of a published run. Its figures and manifest stay as they are."""

import json
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...data_contracts.locations import read_bytes
from ...data_contracts.tables import SCHEMAS
from ..store.approvals import account
from ..store.erasure import (
    ERASURE,
    QUOTING,
    REPORTS,
    SNAPSHOTS,
    Erasure,
    erasure_of,
    is_erasable,
    table_in,
)
from ..store.files import read_table, sha256
from ..store.run import MANIFEST, MANIFEST_HASH, Run, hash_of
from ..store.store import Store
from .stage import write_reports, write_signed_reports

_IN_THEIR_PLACE = "Erased, as it could quote the input."


def is_erased(run: Run) -> bool:
    """Whether an erasure is recorded, and was carried through."""
    erasure = erasure_of(run.run_dir)
    return erasure is not None and all(
        hash_of(run.run_dir / name) == digest for name, digest in erasure.files.items()
    )


def erase(store: Store, run: Run, workdir: Path) -> None:
    """The record goes in first, so that a run whose erasure is cut short is still intact."""
    files, earlier = run.manifest["files"], erasure_of(run.run_dir)
    new: dict[str, Path | None] = {name: None for name in files if name.startswith(SNAPSHOTS)}
    sources = run.manifest["inputs"]
    if of_claims := any("ledger" in source.get("kind", "ledger") for source in sources):
        new |= _without_claims(run, workdir)
    hashes = {name: sha256(path) if path else None for name, path in new.items()}
    now = datetime.now(UTC).isoformat(timespec="seconds")
    record = Erasure(earlier.at if earlier else now, account(), hashes)
    signed = [path for path in store.records(run.run_id) if path.name in REPORTS and of_claims]
    with store.amending() as staging:
        for path in signed:
            staging.remove(path)
        text = f"{json.dumps(record._asdict(), indent=2)}\n"
        staging.put(run.run_dir / ERASURE, text.encode(), read_only=True)
        for name, path in new.items():
            if path:
                staging.put(run.run_dir / name, path.read_bytes(), read_only=True)
            else:
                staging.remove(run.run_dir / name)
    if signed and not run.changes():
        write_signed_reports(store, Run(run.run_dir))


def _without_claims(run: Run, folder: Path) -> dict[str, Path | None]:
    """A copy of the run is made in `folder`. One whose figures are damaged gets no new reports."""
    files, sound = run.manifest["files"], True
    new: dict[str, Path | None] = dict.fromkeys(name for name in REPORTS if name in files)
    for name in (MANIFEST, MANIFEST_HASH):
        (folder / name).write_bytes(read_bytes(run.run_dir / name))
    for name in (f"{table}.parquet" for table in run.tables):
        if is_erasable(name):
            pq.write_table(_blanked(run.run_dir / name), folder / name)
            new[name] = folder / name
        elif sound := sound and hash_of(run.run_dir / name) == files[name]["sha256"]:
            (folder / name).write_bytes(read_bytes(run.run_dir / name))
    if sound and (reports := [name for name in REPORTS if name in files]):
        write_reports(folder)
        new |= {name: folder / name for name in reports}
    return new


def _blanked(path: Path) -> pa.Table:
    """With no rows or, if it only quotes the input, without its words."""
    name = table_in(path.name)
    try:
        table = read_table(path)
    except (FileNotFoundError, pa.ArrowInvalid):
        return SCHEMAS[name].empty_table()
    if not (column := QUOTING.get(name)):
        return table.schema.empty_table()
    words = pc.call_function("if_else", [table[column].is_valid(), _IN_THEIR_PLACE, table[column]])
    return table.set_column(table.column_names.index(column), table.field(column), words)
