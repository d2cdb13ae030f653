"""Mack's (1994) tests of the chain ladder's assumptions, on the ranks of link ratios."""

from math import comb, sqrt
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.grid import Grid

_NORMAL_95, _NORMAL_50 = 1.96, 0.6745
"""Half-widths of the normal intervals. Mack takes 50% for the correlation, to catch it early."""


class Verdict(NamedTuple):
    statistic: float
    lower: float
    upper: float

    @property
    def passed(self) -> bool:
        return self.lower <= self.statistic <= self.upper


def assumption_tests(grid: Grid, cumulative: Floats, used: Bools) -> dict[str, Verdict]:
    """Those for which the `used` links are enough."""
    before = cumulative[:, :-1]
    ratios = cumulative[:, 1:] / np.where(used & (before > 0), before, np.nan)
    found = {"calendar_year": _calendar_year(grid, ratios), "correlation": _correlation(ratios)}
    return {name: verdict for name, verdict in found.items() if verdict}


def _centred_ranks(ratios: Floats) -> Floats:
    """Rank in the column less the mean rank; ties share theirs. Zero for an unknown ratio."""
    above = (ratios[:, None] > ratios).sum(axis=1)
    below = (ratios[:, None] < ratios).sum(axis=1)
    return (above - below) / 2


def _calendar_year(grid: Grid, ratios: Floats) -> Verdict | None:
    """Appendix H. On each diagonal, n link ratios are above or below their column's median.

        Z = min(above, below)        m = (n - 1) // 2        c = C(n - 1, m) n / 2^n
        E(Z) = n / 2 - c             Var(Z) = n (n - 1) / 4 - c (n - 1) + E(Z) - E(Z)^2

    The sum of Z is low if some diagonals are high or low as a whole.
    """
    ordered, count = np.sort(ratios, axis=0), np.isfinite(ratios).sum(axis=0)
    columns = np.arange(ratios.shape[1])
    median = (ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2
    diagonal = grid.diagonal[:, 1:].ravel()
    large, small = (
        np.bincount(diagonal, side.ravel()) for side in (ratios > median, ratios < median)
    )
    mean = variance = 0.0
    for n in (large + small).astype(int).tolist():
        if n > 1:
            c = comb(n - 1, (n - 1) // 2) * n / 2**n
            expected = n / 2 - c
            mean += expected
            variance += n * (n - 1) / 4 - c * (n - 1) + expected - expected**2
    if not variance:
        return None
    width = _NORMAL_95 * sqrt(variance)
    return Verdict(float(np.minimum(large, small).sum()), mean - width, mean + width)


def _correlation(ratios: Floats) -> Verdict | None:
    """Appendix G. T[k] is Spearman's correlation of the n[k] pairs in two adjacent columns.

    T = sum((n[k] - 1) T[k]) / sum(n[k] - 1)        E(T) = 0        Var(T) = 1 / sum(n[k] - 1)
    """
    paired = np.isfinite(ratios[:, :-1] + ratios[:, 1:])
    r, s = (
        _centred_ranks(np.where(paired, part, np.nan)) for part in (ratios[:, :-1], ratios[:, 1:])
    )
    spread = np.sqrt((r**2).sum(axis=0) * (s**2).sum(axis=0))
    if not (varied := spread > 0).any():
        return None
    weights = paired.sum(axis=0)[varied] - 1
    statistic = np.average((r * s).sum(axis=0)[varied] / spread[varied], weights=weights)
    width = _NORMAL_50 / sqrt(weights.sum())
    return Verdict(float(statistic), -width, width)
