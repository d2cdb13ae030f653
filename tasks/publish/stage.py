"""The last stages: write the run's folder, build its reports, and move it into the store."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from ...data_contracts.settings import Settings
from ..book import Book
from ..close.lineage import Lineage
from ..runtime.pieces import Tables
from ..runtime.runtime import Runtime
from ..runtime.shelf import merged
from ..runtime.workers import Workers
from ..store.run import Run
from ..store.staging import Staging
from ..store.store import Store
from .folder import seal, write_folder
from .manifest import build_manifest
from .page.html import write_html
from .workbook import write_workbook


class Publication(NamedTuple):
    """Where a run is to be published, and what its manifest records."""

    folder: Path
    """Outside the store, to build the run in."""
    staging: Staging
    book: Book
    settings: Settings
    lineage: Lineage
    circumstances: dict[str, Any]


def keep_inputs(staging: Staging, book: Book) -> None:
    staging.keep_inputs(book.sources)


def write(run: Publication, tables: Tables, changes: Tables) -> Path:
    tables = merged(tables, changes)
    manifest = build_manifest(run.book, tables, run.settings, run.lineage, run.circumstances)
    write_folder(run.folder, tables, manifest, run.book.sources)
    return run.folder


def report(folder: Path, runtime: Runtime | None = None) -> Path:
    """The workbook is built by an idle worker, if there is one, while the page is built here."""
    workers = runtime.workers if runtime and runtime.workers.local else Workers()
    with ThreadPoolExecutor(1) as thread:
        workbook = thread.submit(workers.call, write_workbook, folder)
        write_html(folder)
        workbook.result()
    seal(folder, Run(folder).manifest)
    return folder


def publish(run: Publication, folder: Path) -> Run:
    return run.staging.commit(folder)


def write_reports(run_dir: Path, out_dir: Path | None = None) -> None:
    """Write `report.html` and `report.xlsx` to `out_dir`, by default the run's own folder."""
    write_html(run_dir, out_dir)
    write_workbook(run_dir, out_dir)


def write_signed_reports(store: Store, run: Run) -> Path:
    """Build the reports again, naming the approvers, and keep them beside the run.

    The run's own files never change, so its own reports stay drafts. Returns the new page.
    """
    with tempfile.TemporaryDirectory(prefix="runoff-signed-") as folder:
        write_reports(run.run_dir, Path(folder))
        for name in ("report.xlsx", "report.html"):
            kept = store.add_record(run.run_id, name, Path(folder, name).read_bytes())
    return kept
