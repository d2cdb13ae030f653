"""The posterior of the step means given their variances: Theorems 3.2 to 3.4."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.grid import Grid
from .evidence import Evidence


class Prior(NamedTuple):
    """Normal priors on the step means. A precision of zero is flat."""

    mean: Floats
    precision: Floats


def by_step(evidence: Evidence, prior: Prior, variance: Floats) -> tuple[Floats, Floats]:
    """Mean and variance of each step's mean from its own observations alone (Theorem 3.2).

    With n observations and a prior N(phi, s^2), the credibility is gamma = n / (n + sigma^2 / s^2).
    The mean is gamma * average + (1 - gamma) * phi, and the variance 1 / (1 / s^2 + n / sigma^2).
    """
    weight = evidence.count + prior.precision * variance
    weight = np.where(weight > 0, weight, np.inf)
    total = evidence.count * evidence.mean + prior.precision * variance * prior.mean
    return total / weight, variance / weight


def update(
    mean: Floats, spread: Floats, design: Floats, observed: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """Mean and covariance of independent normals, after observing noisy sums of them.

    With S = diag(spread), X = design and K = S X' (X S X' + diag(noise))^-1, they are
    mean + K (observed - X mean) and S - K X S. The system is scaled to a unit diagonal.
    """
    cross = design * spread
    total = cross @ design.T + np.diag(noise)
    scale = np.sqrt(total.diagonal())[:, None]
    gain = (np.linalg.solve(total / scale / scale.T, cross / scale) / scale).T
    return mean + gain @ (observed - design @ mean), np.diag(spread) - gain @ cross


@dataclass(frozen=True)
class Diagonal:
    """The latest log(incurred / paid) of each origin, as a sum of the steps still ahead of it."""

    gap: Floats
    """Zero where it is not `known`."""
    design: Floats
    """Origins by steps: plus the paid links ahead, minus the incurred ones, plus the last gap."""
    known: Bools
    """Open origins whose paid and incurred are both positive."""

    @classmethod
    def of(cls, grid: Grid, evidence: Evidence) -> Diagonal:
        ahead = grid.future[:, 1:].astype(float)
        gap = (evidence.log_incurred - evidence.log_paid)[
            np.arange(grid.n_origins), grid.latest_age
        ]
        known = np.isfinite(gap) & grid.future[:, -1]
        return cls(np.where(known, gap, 0), np.hstack([ahead, -ahead, ahead[:, -1:]]), known)

    def slack(self, variance: Floats) -> Floats:
        """Variance of the incurred links ahead and of the last gap, by origin."""
        links = self.design.shape[1] // 2
        return variance[..., links:] @ np.abs(self.design[:, links:]).T
