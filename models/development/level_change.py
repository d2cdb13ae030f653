"""When, and by how much, a monthly average moved to a new level. In month t,

    average = effect of the age + trend t + size ramp(t)

by weighted least squares. The ramp rises from 0 to 1 today. Its start and its length are those that
fit best.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..numerics.arithmetic import ROUNDING, divide
from .departures import ramp

MONTHS_BEFORE = 24
"""A change can only be seen after this many months at the earlier level."""
MONTHS_BACK = 60
"""No older change is looked for."""
RAMP_MONTHS = (1, 3, 6, 12, 24, 36)


class LevelChange(NamedTuple):
    size: float
    error: float
    done: Floats
    """The ramp, by month."""


def level_change(
    count: Floats,
    total: Floats,
    variance: float,
    *,
    trend: bool,
    persistence: float = 0,
    done: Floats | None = None,
) -> LevelChange | None:
    """From the number of observations and their sum, by age (down) and month (across).

    `variance` is that of one observation, and `persistence` the share of a month's observations
    that are still there in the next. `done` fixes the ramp.
    """
    months, by_month = np.arange(count.shape[1]), count.sum(axis=0)
    seen = months[by_month > 0]
    if len(seen) <= MONTHS_BEFORE:
        return None
    starts = months[max(seen[0] + MONTHS_BEFORE, len(months) - MONTHS_BACK) - 1 : -1]
    ramps = np.concatenate([ramp(months - starts[:, None], 0, n) for n in RAMP_MONTHS])
    ramps = ramps / ramps[:, -1:] if done is None else done[None]

    # The normal equations of an effect for each month, with the ages and any trend taken out.
    share = divide(count, count.sum(axis=1, keepdims=True))
    normal = np.diag(by_month) - share.T @ count
    sums = total.sum(axis=0) - total.sum(axis=1) @ share
    if trend:
        along = divide(normal @ months, months @ normal @ months)
        normal, sums = normal - np.outer(along, normal @ months), sums - along * (months @ sums)
    information, cross = ((ramps @ normal) * ramps).sum(axis=1), ramps @ sums
    information[information <= ROUNDING**0.5 * by_month.sum()] = 0
    if not information[best := divide(cross**2, information).argmax()]:
        return None
    size, leverage = cross[best] / information[best], normal @ ramps[best]

    # Months may differ by more than their observations explain, as at year ends.
    variance = max(variance, divide((sums - size * leverage) ** 2, by_month)[seen].mean())
    loading = divide(leverage, np.sqrt(by_month)) / information[best]
    shared = float(persistence) ** np.abs(months[:, None] - months) - np.eye(len(months))
    error = np.sqrt(variance * (1 / information[best] + loading @ shared @ loading))
    return LevelChange(float(size), max(float(error), ROUNDING), ramps[best])
