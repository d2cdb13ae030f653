"""A run's folder from input files or frames, without Prefect or a store."""

from datetime import date

from runoff.data_contracts.settings import Settings
from runoff.flows.pipeline import close
from runoff.tasks.close.lineage import Lineage, lineage
from runoff.tasks.close.roll_forward import Review
from runoff.tasks.ingest import ingest
from runoff.tasks.publish.folder import write_folder
from runoff.tasks.publish.manifest import build_manifest
from runoff.tasks.segments.split import split
from runoff.tasks.store.run import Run
from runoff.tasks.store.store import Store
from runoff.tasks.triangles import build_triangles
from runoff.tasks.validate import validate

from .runs import results_of


def run_folder(folder, *inputs, previous=None, **given):
    settings = Settings(**given)
    ingested = ingest(inputs, settings, folder.with_name(f"{folder.name}-work"))
    book = split(build_triangles(validate(ingested, settings), settings), settings)
    results = results_of(book, settings)
    tables = results.tables | close(results, previous, date(2030, 1, 15))
    manifest = build_manifest(book, tables, settings, Lineage(previous, None), {})
    write_folder(folder, tables, manifest, book.sources)
    return Run(folder)


def run_into(store, book, **given):
    """Publish as the flow does, without Prefect or the reports."""
    settings, store = Settings(**given), Store(store)
    book = split(book, settings)
    before = lineage(store, book, settings)
    results = results_of(book, settings, review=Review.of(before.review) if before.review else None)
    since = {"openings": before.openings, "raised": before.alerts}
    changes = close(results, before.previous, date(2030, 1, 15), **since)
    tables = results.tables | changes
    manifest = build_manifest(book, tables, settings, before, {"today": "2030-01-15"})
    folder = store.path / manifest["run_id"]
    store.path.mkdir(exist_ok=True)
    write_folder(folder, tables, manifest, book.sources)
    return Run(folder)
