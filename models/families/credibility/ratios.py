"""Payments as ratios to what the prior ultimates and the pattern expect."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.grid import Grid
from ...core.triangle import Triangle
from ...numerics.arithmetic import divide


@dataclass(frozen=True)
class LossRatios:
    """Bühlmann and Moriconi (2015), section 4.1. A cell that is not used has no weight."""

    grid: Grid
    priors: Floats
    """a, by origin."""
    quotas: Floats
    """Gamma, by age."""
    movement: Floats
    """By age, the process variance over a and sigma^2: gamma, unless there are recoveries."""
    values: Floats
    """Z, by cell."""
    weights: Floats
    """q, by cell: sigma^2 over the process variance of Z."""
    volumes: Floats
    """a, in the cells that are used."""

    @classmethod
    def of(cls, triangle: Triangle, priors: Floats, quotas: Floats) -> LossRatios:
        used = triangle.usable & (priors > 0)[:, None]
        volumes = used * priors[:, None]
        paid = np.where(used, triangle.increments, 0)
        # Payments and recoveries that cancel in a quota still make its age volatile.
        gross, by_age = np.abs(paid).sum(axis=0), volumes.sum(axis=0)
        cancelled = divide(gross - np.abs(paid.sum(axis=0)), by_age)
        level = gross.sum() / (by_age @ np.abs(quotas))
        movement = np.abs(quotas) + divide(cancelled, level)
        # A quota of rounding dust is no quota.
        live = used & (np.abs(quotas) > 1e-12)
        values = live * divide(paid, volumes * quotas)
        weights = live * volumes * divide(quotas**2, movement)
        return cls(triangle.grid, priors, quotas, movement, values, weights, volumes)

    def by_calendar(self, cells: Floats) -> Floats:
        """The past cells rearranged with diagonals across, in place of ages."""
        diagonal = self.grid.diagonal
        arranged = np.zeros((len(cells), diagonal[-1, -1] + 1))
        arranged[np.arange(len(cells))[:, None], diagonal] = cells
        return arranged[:, : self.grid.latest_diagonal + 1]
