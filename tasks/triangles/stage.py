"""The stage that builds triangles."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ...data_contracts.settings import Settings
from ...data_contracts.tables import Rows, build_table
from ...models import Triangle
from ...models.core.triangle import BY_CELL, BY_ORIGIN
from ..book import Book
from ..validate import Validated
from ..validate.cells import Cells
from .development import Development, first_days
from .from_cells import from_cells
from .from_ledger import from_ledger
from .reconcile import reconcile
from .review import review
from .volumes import volumes_by_segment


def build_triangles(validated: Validated, settings: Settings) -> Book:
    losses, volume_tables = validated.losses, validated.volumes
    if isinstance(losses, Cells):
        built, volume_tables = from_cells(losses, settings), [losses, *volume_tables]
    else:
        built = from_ledger(losses, settings, validated.ingested.workdir)
    findings = validated.findings + built.findings
    grids = {name: development.grid for name, development in built.segments.items()}
    volumes = volumes_by_segment(volume_tables, grids, settings, findings)
    triangles = {}
    for name, development in sorted(built.segments.items()):
        data: dict[str, Any] = {role: development.by_age(role) for role in development.amounts}
        data |= volumes[name]
        triangles[name] = Triangle(grids[name], claims=development.claims, segment=name, **data)
    findings += review(triangles)
    findings.sort(key=lambda finding: finding.severity != "warning")
    tables = {
        "triangles": [_cells(t, built.segments[name]) for name, t in triangles.items()],
        "history": [_history(name, built.segments[name]) for name in triangles],
        "accident_months": built.accident_months,
        "findings": map(asdict, findings),
        "quarantine": validated.quarantine,
        "reconciliation": reconcile(triangles, built.totals),
    }
    published = {name: build_table(name, rows) for name, rows in tables.items()}
    return Book(validated.valuation, triangles, validated.ingested.records, published)


def _cells(triangle: Triangle, development: Development) -> Rows:
    row, column = np.nonzero(~triangle.grid.future)
    rows = {
        "segment": triangle.segment,
        "origin": first_days(development.starts[row]),
        "development": triangle.grid.ages[column],
    }
    for name in BY_CELL + BY_ORIGIN:
        if (values := getattr(triangle, name)) is not None:
            rows[name] = values[row, column] if name in BY_CELL else values[row]
    return rows


def _history(segment: str, development: Development) -> Rows:
    amounts = {name: development.amounts.get(name) for name in ("paid", "incurred")}
    ages = development.months - development.starts[:, None] + 1
    known = np.isfinite(development.amounts["paid"])
    row, column = np.nonzero(known & (ages > 0) & (ages <= development.grid.ages[-1]))
    return {
        "segment": segment,
        "origin": first_days(development.starts[row]),
        "valuation": first_days(development.months[column] + 1) - np.timedelta64(1, "D"),
        **{name: values[row, column] for name, values in amounts.items() if values is not None},
    }
