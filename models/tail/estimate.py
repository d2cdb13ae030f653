"""The automatic tail: what the data says about payments after the last age."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..core.arrays import Floats
from ..core.grid import Grid
from ..core.triangle import Triangle
from ..development.links import Links
from ..development.neighbours import expected_ultimates
from ..numerics.arithmetic import ROUNDING
from .case_reserves import RunOff, run_off
from .decay import Decay, fit_decay, lateness, usual_life
from .shape import SPREAD_YEARS, Tail, steady_timing

Source = Literal["case_reserves", "open_claims", "paid"]

METHOD_ERROR = 0.7
"""Coefficient of variation for what no triangle shows: how its claims behave at later ages."""
LEAST_PAID = 0.01
"""Floor on the share that is paid by the last age, so that a tail factor can be stated."""
NEGLIGIBLE = 1e-6
"""A tail below this share of the book is nil."""


@dataclass(frozen=True)
class Estimate:
    """A tail, with all that it was made from."""

    tail: Tail
    source: Source
    paid: Decay
    incurred: Decay | None = None
    outstanding: RunOff | None = None
    """Of case reserves or, without them, of open claims at an average cost."""
    kept: float = 1.0
    """The share of those reserves that is expected to be paid, if some is to be saved."""

    def tail_after(self, still_open: Floats) -> Tail:
        """For a model that says which case reserves it leaves unpaid: those, and no others."""
        tail, outstanding = self.tail, self.outstanding
        if self.source != "case_reserves":
            return tail
        assert outstanding is not None and tail.amounts is not None
        return replace(
            tail, amounts=tail.amounts + self.kept * (still_open - outstanding.at_last_age)
        )


def estimate_tail(triangle: Triangle, links: Links | None, years: int) -> Estimate:
    """Needs two ages or more. `links` are those of paid, for the factors that are selected."""
    grid = triangle.grid
    source, case = _outstanding(triangle)
    incurred = triangle.paid if case is None else triangle.paid + case
    revised = np.diff(incurred, axis=1)
    allowed = triangle.selections.allowed(grid, "paid", "incurred")[:, 1:]
    projectable = np.isfinite(revised).any() and np.isfinite(triangle.latest(incurred)).all()
    cumulative = incurred if projectable else triangle.paid
    sizes = np.nan_to_num(expected_ultimates(triangle, cumulative, "paid", "incurred")[0])
    paid = fit_decay(grid, _payments(triangle, links), triangle.usable[:, 1:], sizes)
    if case is None:
        # One large recovery does not show that recoveries will go on.
        size = max(paid.remaining, paid.credible) if abs(paid.remaining) > NEGLIGIBLE else 0.0
        variance = _shared_variance(paid.evidence) + paid.life_variance
        tail = Tail(size, _timing(grid, paid.life, years), variance, dispersion=paid.dispersion)
        return Estimate(tail, source, paid)

    # Per unit of size, the cost is the middle one of three indications.
    outstanding = run_off(grid, case, allowed, sizes)
    revisions = fit_decay(grid, revised, allowed & np.isfinite(revised), sizes)
    held = outstanding.usual[-1]
    cost = float(np.median([held, held + revisions.credible, paid.remaining]))
    # A saving comes off each origin's own reserves. Further cost may also come from new claims.
    kept = float(np.clip(cost / held, 0, 1)) if held else 1.0
    amounts = kept * outstanding.at_last_age + (cost - kept * held) * sizes * grid.exposed
    if np.abs(amounts).sum() <= NEGLIGIBLE * sizes.sum():
        cost, amounts = 0.0, np.zeros(grid.n_origins)

    # Payments carry on from the paid curve's level, so a larger cost takes longer to pay.
    life = paid.life * abs(cost / paid.remaining) if paid.remaining else np.inf
    life = float(np.clip(life, paid.life / 2, grid.ages[-1] / 12))
    # The reserves are revised in each year that they stay open, and in the year before.
    dispersion = outstanding.dispersion * (life + 1)
    size = cost / max(1 - float(held), LEAST_PAID)
    variance = _shared_variance(outstanding.evidence)
    tail = Tail(size, _timing(grid, life, years), variance, 0.0, dispersion, amounts)
    return Estimate(tail, source, paid, revisions, outstanding, kept)


def _outstanding(triangle: Triangle) -> tuple[Source, Floats | None]:
    """Case reserves; or else open claims, at the amount paid per claim closed at later ages."""
    grid = triangle.grid
    if triangle.incurred is not None:
        case = triangle.incurred - triangle.paid
        case[np.abs(case) <= ROUNDING * np.abs(triangle.paid)] = 0
        if triangle.claims is not None and triangle.claims.undated_case_reserves:
            case[grid.period < 0] = np.nan
        if np.nan_to_num(case).any():
            return "case_reserves", case
    if triangle.reported_count is not None and triangle.closed_count is not None:
        still_open = triangle.reported_count - triangle.closed_count
        moves = np.diff([triangle.paid, triangle.closed_count], axis=2)
        moves = np.where(np.isfinite(moves).all(axis=0), moves, 0)
        paid, closed = moves.sum(axis=1) * lateness(grid)[1:]
        # Claims that stay open longer cost more: in proportion to their age at closing.
        closing = closed @ (grid.ages[1:] - grid.step_months / 2)
        if paid.sum() > 0 and closing > 0 and np.nan_to_num(still_open).any():
            age = grid.ages[-1] + 12 * usual_life(grid)
            return "open_claims", still_open * paid.sum() / closing * age
    return "paid", None


def _payments(triangle: Triangle, links: Links | None) -> Floats:
    """By origin and link, moved so that they agree with any selected factor."""
    payments = triangle.increments[:, 1:]
    if links is None:
        return payments
    return payments + np.nan_to_num(triangle.paid[:, :-1]) * np.where(
        links.selected, links.factors - 1 - links.growth.ratio, 0
    )


def _shared_variance(evidence: float) -> float:
    """The method's error, and the level's sampling error, which a prior keeps below 100%."""
    return METHOD_ERROR**2 + 1 / (1 + evidence)


def _timing(grid: Grid, life: float, years: int) -> Floats:
    """Five lives see all but 1% paid, so later ages need no cells of their own."""
    return steady_timing(grid, 1 / life, years, min(int(5 * life) + 1, SPREAD_YEARS))
