"""The tabulate stage: from the stages' results to the published tables."""

from collections import defaultdict
from collections.abc import Mapping

import pyarrow as pa

from ...data_contracts.tables import SCHEMAS, Rows, build_table
from ..book import Book
from ..figures.portfolio import Portfolio
from ..figures.segment import SegmentFigures
from ..fit.adjustment import Adjustment
from ..fit.stage import SegmentFit
from ..judgement.stage import Segment
from ..weigh.stage import Weighting
from .rows import TableRows
from .rows.adjustment import adjustment_rows
from .rows.figures import blend_rows, unreserved_rows
from .rows.fits import fit_rows
from .rows.judgement import factor_rows, selection_rows
from .rows.portfolio import portfolio_rows
from .rows.weights import weight_rows

Tables = dict[str, pa.Table]


def tabulate(
    book: Book,
    segments: Mapping[str, Segment],
    fits: Mapping[str, SegmentFit],
    weightings: Mapping[str, Weighting],
    blends: Mapping[str, SegmentFigures],
    portfolio: Portfolio,
) -> Tables:
    """Every published table. Those of changes and alerts are still empty."""
    chunks: dict[str, list[Rows]] = defaultdict(list)
    for name, segment in segments.items():
        for table, rows in _segment_rows(segment, fits[name], weightings[name], blends.get(name)):
            chunks[table].append({"segment": name, **rows})
    for table, rows in portfolio_rows(portfolio):
        chunks[table].append(rows)
    return {table: build_table(table, chunks[table]) for table in SCHEMAS} | book.tables


def _segment_rows(
    segment: Segment, fit: SegmentFit, weighting: Weighting, blend: SegmentFigures | None
) -> TableRows:
    triangle, grid = segment.triangle, segment.triangle.grid
    adjustment = Adjustment(triangle.completed(), segment.tail)
    about = {
        "valuation": grid.valuation,
        "origin_months": grid.origin_months,
        "step_months": grid.step_months,
        "status": "reserved" if blend else "not_reserved",
        "weighting": weighting.rule,
        "note": weighting.note,
    }
    yield "segments", about
    yield from fit_rows(grid, fit)
    yield from weight_rows(grid, weighting)
    yield from factor_rows(segment, adjustment.tail_factor)
    yield from adjustment_rows(adjustment)
    yield from selection_rows(segment, fit.fitted, weighting.weights)
    yield from blend_rows(blend) if blend else unreserved_rows(triangle)
