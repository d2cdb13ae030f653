"""The record of how a run was made."""

import math
import secrets
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ...data_contracts.locations import locate
from ...data_contracts.settings import Settings
from ..book import Book
from ..close.lineage import Lineage
from ..runtime.version import versions
from ..segments.commentary import load_commentary
from ..store.approvals import account
from ..store.run import FORMAT_VERSION
from ..store.staging import INPUTS, QUERY_RESULT
from .secrets import redact

_TOTAL = pc.field("origin").is_null()


def build_manifest(
    book: Book,
    tables: Mapping[str, pa.Table],
    settings: Settings,
    lineage: Lineage,
    circumstances: dict[str, Any],
) -> dict[str, Any]:
    """All but `files`, whose hashes are known only once they are written."""
    now, settings = datetime.now(UTC), load_commentary(settings, book.valuation)
    return {
        "format_version": FORMAT_VERSION,
        "run_id": f"{book.valuation}_{now:%Y%m%dT%H%M%SZ}_{secrets.token_hex(2)}",
        "valuation": str(book.valuation),
        "created": now.isoformat(timespec="microseconds"),
        "prepared_by": settings.report.prepared_by or account(),
        "seed": settings.seed,
        "totals": _totals(tables),
        "inputs": [_source(index, source) for index, source in enumerate(book.sources)],
        "settings": redact(settings.model_dump(mode="json", by_alias=True)),
        "versions": versions(),
        "previous_run": lineage.previous and lineage.previous.run_id,
        "supersedes": lineage.superseded and lineage.superseded.run_id,
        "first_published": lineage.first_published and str(lineage.first_published),
        "rolled_from": lineage.review and lineage.review.run_id,
        "openings": {period: run.run_id for period, run in lineage.openings.items()},
        "passed_over": dict(lineage.passed_over),
        **circumstances,
        "tables": list(tables),
    }


def _source(index: int, source: dict[str, Any]) -> dict[str, Any]:
    """The path of a snapshot is given from the run's folder."""
    if "query" in source:
        return redact(source | {"snapshot": f"../{INPUTS}/{source['sha256']}/{QUERY_RESULT}"})
    if snapshot := source.get("snapshot"):
        return redact(source | {"snapshot": f"inputs/{index}/{Path(snapshot).name}"})
    return source | {"path": str(locate(source["path"]))}


def segment_reserves(tables: Mapping[str, pa.Table]) -> list[dict[str, Any]]:
    """The published total of each segment that has a reserve: its picks, or else its blend."""
    rows = tables["ultimates"].filter(_TOTAL & pc.field("segment").is_valid()).to_pylist()
    return [row for row in rows if row["reserve"] is not None]


def portfolio_total(tables: Mapping[str, pa.Table], column: str) -> float | None:
    """From the portfolio's row of `ultimates`, which is in the reporting currency."""
    row = tables["ultimates"].filter(_TOTAL & pc.field("segment").is_null())
    return next(iter(row[column].to_pylist()), None)


def _totals(tables: Mapping[str, pa.Table]) -> dict[str, float | None]:
    segments = tables["ultimates"].filter(_TOTAL & pc.field("segment").is_valid()).to_pylist()
    rates = {row["segment"]: row["rate"] for row in tables["exchange_rates"].to_pylist()}
    # Not the portfolio's paid, which leaves out the segments that have no reserve.
    paid = ((row["paid"] or 0) * rates.get(row["segment"], 1) for row in segments)
    return {
        "segments": len(segments),
        "segments_reserved": len(segment_reserves(tables)),
        "paid": math.fsum(paid),
        "reserve": portfolio_total(tables, "reserve"),
        "alerts": len(tables["alerts"]),
        "ultimate": portfolio_total(tables, "ultimate"),
    }
