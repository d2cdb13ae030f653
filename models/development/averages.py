"""Averages of ratios down each column. Arrays may have leading axes."""

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.grid import Grid
from ..core.selections import Average
from ..numerics.arithmetic import ROUNDING


def recency(grid: Grid, decay: float) -> Floats:
    """Weight of each cell: 1 on the latest diagonal, and `decay` times less for each year back."""
    return decay ** (-np.minimum(grid.period, 0) * grid.step_months / 12)


def average_ratio(top: Floats, bottom: Floats, used: Bools, average: Average | None) -> Floats:
    """Of top / bottom over the `used` cells that are known; NaN for a column without any.

    volume   sum(top) / sum(bottom); also if no average is named
    simple   the mean of the ratios, without those that have nothing at the bottom
    medial   the same without the highest and the lowest, if there are three or more
    """
    used = used & np.isfinite(top + bottom)
    if average in (None, "volume"):
        above, below, size = (
            np.where(used, amounts, 0).sum(axis=-2) for amounts in (top, bottom, np.abs(bottom))
        )
        return above / np.where(np.abs(below) > ROUNDING * size, below, np.nan)

    used = used & (bottom != 0)
    ordered = np.sort(top / np.where(used, bottom, np.nan), axis=-2)
    count, rank = used.sum(axis=-2, keepdims=True), np.arange(top.shape[-2])[:, None]
    dropped = (count > 2) * (average == "medial")
    kept = (rank >= dropped) & (rank < count - dropped)
    return ordered.sum(axis=-2, where=kept) / np.where(kept.any(axis=-2), kept.sum(axis=-2), np.nan)


def average_links(cumulative: Floats, allowed: Bools, average: Average | None) -> Floats:
    """Of the link ratios that end in the `allowed` cells."""
    return average_ratio(cumulative[:, 1:], cumulative[:, :-1], allowed[..., 1:], average)
