"""Keeping wild forecasts out of the published figures."""

import numpy as np

from ..arrays import Bools, Floats
from ..model import Declined
from ..triangle import Triangle

ABSURD = 20
"""A reserve is absurd past this many times the largest amount in the data, for each origin."""
WILD = 6
"""A model is wild this many typical spreads away from its peers."""
BLIND = 0.1
"""The share of the reserve that a model may overlook in origins with nothing paid."""


def check_plausible(triangle: Triangle, mean: Floats, sd: Floats, draws: Floats) -> None:
    """Decline a forecast that is not finite, or that dwarfs every amount in the data."""
    if not all(np.isfinite(values).all() for values in (mean, sd, draws)):
        raise Declined("implausible", "Its predictive distribution is not finite.")
    amounts = (triangle.paid, triangle.incurred, triangle.premium, triangle.prior_ultimate)
    largest = max(np.fmax.reduce(np.abs(a), axis=None, initial=0) for a in amounts if a is not None)
    if max(abs(mean[-1]), sd[-1]) > ABSURD * triangle.grid.n_origins * largest:
        raise Declined("implausible", "Its reserve or its range dwarfs every amount in the data.")


def wild(mean: Floats, sd: Floats, reads_case: Bools) -> Bools:
    """Models whose total, or its error, is far from their peers' and as large as the reserve.

    Peers read the same data: a large new case reserve rightly parts the models that see it from
    those that do not. It takes three peers to outvote one, and fewer are judged against all.
    """
    flagged = np.zeros(len(mean), bool)
    for group in (reads_case, ~reads_case) if len(mean) >= 3 else ():
        peers = group if group.sum() >= 3 else np.ones_like(group)
        centre = np.median(mean[peers])
        gap = np.abs(mean - centre)
        spread = max(np.median(sd[peers]), 1.5 * np.median(gap[peers]))
        limit = max(WILD * spread, abs(centre))
        if limit > 0:
            flagged |= group & (np.maximum(gap, sd) > limit)
    return flagged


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
