"""Payment paths: log cumulative paid as a random walk, pulled towards what incurred implies.

An origin's `miss` is the log growth in paid that incurred implies up to the last age, less the
growth that the paid link ratios expect. Its `slack` is the variance of that implied growth. Each
future link ratio takes a share of the miss in proportion to its variance, which extends Theorem 2.4
of Merz and Wüthrich (2010) from the last age to every age. Infinite slack leaves paid to itself.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.grid import Grid
from ...numerics.sampling import normals


def running_total(by_link: Floats) -> Floats:
    """Sums of the links up to each age, along the first axis, starting from zero."""
    total = np.zeros((len(by_link) + 1, *by_link.shape[1:]))
    np.cumsum(by_link, axis=0, out=total[1:])
    return total


def still_to_come(by_link: Floats) -> Floats:
    """Sums of the links after each age, along the first axis, ending with zero."""
    return running_total(by_link[::-1])[::-1]


def shares(so_far: Floats, whole: Floats) -> tuple[Floats, Floats]:
    """The share of the miss taken up by an age, and the variance left in log paid there.

    `so_far` is the variance of the links up to that age; `whole` that of all ahead, plus slack.
    """
    share = so_far / whole
    return share, so_far * (1 - share)


@dataclass(frozen=True)
class Start:
    """Where each origin's path begins."""

    grid: Grid
    paid: Floats
    base: Floats
    """What link ratios multiply: paid to date, or a stand-in where that is not positive."""

    @property
    def live(self) -> Bools:
        """Origins with a future, and an amount to develop."""
        return self.grid.future[:, -1] & (self.base > 0)

    def payments(self, growth: Floats) -> Floats:
        """Cell by cell, from the proportion by which paid has grown since the latest age."""
        ahead = self.base[:, None] * growth + (self.base - self.paid)[:, None]
        return np.diff(np.where(self.grid.future, ahead, 0), prepend=0)

    def walk(
        self, rng: np.random.Generator, link: Floats, miss: Floats, variance: Floats, slack: Floats
    ) -> Floats:
        """Draws of the future cells, a column each; `variance` and `slack` may have just one.

        Link by link, with gain = sigma^2 / (sum of the sigma^2 ahead + slack), the log link ratio
        is N(Phi + gain * miss, (1 - gain) sigma^2). Its excess over Phi then comes off the miss.
        """
        grid, n = self.grid, link.shape[1]
        rows, columns = grid.cells
        draws = np.empty((len(rows), n), np.float32)
        noise = normals(rng, len(rows), n)
        level = np.repeat(self.base.astype(np.float32)[:, None], n, axis=1)
        miss, link = miss.astype(np.float32), link.astype(np.float32)
        ahead = still_to_come(variance)
        by_age = np.argsort(columns, kind="stable")
        used = 0
        for j, count in enumerate(grid.future[:, 1:].sum(axis=0).tolist()):
            if not count:
                continue
            open_, cells = slice(-count, None), slice(used, used + count)
            used += count
            gain = variance[j] / (ahead[j] + slack[open_])
            step = noise[cells]
            step *= np.sqrt(variance[j] * (1 - gain)).astype(np.float32)
            step += gain.astype(np.float32) * miss[open_]
            miss[open_] -= step
            step += link[j]
            np.expm1(step, out=step)
            step *= level[open_]
            level[open_] += step
            draws[by_age[cells]] = step
        if (self.base != self.paid).any():
            next_cells = grid.period[rows, columns] == 1
            draws[next_cells] += (self.base - self.paid)[rows[next_cells], None]
        return draws
