"""Rows of a segment's tail, and notes on what is done to every forecast."""

import numpy as np

from ....data_contracts.tables import Rows
from ....models.adjustments.tail import Estimate, Tail
from ....models.core.arrays import Floats
from ...figures.segment import SegmentFigures
from ...fit.adjustment import Adjustment
from ...fit.distribution import with_total
from . import TableRows

MATERIAL = 0.02
"""Share of the reserve from which case reserves that it leaves out need attention."""
LARGE, LARGE_BESIDE_PAID = 1 / 3, 0.1
"""An estimated tail needs attention above these shares of the reserve and of paid to date."""


def adjustment_rows(adjustment: Adjustment, blend: SegmentFigures | None) -> TableRows:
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
    # Where no model fits, picks alone give the reserve, and no tail is added to them.
    if blend and (tail is None or tail.is_nil or blend.grid != adjustment.triangle.grid):
        yield from _tail_rows(adjustment, blend)


def _tail_rows(adjustment: Adjustment, blend: SegmentFigures) -> TableRows:
    grid, tail = adjustment.triangle.grid, adjustment.tail
    amount = with_total(blend.cell_means[:, grid.n_ages :].sum(axis=1))
    sd = np.sqrt(tail.variances(amount[:-1])) if tail else np.zeros_like(amount)
    case = _case_reserves(adjustment)
    rows = {
        "origin": [*grid.origins, None],
        "method": adjustment.tail_choice.method if tail else "none",
        "development": int(grid.ages[-1]),
        "amount": amount,
        "sd": sd,
        "case_reserve": case,
        "left_out": np.full_like(case, np.nan) if tail else case,
        "basis": [*[None] * grid.n_origins, _basis(adjustment)],
    }
    yield "tail", rows
    if finding := _finding(adjustment, amount[-1], sd[-1], case[-1], blend.reserve.mean[-1]):
        yield "attention", finding


def _case_reserves(adjustment: Adjustment) -> Floats:
    """Expected at the last age, less what origins that have passed it should have paid since."""
    estimate, triangle = adjustment.estimate, adjustment.triangle
    if estimate is None or estimate.source != "case_reserves" or estimate.outstanding is None:
        unknown = estimate is None or triangle.incurred is None
        return np.full(triangle.grid.n_origins + 1, np.nan if unknown else 0.0)
    to_come = estimate.tail.to_come(triangle.grid).sum(axis=1)
    return with_total(estimate.outstanding.at_last_age * to_come)


def _finding(
    adjustment: Adjustment, amount: float, sd: float, case: float, reserve: float
) -> Rows | None:
    last = f"{adjustment.triangle.grid.ages[-1]} months"
    if adjustment.tail_choice.method == "auto":
        paid = np.nansum(adjustment.triangle.latest_paid)
        if reserve <= 0 or amount <= max(LARGE * reserve, LARGE_BESIDE_PAID * abs(paid)):
            return None
        message = (
            f"{amount / reserve:.0%} of the reserve is paid after {last}, which no origin has yet "
            "shown. Compare the tail with an older book or a benchmark, and set it under [tail]."
        )
        return {"kind": "large_tail", "amount": sd, "message": message}
    if not case - max(amount, 0) > MATERIAL * abs(reserve):
        return None
    kind, outcome = "no_tail", "No tail is applied, so the reserve leaves them out"
    if adjustment.tail is not None:
        kind, outcome = "short_tail", f"The chosen tail comes to only {amount:,.0f}"
    message = (
        f"Case reserves of {case:,.0f} are expected to be still open at {last}. {outcome}. "
        "The tail method auto allows for them."
    )
    return {"kind": kind, "amount": case - amount, "message": message}


def _basis(adjustment: Adjustment) -> str:
    tail, choice = adjustment.tail, adjustment.tail_choice
    last = f"{adjustment.triangle.grid.ages[-1]} months"
    if tail is None:
        return f"No tail: payments after {last} are left out."
    if choice.method == "factor":
        return f"A given factor of {tail.factor:g} on paid at {last}."
    if choice.method == "auto" and adjustment.estimate is not None:
        return _estimated_basis(adjustment.estimate, last)
    curve = choice.method.replace("_", " ")
    return f"An {curve} curve through the paid link ratios: {_factor(tail)} on paid at {last}."


def _estimated_basis(estimate: Estimate, last: str) -> str:
    tail, outstanding = estimate.tail, estimate.outstanding
    if tail.is_nil:
        return f"Nil: the latest ages show nothing left to pay after {last}."
    if outstanding is None:
        fall = -np.expm1(-1 / estimate.paid.life)
        return f"Payments go on after {last}, falling by {fall:.0%} a year: {_factor(tail)}."
    what = "Case reserves" if estimate.source == "case_reserves" else "The average cost of claims"
    words = f"{what} expected to be open at {last}"
    assert tail.amounts is not None
    if (held := outstanding.at_last_age.sum()) * tail.amounts.sum() <= 0:
        words = f"The development of paid and incurred that is still going on at {last}"
    elif change := round(100 * (tail.amounts.sum() / held - 1)):
        words += f", {'plus' if change > 0 else 'less'} {abs(change)}% for later development"
    return f"{words}: {_factor(tail)}."


def _factor(tail: Tail) -> str:
    return f"a factor of {tail.factor:.3f}"
