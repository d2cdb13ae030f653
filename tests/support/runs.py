"""A run's tables from bare triangles, without input files or Prefect."""

from collections import Counter
from collections.abc import Mapping
from datetime import date
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from runoff.data_contracts.settings import Settings
from runoff.data_contracts.tables import build_table, changes
from runoff.data_contracts.tables import close as close_tables
from runoff.flows.pipeline import calculate, close
from runoff.tasks import plain
from runoff.tasks.book import Book
from runoff.tasks.runtime.runtime import Runtime

CLOSE = {*changes.TABLES, *close_tables.TABLES}


class ClosedOnDemand(Mapping):
    """A first run's tables. Its close takes longer than its valuation, and few tests read it."""

    def __init__(self, tables, closing):
        self.tables, self.closed = tables, cache(lambda: tables | closing())

    def __getitem__(self, name):
        return (self.closed() if name in CLOSE else self.tables)[name]

    def __contains__(self, name):
        return name in self.tables

    def __iter__(self):
        return iter(self.tables)

    def __len__(self):
        return len(self.tables)


class Run(NamedTuple):
    manifest: dict
    tables: dict

    def table(self, name):
        return self.tables[name].to_pandas()

    def totals(self, name):
        """Segments' totals by segment name, and the portfolio's under None."""
        rows = [row for row in self.tables[name].to_pylist() if row.get("origin") is None]
        return {row["segment"]: row for row in rows}

    def origins(self, name, segment="all"):
        frame = self.table(name)
        return frame[(frame.segment == segment) & frame.origin.notna()].reset_index(drop=True)

    def alerts(self):
        return [(row["kind"], row["segment"]) for row in self.tables["alerts"].to_pylist()]


class RecordingRuntime(Runtime):
    def __init__(self, **given):
        super().__init__(**given)
        self.jobs, self.stages = [], Counter()

    def map(self, stage, work, jobs, seconds):
        self.jobs += jobs if stage.endswith("fit") else []
        self.stages += Counter({stage: len(jobs)})
        return super().map(stage, work, jobs, seconds)

    def in_this_process(self):
        return self

    def fitted(self):
        """The segment and the models of each job, since the last call."""
        jobs, self.jobs = self.jobs, []
        return [(j.basis.triangle.segment, tuple(m.name for m in j.models)) for j in jobs]


def book_of(*triangles, rows=100):
    cells = []
    for triangle in triangles:
        origins, ages = np.nonzero(~triangle.grid.future)
        chunk = {
            "segment": triangle.segment,
            "origin": [triangle.grid.origins[i] for i in origins],
            "development": triangle.grid.ages[ages],
            "paid": triangle.paid[origins, ages],
        }
        if triangle.incurred is not None:
            chunk["incurred"] = triangle.incurred[origins, ages]
        if triangle.premium is not None:
            chunk["premium"] = triangle.premium[origins]
        cells.append(chunk)
    by_name = {t.segment: t for t in sorted(triangles, key=lambda t: t.segment)}
    tables = {"triangles": build_table("triangles", cells)}
    return Book(triangles[0].grid.valuation, by_name, [{"rows": rows}], tables)


def apply_selections(triangles, settings):
    book = Book(next(iter(triangles.values())).grid.valuation, triangles, [], {})
    return {name: one.triangle for name, one in plain.apply_judgement(book, settings).items()}


def results_of(book, settings, runtime=None, review=None):
    """The flow's own stages, from a book to its tables."""
    book = plain.split(book, settings)
    segments = plain.apply_judgement(book, settings)
    return calculate(book, segments, settings, runtime or Runtime(), review=review)


def compute(book, settings):
    return results_of(book, settings).tables


def run_book(book, previous=None, today=date(2030, 1, 15), runtime=None, **given):
    """Mack alone and few draws, unless told otherwise."""
    settings = Settings(**({"models": ["mack"], "simulations": 2000} | given))
    book = plain.split(book, settings)
    results = results_of(book, settings)
    closing = partial(close, results, previous, today, runtime)
    tables = results.tables | closing() if previous else ClosedOnDemand(results.tables, closing)
    manifest = {
        "valuation": book.valuation.isoformat(),
        "settings": settings.model_dump(mode="json"),
        "inputs": book.sources,
    }
    return Run(manifest, tables)


def run(*triangles, **given):
    return run_book(book_of(*triangles), **given)
