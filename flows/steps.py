"""Steps that a run shares with `check`, `verify` and `backtest`. None needs Prefect."""

import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..data_contracts.errors import Refused
from ..data_contracts.settings import Settings
from ..tasks.book import Book
from ..tasks.compare import Previous, Refit, compare
from ..tasks.ingest import ingest
from ..tasks.monitor import alerts
from ..tasks.runtime.jobs import fit_jobs
from ..tasks.store.files import scratch
from ..tasks.store.run import Run
from ..tasks.triangles import build_triangles
from ..tasks.validate import validate
from .config.request import Request


def working_folder() -> AbstractContextManager[Path]:
    return scratch(Path(tempfile.gettempdir()), "runoff-work-")


def _directly(stage: str, work: Callable[..., Any], *arguments: Any) -> Any:
    return work(*arguments)


def read_book(request: Request, workdir: Path, stage: Callable[..., Any] = _directly) -> Book:
    settings = request.settings
    ingested = stage("ingest", ingest, request.inputs, settings, workdir)
    validated = stage("validate", validate, ingested, settings)
    return stage("triangles", build_triangles, validated, settings)


def require_reserves(tables: dict[str, pa.Table]) -> None:
    if len(tables["reserves"]):
        return
    declined = tables["declined"].select(["model", "message"]).to_pylist()
    reasons = Counter("{model}: {message}".format(**row) for row in declined)
    lines = [reason for reason, _ in reasons.most_common(6)]
    raise Refused("\n  ".join(["No segment could be reserved, as the models declined:", *lines]))


def changes_and_alerts(
    tables: dict[str, pa.Table],
    run: Run | None,
    book: Book,
    settings: Settings,
    today: date,
    refit: Refit = fit_jobs,
    *,
    repeated: bool = False,
) -> dict[str, pa.Table]:
    """`repeated` is whether the store already holds a run at this valuation date."""
    previous = run and Previous(run.manifest, run.tables)
    changes = compare(tables, previous, book, settings, refit)
    found = alerts(tables | changes, previous, book.sources, settings, today, repeated=repeated)
    return changes | {"alerts": found}
