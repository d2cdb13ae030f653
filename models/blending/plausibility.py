"""Keeping wild forecasts out of the blend."""

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.triangle import Triangle
from .scoring import row_medians

WILD = 4
"""A model is wild this many typical spreads away from its peers."""
BLIND = 0.1
"""The share of the reserve that a model may overlook in origins with nothing paid."""


def wild(mean: Floats, sd: Floats, reads_case: Bools) -> Bools:
    """Models whose total, or its error, is far from their peers' and as large as the reserve.

    Peers are the other models that read the same data: a large new case reserve rightly parts the
    models that see it from those that do not. A model with under two is judged against all others.
    """
    if len(mean) < 3:
        return np.zeros(len(mean), bool)
    others = ~np.eye(len(mean), dtype=bool)
    peers = others & (reads_case[:, None] == reads_case)
    peers = np.where(peers.sum(axis=1, keepdims=True) >= 2, peers, others)

    def typical(values: Floats) -> Floats:
        return row_medians(np.where(peers, values, np.nan))

    centre = typical(mean)
    spread = np.maximum(typical(sd), 1.5 * typical(np.abs(mean - centre[:, None])))
    limit = np.maximum(WILD * spread, np.abs(centre))
    flagged = (limit > 0) & (np.maximum(np.abs(mean - centre), sd) > limit)
    return flagged & ~flagged.all()


def blind(triangle: Triangle, reserves: Floats) -> Bools:
    """Models that give nothing to origins with nothing paid yet, where that misses much.

    A chain ladder multiplies zero into zero, although premium or case reserves show that the origin
    has claims to come. `reserves` has a row per model and a column per origin.
    """
    incurred = None if triangle.incurred is None else triangle.latest(triangle.incurred)
    signs = [s > 0 for s in (incurred, triangle.premium, triangle.exposure) if s is not None]
    missed = (reserves == 0) & (triangle.latest_paid == 0) & np.any(signs, axis=0)
    if not missed.any():
        return missed.any(axis=1)
    typical = np.abs(np.ma.median(np.ma.array(reserves, mask=missed), axis=0).filled(0))
    flagged = missed @ typical > BLIND * typical.sum()
    return flagged & ~flagged.all()
