"""A few order statistics of many draws, without sorting them all.

On processors where numpy's vectorised sort is slow, sorting would be a seventh of a run's time.
"""

import numpy as np

from ..core.arrays import Floats, Ints

_FEWEST_DRAWS = 2000
"""Fewer are sorted."""
_BINS, _PILOT_DRAWS = 1024, 250


def order_statistics(draws: Floats, ranks: Ints) -> Floats:
    """Exactly `np.sort(draws, axis=-1)[..., ranks]`, for ranks from 0.

    Each row's draws are counted into bins, and only the bins that hold those ranks are sorted.
    """
    n = draws.shape[-1]
    if n < _FEWEST_DRAWS or not draws.size or (bins := _bins(draws.reshape(-1, n))) is None:
        return np.sort(draws, axis=-1)[..., ranks]
    rows = draws.size // n
    counts = np.bincount(bins, minlength=rows * _BINS)
    ends, places = counts.cumsum(), n * np.arange(rows)[:, None] + ranks
    holding = np.searchsorted(ends, places, side="right")
    wanted = np.zeros(len(counts), bool)
    wanted[holding] = True
    chosen = np.flatnonzero(wanted.take(bins))
    values = draws.take(chosen)
    values = values[np.lexsort((values, bins[chosen]))]
    passed_over = ends - (counts * wanted).cumsum()
    return values[places - passed_over[holding]].reshape(*draws.shape[:-1], -1)


def _bins(rows: Floats) -> Ints | None:
    """Numbers that never fall as a draw rises, and run on from row to row. None if any is NaN.

    The bins evenly span a row's first draws, and the outer two take whatever lies beyond them.
    """
    pilot = rows[:, :_PILOT_DRAWS]
    low, high = pilot.min(axis=1, keepdims=True), pilot.max(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        scaled = (rows - low) * (_BINS / np.where(high > low, high - low, 1))
    if np.isnan(scaled.clip(0, _BINS - 1, out=scaled).sum()):
        return None
    bins = scaled.astype(np.intp)
    bins += _BINS * np.arange(len(rows))[:, None]
    return bins.ravel()
