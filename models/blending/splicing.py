"""Giving each origin its own mix of models, in draws that were made whole."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, Ints
from ..numerics.arithmetic import divide


def splice(
    draws: Floats, counts: Ints, weights: Floats, spans: Sequence[tuple[int, int, int]]
) -> None:
    """Resample each origin's cells in place, so that the models have their `weights` in it.

    `draws` holds `counts` columns from each model in turn. Where a model has too many for an
    origin, its spare columns take copies of that origin from the models that have too few. A copy
    goes to a draw whose other origins are as high or low as those that it came with, which keeps
    the dependence between origins.
    """
    n, drawn = draws.shape[1], counts > 0
    counts, weights = counts[drawn], weights[drawn]
    starts = counts.cumsum() - counts
    reserves = np.array([draws[start:stop].sum(axis=0) for _, start, stop in spans])
    others = reserves.sum(axis=0) - reserves
    others -= (np.add.reduceat(others, starts, axis=1) / counts).repeat(counts, axis=1)
    spread = np.sqrt(np.add.reduceat(others**2, starts, axis=1) / counts)
    others *= divide(np.ones_like(spread), spread).repeat(counts, axis=1)

    place = np.arange(n) - starts.repeat(counts)
    for (origin, start, stop), level in zip(spans, others, strict=True):
        if not weights[:, origin].any():
            continue
        wanted = apportion(weights[:, origin], n)
        spare = np.flatnonzero(place >= wanted.repeat(counts))
        lacking = np.maximum(wanted - counts, 0)
        nth = np.arange(len(spare)) - (lacking.cumsum() - lacking).repeat(lacking)
        copies = starts.repeat(lacking) + nth % counts.repeat(lacking)
        cells = draws[start:stop]
        cells[:, spare[level[spare].argsort()]] = cells[:, copies[level[copies].argsort()]]


def apportion(weights: Floats, n: int) -> Ints:
    """Whole numbers in proportion to `weights`, that add up to `n`."""
    reached = weights.cumsum()
    return np.diff(np.rint(n * reached / reached[-1]).astype(int), prepend=0)
