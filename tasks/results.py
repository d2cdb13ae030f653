"""From a book of triangles to the published tables, in one process."""

from collections import defaultdict

import pyarrow as pa

from ..data_contracts.settings import Settings
from ..data_contracts.tables import SCHEMAS, Rows, build_table
from ..models import Triangle
from .book import Book
from .figures import SegmentFigures, portfolio_figures, segment_figures
from .figures.portfolio import check_pairs
from .fit.adjustment import Adjustment, apply_selections
from .fit.segment import SegmentFit, fit_segment
from .weigh.weights import Weighting, check_segment_weights, weigh


def prepare(book: Book, settings: Settings) -> dict[str, Triangle]:
    """The triangles with their selections. Refuses settings that do not suit the book."""
    check_segment_weights(book.triangles, settings)
    check_pairs(book.triangles, settings)
    return apply_selections(book.triangles, settings)


def compute(book: Book, settings: Settings) -> dict[str, pa.Table]:
    """What the flow computes in parallel, without Prefect."""
    triangles = prepare(book, settings)
    fits = {segment: fit_segment(triangle, settings) for segment, triangle in triangles.items()}
    weightings = weigh(triangles, fits, settings)
    figures = {
        segment: segment_figures(triangles[segment], fits[segment], weighting.weights, settings)
        for segment, weighting in weightings.items()
        if weighting.weights
    }
    return assemble(triangles, fits, weightings, figures, settings) | book.tables


def assemble(
    triangles: dict[str, Triangle],
    fits: dict[str, SegmentFit],
    weightings: dict[str, Weighting],
    figures: dict[str, SegmentFigures],
    settings: Settings,
) -> dict[str, pa.Table]:
    """Every published table; those that other stages fill are empty."""
    parts: list[dict[str, list[Rows]]] = []
    for segment, triangle in triangles.items():
        weighting = weightings[segment]
        fitted = [name for name, fit in fits[segment].items() if fit.forecast is not None]
        parts += [fit.tables for fit in fits[segment].values()]
        parts += [
            weighting.tables,
            Adjustment(triangle, settings).tables(fitted, weighting.weights),
        ]
        if segment in figures:
            parts.append(figures[segment].tables)
    unreserved = [triangle for segment, triangle in triangles.items() if segment not in figures]
    parts.append(portfolio_figures(figures, settings, unreserved))

    chunks: dict[str, list[Rows]] = defaultdict(list)
    for part in parts:
        for name, rows in part.items():
            chunks[name] += rows
    return {name: build_table(name, chunks[name]) for name in SCHEMAS}
