"""All the rows of one segment, or of one part of a segment."""

from typing import NamedTuple

import numpy as np

from ....data_contracts.tables import Rows
from ....models import Grid, Triangle
from ....models.core.arrays import Floats
from ...figures.segment import SegmentFigures
from ...fit.adjustment import Adjustment
from ...fit.stage import SegmentFit
from ...judgement.stage import Segment
from ...picks.stage import Picked
from ...weigh.stage import Weighting
from . import TableRows
from .adjustment import adjustment_rows
from .figures import blend_rows, unreserved_rows
from .fits import fit_rows
from .judgement import factor_rows, selection_rows
from .methods import method_rows
from .picks import pick_rows
from .ultimates_only import WITHOUT_PAID, ultimates_only_rows
from .weights import weight_rows

_WITHOUT_RANGE = "The reserve is the picked one. It has no range, and adds none to the portfolio's."


class Outcome(NamedTuple):
    """What the stages made of a segment or a part."""

    segment: Segment
    fit: SegmentFit
    weighting: Weighting
    picked: Picked
    blend: SegmentFigures | None

    @property
    def ultimate(self) -> Floats | None:
        """By origin, if it has one."""
        if self.blend is not None:
            return self.blend.figures.liability.ultimate[:-1]
        unpaid = np.isnan(self.segment.triangle.latest_paid).any()
        return self.picked.ultimate if self.picked.is_complete and unpaid else None


def segment_rows(outcome: Outcome) -> TableRows:
    segment, fit, weighting, picked, blend = outcome
    triangle, grid = segment.triangle, segment.triangle.grid
    yield "segments", about(grid, blend, outcome.ultimate, weighting.rule, weighting.note)
    yield from fit_rows(grid, fit)
    yield from weight_rows(grid, weighting)
    if segment.model is None:
        adjustment = Adjustment(triangle.completed(), segment.tail)
        yield from factor_rows(segment, adjustment.tail_factor)
        yield from adjustment_rows(adjustment, blend)
        yield from selection_rows(segment, fit.fitted, weighting.weights)
    yield from method_rows(segment)
    yield from pick_rows(triangle, picked, blend)
    yield from published_rows(triangle, blend, outcome.ultimate)


def about(
    grid: Grid,
    blend: SegmentFigures | None,
    ultimate: Floats | None,
    rule: str | None,
    note: str | None,
) -> Rows:
    """Its row of `segments`."""
    status = "reserved" if blend else "not_reserved" if ultimate is None else "ultimates_only"
    if status == "ultimates_only":
        note = WITHOUT_PAID
    elif blend and not blend.has_range:
        note = f"{_WITHOUT_RANGE} {note or ''}".strip()
    calendar = {"origin_months": grid.origin_months, "step_months": grid.step_months}
    return {
        "valuation": grid.valuation,
        **calendar,
        "status": status,
        "weighting": rule,
        "note": note,
    }


def published_rows(
    triangle: Triangle, blend: SegmentFigures | None, ultimate: Floats | None
) -> TableRows:
    if blend:
        return blend_rows(blend)
    return (
        unreserved_rows(triangle) if ultimate is None else ultimates_only_rows(triangle, ultimate)
    )
