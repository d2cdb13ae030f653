"""The rate at which development dies away at the latest ages, and what that leaves to come.

    development at age t, per unit of size = level x exp(-(t - last age) / life)

This is an over-dispersed Poisson regression with a prior on `life`. The curve is only meant to hold
near the last age, so earlier ages count less, however much data they have.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.grid import Grid
from ..numerics.arithmetic import ROUNDING, divide

LATE_YEARS = 3
"""The level is taken from this many years of age before the last."""
LIFE_AT_ONE_YEAR = 2 / 3
"""The prior's mean time to payment in years, which grows with the square root of the last age."""
LIFE_SD = 0.25
"""The prior's standard deviation of its logarithm."""
LIVES = np.geomspace(0.02, 1, 200)
"""The lives that are tried, as shares of the last age."""
HALF_CREDIBLE = 25.0
"""The `evidence` that earns a credibility of one half: a level of five standard errors."""


@dataclass(frozen=True)
class Decay:
    """Arrays run over the links. Development is per unit of the origins' sizes."""

    ages: Floats
    """In years, at the middle of each link."""
    observed: Floats
    """NaN where no origin shows it."""
    level: float
    """The curve's development in the last link."""
    life: float
    """In years."""
    remaining: float
    """All the curve's development after the last age."""
    life_variance: float
    """Of the logarithm of `life`."""
    dispersion: float
    """Variance of an origin's development, per unit of its mean."""
    evidence: float
    """The square of `level` over its standard error."""

    @property
    def credible(self) -> float:
        """`remaining`, shrunk toward nothing as far as the level may be chance."""
        return self.remaining * self.evidence / (self.evidence + HALF_CREDIBLE)

    def at(self, ages: Floats) -> Floats:
        """The curve's development in a link with its middle at each of these ages."""
        return self.level * np.exp((self.ages[-1] - ages) / self.life)


def usual_life(grid: Grid) -> float:
    return LIFE_AT_ONE_YEAR * float(grid.ages[-1] / 12) ** 0.5


def lateness(grid: Grid) -> Floats:
    """By age, a weight that falls in a line from 1 at the last to 0 `LATE_YEARS` before it."""
    return np.maximum(1 - (grid.ages[-1] - grid.ages) / (12 * LATE_YEARS), 0)


def fit_decay(grid: Grid, moves: Floats, used: Bools, sizes: Floats, longer: float = 1) -> Decay:
    """`moves` and `used` are by origin and link. `longer` is a factor on the prior's life."""
    step, last = grid.step_months / 12, grid.ages[-1] / 12
    ages, late = grid.ages[1:] / 12 - step / 2, lateness(grid)[1:]
    used = used & (sizes > 0)[:, None]
    moves = np.where(used, moves, 0)
    total, volume = moves.sum(axis=0), sizes @ used
    rate = divide(total, volume)

    # Pearson's estimate, from the differences between origins at the same age. At an age that only
    # one origin has reached, any rise on the age before is taken for chance.
    squares = divide((moves - np.outer(sizes, rate)) ** 2 * used, sizes[:, None]).sum(axis=0)
    rise, origins = np.maximum(np.diff(np.abs(rate)), 0), used.sum(axis=0)
    squares[1:] += (origins[1:] == 1) * rise**2 * np.minimum(volume[1:], volume[:-1])
    expected = late * np.maximum(origins - 1, 0) @ np.abs(rate)
    dispersion = late @ squares / expected if expected else np.abs(total).max()
    dispersion = max(dispersion, ROUNDING * sizes.sum(), np.finfo(float).tiny)

    # The curve may be out by a share log(last age / age)^2, which adds to the sampling variance.
    largest_since = np.maximum.accumulate(np.abs(rate[::-1]))[::-1]
    misfit = np.log(ages[-1] / ages) ** 2
    weight = 1 / (1 + largest_since * volume / dispersion * misfit**2 / step)

    # Given the level that fits best, the likelihood of a life is multinomial.
    logs = np.outer(1 / (LIVES * last), ages[-1] - ages)
    counts = weight * np.maximum(np.copysign(1, total.sum()) * total, 0) / dispersion
    fitted = np.exp(logs) @ (weight * volume) + np.finfo(float).tiny
    posterior = logs @ counts - counts.sum() * np.log(fitted)
    posterior -= np.log(LIVES * last / (longer * usual_life(grid))) ** 2 / (2 * LIFE_SD**2)
    posterior = np.exp(posterior - posterior.max())
    log_life = np.average(np.log(LIVES), weights=posterior)
    life_variance = np.average((np.log(LIVES) - log_life) ** 2, weights=posterior)
    life = last * np.exp(log_life)

    seen = weight * late @ total
    level = float(divide(seen, weight * late * volume @ np.exp((ages[-1] - ages) / life)))
    return Decay(
        ages,
        np.where(volume > 0, rate, np.nan),
        level,
        float(life),
        remaining=float(level / np.expm1(step / life)),
        life_variance=float(life_variance),
        dispersion=float(dispersion),
        evidence=float(abs(seen) / dispersion),
    )
