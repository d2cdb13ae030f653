"""How far each model's earlier reserves were from what hindsight now makes of them."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.grid import Grid
from ..core.triangle import Triangle
from ..numerics.arithmetic import row_medians
from .history import Hindcast

_AGE_OFFSET_MONTHS = 6


class RunOff:
    """The models' reserves at the earlier cuts. Arrays have models down and origins across."""

    def __init__(
        self, triangle: Triangle, hindcasts: Sequence[Mapping[int, Hindcast | None]]
    ) -> None:
        self.triangle = triangle
        self.cuts: list[tuple[Grid, Floats]] = []
        for steps in hindcasts[0]:
            grid, made = triangle.grid.cut(steps), [own[steps] for own in hindcasts]
            if any(made):
                missing = np.full(grid.shape, np.nan)
                self.cuts.append((grid, np.array([h.cells if h else missing for h in made])))

    def squared_errors(self, still_expected: Floats | None = None) -> Floats | None:
        """For each of today's origins, each model's errors on origins that were about as old.

        An error is against the payments since the cut. Given today's expected payments by cell,
        it is against those and the reserve that is left: the usual run-off test. Errors are scaled
        by the root of their cut's outcome, and a model that declined a cut gets their median.
        They are added before they are squared, so that one wild origin does not decide every age.
        """
        now, later = self.triangle.grid, self.triangle.increments
        if still_expected is not None:
            later = np.where(now.future, still_expected, later)
        total = np.zeros((1, 1))
        for grid, cells in self.cuts:
            outcome = later[: grid.n_origins, : grid.n_ages]
            compared = grid.future & np.isfinite(outcome)
            outcome = np.where(compared, outcome, 0).sum(axis=1)
            errors = np.abs((cells * compared).sum(axis=2) - outcome)
            errors = np.where(np.isnan(errors), row_medians(errors.T), errors)
            if outcome.any():
                total = total + errors @ _likeness(grid, now) / np.sqrt(np.abs(outcome).sum())
        return total**2 if total.any() else None


def _likeness(then: Grid, now: Grid) -> Floats:
    """Origins then (down) against origins now: (lower age / higher age)^4, each plus 6 months."""
    ages = [grid.ages[grid.latest_age] + _AGE_OFFSET_MONTHS for grid in (then, now)]
    return (np.minimum.outer(*ages) / np.maximum.outer(*ages)) ** 4
