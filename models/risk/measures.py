"""Percentiles and tail value at risk."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats


def tail_measures(draws: Floats, levels: Sequence[float]) -> tuple[Floats, Floats]:
    """The percentile and the mean beyond it, along the last axis, with the levels last."""
    ordered = np.sort(draws, axis=-1)
    n = ordered.shape[-1]
    points, means = [], []
    for level in levels:
        below, fraction = divmod(level * (n - 1), 1)
        low, high = ordered[..., int(below)], ordered[..., min(int(below) + 1, n - 1)]
        points.append(low + fraction * (high - low))
        # The draw that straddles the level counts for the part of it that lies beyond.
        edge, inside = divmod(level * n, 1)
        tail = ordered[..., int(edge) + 1 :].sum(axis=-1) + (1 - inside) * ordered[..., int(edge)]
        means.append(tail / (n - level * n))
    return np.stack(points, axis=-1), np.stack(means, axis=-1)
