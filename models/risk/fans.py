"""The range of each origin's cumulative payments, age by age."""

import numpy as np

from ..adjustments.payable import widened
from ..blending.mixture import Mixture
from ..core.arrays import Floats
from ..numerics.arithmetic import ratio
from ..numerics.draws import origin_spans, percentiles

LEVELS = (0.05, 0.25, 0.75, 0.95)


def fans(mixture: Mixture, paths: Floats, mean: Floats, first: Floats, last: Floats) -> Floats:
    """Percentiles at `LEVELS` of payments from the valuation date to each future cell.

    `paths`, a few draws of the mixture, give each fan its shape. It is then bent to meet `first`
    and `last`: the same percentiles of each origin's next period and reserve, from all the draws.
    `mean` holds the expected payments in each cell, which picks may have moved from the mixture's.
    """
    grid = mixture.grid.changed(n_ages=mean.shape[1])
    moved = (mean - widened(mixture.mean, grid))[grid.cells]
    paid = np.repeat(moved[:, None], paths.shape[1], axis=1)
    paid[grid.cells[1] < mixture.grid.n_ages] += paths
    spans = origin_spans(grid)
    for _, start, stop in spans:
        np.cumsum(paid[start:stop], axis=0, out=paid[start:stop])
    bands = percentiles(paid, LEVELS)
    width = bands[-1] - bands[0]
    for origin, start, stop in spans:
        opened = width[start:stop] - width[start]
        progress = np.clip(ratio(opened, opened[-1]), 0, 1)
        progress[-1] = 1
        gaps = first[:, origin] - bands[:, start], last[:, origin] - bands[:, stop - 1]
        bands[:, start:stop] += np.outer(gaps[0], 1 - progress) + np.outer(gaps[1], progress)
    return np.sort(bands, axis=0)
