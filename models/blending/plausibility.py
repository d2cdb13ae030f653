"""Keeping wild forecasts out of the published figures."""

import numpy as np

from ..arrays import Floats
from ..model import Declined
from ..triangle import Triangle

ABSURD = 20


def check_plausible(triangle: Triangle, mean: Floats, sd: Floats, draws: Floats) -> None:
    """Decline a forecast that is not finite, or that dwarfs every amount in the data."""
    if not all(np.isfinite(values).all() for values in (mean, sd, draws)):
        raise Declined("implausible", "Its predictive distribution is not finite.")
    amounts = (triangle.paid, triangle.incurred, triangle.premium, triangle.prior_ultimate)
    largest = max(np.nanmax(np.abs(a), initial=0) for a in amounts if a is not None)
    if max(abs(mean[-1]), sd[-1]) > ABSURD * triangle.grid.n_origins * largest:
        raise Declined("implausible", "Its reserve or its range dwarfs every amount in the data.")
