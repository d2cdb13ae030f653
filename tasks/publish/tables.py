"""The tabulate stage: from the stages' results to the published tables."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import pyarrow as pa

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.tables import SCHEMAS, Rows, build_table
from ..book import Book
from ..figures.portfolio import Portfolio
from ..figures.segment import SegmentFigures
from ..fit.adjustment import Adjustment
from ..fit.stage import SegmentFit
from ..judgement.stage import Segment
from ..picks.booked import booked_for
from ..picks.stage import Picked
from ..weigh.stage import Weighting
from .rows import TableRows
from .rows.adjustment import adjustment_rows
from .rows.booked import booked_rows
from .rows.figures import blend_rows, unreserved_rows
from .rows.fits import fit_rows
from .rows.judgement import factor_rows, selection_rows
from .rows.methods import method_rows
from .rows.picks import pick_rows
from .rows.portfolio import portfolio_rows
from .rows.ultimates_only import WITHOUT_PAID, total_ultimates, ultimates_only_rows
from .rows.weights import weight_rows

Tables = dict[str, pa.Table]
_WITHOUT_RANGE = "The reserve is the picked one. It has no range, and adds none to the portfolio's."


def tabulate(
    book: Book,
    segments: Mapping[str, Segment],
    fits: Mapping[str, SegmentFit],
    weightings: Mapping[str, Weighting],
    picks: Mapping[str, Picked],
    blends: Mapping[str, SegmentFigures],
    portfolio: Portfolio,
    settings: Settings,
) -> Tables:
    """Every published table. Those of changes and alerts are still empty."""
    chunks: dict[str, list[Rows]] = defaultdict(list)
    for name, segment in segments.items():
        results = fits[name], weightings[name], picks[name], blends.get(name)
        for table, rows in _segment_rows(segment, *results):
            chunks[table].append({"segment": name, **rows})
    booked = booked_rows(booked_for(book, settings), blends, portfolio)
    for table, rows in (*portfolio_rows(portfolio), *booked):
        chunks[table].append(rows)
    if not blends:
        chunks["ultimates"] += total_ultimates(segments, picks)
    return {table: build_table(table, chunks[table]) for table in SCHEMAS} | book.tables


def _segment_rows(
    segment: Segment,
    fit: SegmentFit,
    weighting: Weighting,
    picked: Picked,
    blend: SegmentFigures | None,
) -> TableRows:
    triangle, grid = segment.triangle, segment.triangle.grid
    adjustment = Adjustment(triangle.completed(), segment.tail)
    status, note = "reserved", weighting.note
    if blend is None:
        status, note = (
            ("ultimates_only", WITHOUT_PAID) if picked.is_complete else ("not_reserved", note)
        )
    elif not blend.has_range:
        note = f"{_WITHOUT_RANGE} {note}"
    about = {
        "valuation": grid.valuation,
        "origin_months": grid.origin_months,
        "step_months": grid.step_months,
        "status": status,
        "weighting": weighting.rule,
        "note": note,
    }
    yield "segments", about
    yield from fit_rows(grid, fit)
    yield from weight_rows(grid, weighting)
    yield from factor_rows(segment, adjustment.tail_factor)
    yield from adjustment_rows(adjustment, blend)
    yield from selection_rows(segment, fit.fitted, weighting.weights)
    yield from method_rows(segment)
    yield from pick_rows(triangle, picked, blend and blend.unpicked)
    if blend:
        yield from blend_rows(blend)
    elif picked.is_complete:
        yield from ultimates_only_rows(triangle, picked)
    else:
        yield from unreserved_rows(triangle)


def require_reserves(tables: Mapping[str, pa.Table]) -> None:
    """Refuses a run that has nothing to publish."""
    if set(tables["segments"]["status"].to_pylist()) != {"not_reserved"}:
        return
    declined = tables["declined"].select(["model", "message"]).to_pylist()
    reasons = Counter("{model}: {message}".format(**row) for row in declined)
    lines = [reason for reason, _ in reasons.most_common(6)]
    raise Refused("\n  ".join(["No segment could be reserved, as the models declined:", *lines]))
