"""The record of how a run was made."""

import math
import secrets
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...data_contracts.locations import locate
from ...data_contracts.settings import Settings
from ..book import Book
from ..store.lineage import Lineage
from ..store.run import FORMAT_VERSION
from ..version import versions
from .secrets import redact


def build_manifest(
    book: Book,
    tables: dict[str, pa.Table],
    settings: Settings,
    lineage: Lineage,
    circumstances: dict[str, Any],
) -> dict[str, Any]:
    """All but `files`, whose hashes are known only once they are written."""
    now = datetime.now(UTC)
    return {
        "format_version": FORMAT_VERSION,
        "run_id": f"{book.valuation}_{now:%Y%m%dT%H%M%SZ}_{secrets.token_hex(2)}",
        "valuation": str(book.valuation),
        "created": now.isoformat(timespec="microseconds"),
        "seed": settings.seed,
        "totals": _totals(book, tables),
        "inputs": [_source(index, source) for index, source in enumerate(book.sources)],
        "settings": redact(settings.model_dump(mode="json", by_alias=True)),
        "versions": versions(),
        "previous_run": lineage.previous and lineage.previous.run_id,
        "supersedes": lineage.superseded and lineage.superseded.run_id,
        **circumstances,
        "tables": list(tables),
    }


def _source(index: int, source: dict[str, Any]) -> dict[str, Any]:
    """A snapshot is kept in the run's folder, so its path is given from there."""
    if snapshot := source.get("snapshot"):
        return redact(source | {"snapshot": f"inputs/{index}/{Path(snapshot).name}"})
    return source | {"path": str(locate(source["path"]))}


def blend_totals(reserves: pa.Table) -> pa.Table:
    """The blend's row for each segment's total."""
    return reserves.filter((pc.field("model") == "blend") & pc.field("origin").is_null())


def _totals(book: Book, tables: dict[str, pa.Table]) -> dict[str, float]:
    reserves = blend_totals(tables["reserves"])["mean"].to_pylist()
    paid = (math.fsum(np.nan_to_num(t.latest_paid)) for t in book.triangles.values())
    return {
        "segments": len(book.triangles),
        "segments_reserved": len(reserves),
        "paid": math.fsum(paid),
        "reserve": math.fsum(reserves),
        "alerts": len(tables["alerts"]),
    }
