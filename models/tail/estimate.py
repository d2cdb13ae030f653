"""The automatic tail: what the data says about payments after the last age."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..core.arrays import Floats
from ..core.grid import Grid
from ..core.triangle import Triangle
from ..development.departures import ramp
from ..development.links import Links
from ..development.neighbours import expected_ultimates
from ..numerics.arithmetic import ROUNDING
from .case_reserves import RunOff, run_off
from .decay import Decay, fit_decay, lateness, usual_life
from .shape import SPREAD_YEARS, Tail, steady_timing

Source = Literal["case_reserves", "open_claims", "paid"]

METHOD_ERROR = 0.7
"""Coefficient of variation for what no triangle shows: how its claims behave at later ages."""
STILL_PAYING = (0.2, 0.6)
"""The last year's payments as a share of the average year's. On paid alone, the prior's life
starts to grow at the first, and is half as long again at the second."""
SLOW_VARIANCE = 0.5
"""What is then added to the square of `METHOD_ERROR`, which takes it to about 1."""
LINGERING = 1.5
"""Claims open at the last age stay open this many times as long as the closure rate implies."""
HALF_CREDIBLE_CLOSURES = 5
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
    slowness: float = 0.0
    """From 0 to 1, how far paid alone shows no sign of ending."""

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
    payments = _payments(triangle, links), triangle.usable[:, 1:], sizes
    paid = fit_decay(grid, *payments)
    if case is None:
        last_year = np.nansum(paid.observed[grid.ages[1:] > grid.ages[-1] - 12])
        slowness = float(ramp(last_year * grid.ages[-1] / 12, *STILL_PAYING))
        if slowness:
            paid = fit_decay(grid, *payments, longer=1 + slowness / 2)
        # One large recovery does not show that recoveries will go on.
        size = max(paid.remaining, paid.credible) if abs(paid.remaining) > NEGLIGIBLE else 0.0
        variance = _shared_variance(paid.evidence) + paid.life_variance + slowness * SLOW_VARIANCE
        tail = Tail(size, _timing(grid, paid.life, years), variance, dispersion=paid.dispersion)
        return Estimate(tail, source, paid, slowness=slowness)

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
    """Case reserves; or else open claims, at the average cost of one."""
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
        if np.nan_to_num(still_open).any() and (cost := _cost_per_claim(triangle, still_open)) > 0:
            return "open_claims", still_open * cost
    return "paid", None


def _cost_per_claim(triangle: Triangle, still_open: Floats) -> float:
    """Of one that is open at the last age: what such claims pay a year x the years left to pay."""
    grid, closed = triangle.grid, np.asarray(triangle.closed_count)
    years_open = (still_open[:, 1:] + still_open[:, :-1]) / 2 * grid.step_months / 12
    moves = np.array([np.diff(triangle.paid), np.diff(closed), years_open])
    moves = np.where(np.isfinite(moves).all(axis=0), moves, 0).sum(axis=1)
    paid, closures, years = moves @ lateness(grid)[1:]
    if years <= 0:
        return 0
    # The rate is that of the last year of age. The earlier ones count as one claim-year more.
    last_paid, _, last_years = moves @ (grid.ages[1:] > grid.ages[-1] - 12)
    rate, life = (last_paid + paid / years) / (last_years + 1), usual_life(grid)
    if closures > 0:
        seen = min(LINGERING * years / closures, 2 * grid.ages[-1] / 12)
        life += closures / (closures + HALF_CREDIBLE_CLOSURES) * (seen - life)
    return float(rate * life)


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
