"""The stage that builds triangles."""

from dataclasses import replace

import numpy as np

from ...data_contracts.messages import Message
from ...data_contracts.settings import Settings
from ...data_contracts.tables import Rows, build_table
from ...models import Triangle
from ..book import TABLES, Book, data_rows
from ..ingest.findings import setting
from ..validate import Validated
from ..validate.cells import Cells
from .development import Built
from .from_cells import from_cells
from .from_ledger import from_ledger
from .reconcile import reconcile
from .review import review
from .volumes import volumes_by_segment


def build_triangles(validated: Validated, settings: Settings) -> Book:
    losses, volume_tables = validated.losses, validated.volumes
    sources = [part.source for part in validated.ingested.parts if part.source.kind != "volumes"]
    named = next((source.basis for source in sources if source.basis), "accident")
    basis = settings.triangles.basis or named
    currencies = losses.currencies
    keys = {
        name: replace(key, currency=currencies.get(name))
        for source in sources
        for name, key in source.keys.items()
    }
    wholes = {name: key.whole for name, key in keys.items()}
    if isinstance(losses, Cells):
        built, volume_tables = from_cells(losses, wholes, settings), [losses, *volume_tables]
    else:
        built = from_ledger(losses, wholes, settings, validated.ingested.workdir)
    findings = validated.findings + built.findings + _on_basis(built, basis, settings)
    grids = {name: history.grid for name, history in built.segments.items()}
    volumes = volumes_by_segment(volume_tables, grids, wholes, settings, findings)
    triangles = {}
    for name, history in sorted(built.segments.items()):
        triangle = Triangle.from_history(history, segment=name, **volumes[name])
        between = (np.diff(history.months) < history.grid.step_months).any()
        keep = not isinstance(losses, Cells) or history.starts or between
        triangles[name] = triangle if keep else replace(triangle, history=None)
    findings += review(triangles)
    findings.sort(key=lambda finding: finding.severity != "warning")
    described = [data_rows(triangle, basis) for triangle in triangles.values()]
    tables = {
        **{table: [rows[table] for rows in described] for table in TABLES},
        "findings": map(finding_row, findings),
        "reconciliation": reconcile(triangles, built.totals),
    }
    published = {name: build_table(name, rows) for name, rows in tables.items()}
    published |= {"quarantine": validated.quarantine, "contracts": validated.contracts}
    return Book(validated.valuation, triangles, validated.ingested.records, published, keys)


def _on_basis(built: Built, basis: str, settings: Settings) -> list[Message]:
    """Give underwriting periods their longer exposure."""
    if basis == "accident":
        return []
    message = "origins go by the date of report, so claims not yet reported have no reserve"
    if basis == "underwriting":
        term = settings.triangles.policy_months
        # Payments are then by month of inception, and months of accident are not known.
        for name, history in built.segments.items():
            grid = replace(history.grid, policy_months=term)
            built.segments[name] = replace(history, grid=grid, payments=None)
        message = (
            f"origins are underwriting periods, with policies of {term} months "
            "(triangles.policy_months) written evenly. The reserve is for accidents up to the "
            "valuation date, so it leaves out the unearned part of the newest origins"
        )
    if settings.triangles.basis:
        return [Message("note", "basis", message)]
    message += f". If they are accident periods, set {setting('triangles.basis', 'accident')}"
    return [Message("warning", "basis", message)]


def finding_row(found: Message) -> Rows:
    where = {"segment": found.segment, "file": found.file, "row": found.row, "column": found.column}
    return {"severity": found.severity, "check": found.kind, **where, "message": found.words}
