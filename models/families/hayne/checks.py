"""Telling a maximum of the likelihood that describes the payments from one that does not."""

import numpy as np

from ...core.model import Declined
from ...core.triangle import Triangle
from .forecast import HayneForecast

_LEAST_SHARE = 0.1
"""Of an age's payments, that its fitted values must reach."""
_MOST_MISFIT = 0.5
"""Of the fitted total from the actual one, as a share of all payments and recoveries."""
_MOST_TIMES_PAID = 10


def check_follows_payments(forecast: HayneForecast) -> None:
    """The mean sets the variance too, and can be bent far from the payments to suit it."""
    data = forecast.function.data
    fitted = data.exposure @ (forecast.average * data.seen)
    actual = data.exposure @ data.values
    # A curve may pass well below the last few ages; a free pattern has no reason to.
    collapsed = (
        not forecast.function.positive and (fitted < _LEAST_SHARE * actual)[data.floor == 0].any()
    )
    movement = (data.exposure @ np.abs(data.values)).sum()
    if collapsed or not abs(fitted.sum() - actual.sum()) <= _MOST_MISFIT * movement:
        raise Declined("unsuitable_data", "Its best fit is far from the payments that were made.")


def check_size(forecast: HayneForecast, triangle: Triangle) -> None:
    """A trend, a curve or a share near zero can carry a few payments to any amount."""
    limit = _MOST_TIMES_PAID * np.nanmax(np.abs(triangle.paid), axis=1).sum()
    if triangle.premium is not None:
        limit = max(limit, np.nansum(triangle.premium))
    if not np.abs(forecast.mean).sum() + forecast.linearised_sd() <= limit:
        message = f"Its reserve or its range is over {_MOST_TIMES_PAID} times all that is paid."
        raise Declined("implausible", message)
