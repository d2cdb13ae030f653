"""Rows of a segment's tail, and notes on what is done to every forecast."""

from ...fit.adjustment import Adjustment
from . import TableRows


def adjustment_rows(adjustment: Adjustment) -> TableRows:
    tail, choice = adjustment.tail, adjustment.tail_choice
    beyond_the_last_age = {
        "development": int(adjustment.triangle.grid.ages[-1]),
        "factor": adjustment.tail_factor,
        "standard_error": tail.standard_error if tail else None,
        "to_ultimate": adjustment.tail_factor,
        "source": choice.method if tail else "none",
        "reason": choice.reason,
    }
    yield "factors", beyond_the_last_age
    yield "notes", {"message": adjustment.notes()}
