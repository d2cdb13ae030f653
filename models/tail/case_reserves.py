"""The case reserves that each origin is expected to hold at the last age.

This is the case outstanding development method, with credibility. At each age an origin holds the
usual share of its size, plus what is left of its present difference from that.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.grid import Grid
from ..numerics.arithmetic import divide
from .decay import lateness, usual_life

PERSISTENCE = 0.75
"""A year on, an origin is this much as far from the usual reserve as it was, in proportion."""
RUN_OFF_SD = 0.25
"""Prior standard deviation of the share of case reserves that is left after a year."""


@dataclass(frozen=True)
class RunOff:
    usual: Floats
    """By age, case reserves per unit of size."""
    at_last_age: Floats
    """By origin, on its accidents up to the valuation date."""
    dispersion: float
    """Variance of a year's closing case reserves, per unit of those held in the year."""
    evidence: float
    """The square of the usual share at the last age over its standard error."""


def run_off(grid: Grid, case: Floats, allowed: Bools, sizes: Floats) -> RunOff:
    """`allowed` marks the links that selections leave in."""
    own = PERSISTENCE ** (grid.step_months / 12)
    known, held = np.isfinite(case), np.nan_to_num(case)
    used = allowed & known[:, 1:] & known[:, :-1]
    volume = sizes @ known
    usual = divide(held.sum(axis=0), volume)
    opening, closing = held[:, :-1] * used, held[:, 1:] * used
    base = own * np.abs(opening) + (1 - own) * np.outer(sizes, np.abs(usual[:-1])) * used
    dispersion = _dispersion(grid, base, closing)

    # The average at an age is that of the origins that have reached it. Where they are few, it
    # gives way to the usual share at the age before, times the ratio in which reserves ran off.
    reached = divide(volume, sizes.sum()) ** 2
    # Bühlmann credibility: the prior ratio counts as much as this amount of opening reserves.
    prior_weight = dispersion / RUN_OFF_SD**2 * grid.exposed_by(grid.ages) ** 2
    prior = np.exp(-grid.step_months / 12 / usual_life(grid))
    opened, closed, linked = opening.sum(axis=0), closing.sum(axis=0), sizes @ used
    for j in range(grid.n_ages - 1):
        start = own * opened[j] + (1 - own) * usual[j] * linked[j]
        credibility = abs(start) / (abs(start) + prior_weight[j]) if start else 0
        ratio = credibility * max(closed[j] / (start or 1), 0) + (1 - credibility) * prior
        usual[j + 1] += (1 - reached[j + 1]) * (ratio * usual[j] - usual[j + 1])
    # No more is expected at the last age than is held, on average, at the late ages.
    late = lateness(grid)
    most = divide(late @ np.abs(held).sum(axis=0), late @ volume)
    usual[-1] = np.clip(usual[-1], -most, most)

    age = grid.latest_age
    steps = grid.n_ages - 1 - age
    left = np.where(steps, own**steps * np.clip(divide(usual[-1], usual[age]), 0, 1), 1)
    difference = np.nan_to_num(case[np.arange(grid.n_origins), age] - usual[age] * sizes)
    at_last_age = usual[-1] * sizes * grid.exposed + left * difference
    seen = abs(usual[-1]) * volume[-1]
    return RunOff(
        usual, at_last_age, dispersion, float(seen / dispersion) if dispersion else np.inf
    )


def _dispersion(grid: Grid, opening: Floats, closing: Floats) -> float:
    """About each age's own ratio, as in Mack (1993), pooled with more weight on later ages."""
    errors = closing - divide(closing.sum(axis=0), opening.sum(axis=0)) * opening
    squares = divide(errors**2, np.maximum(opening, np.abs(closing))).sum(axis=0)
    freedom = np.maximum((opening > 0).sum(axis=0) - 1, 0)
    # While reserves are still building up they vary with new claims, and say little of run-off.
    running_off = divide(opening.sum(axis=0), np.maximum(opening, np.abs(closing)).sum(axis=0))
    weight = grid.ages[1:] * (running_off * grid.exposed_by(grid.ages[:-1])) ** 2
    return float(divide(weight @ squares, weight @ freedom * grid.step_months / 12))
