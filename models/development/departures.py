"""How far a triangle's recent cells lie from what its earlier cells at the same age suggest."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..numerics.arithmetic import divide

POOLED_WEIGHT = 3
"""An age's variance has that of all ages as a prior, worth this many observations."""


class Expectation(NamedTuple):
    """By cell; NaN where nothing can be expected."""

    mean: Floats
    sd: Floats


def expectation(amount: Floats, base: Floats, earlier: Bools) -> Expectation:
    """Each amount as its age's ratio to `base`, with a variance in proportion to the base.

    Both come from the `earlier` cells. An age that has none takes those of the age before.
    """
    known = earlier & np.isfinite(amount) & (base > 0)
    top, bottom = np.where(known, amount, 0), np.where(known, base, 0)
    count, volume = known.sum(axis=0), bottom.sum(axis=0)
    ratio = divide(top.sum(axis=0), volume)
    squares = divide((top - ratio * bottom) ** 2, bottom).sum(axis=0)
    freedom = np.maximum(count - 1, 0)
    if freedom.sum() < POOLED_WEIGHT:
        return Expectation(*np.full((2, *amount.shape), np.nan))
    # Over all ages, variance is in proportion to the size of the amounts.
    size = divide(np.abs(top).sum(axis=0), volume)
    pooled = size * divide(squares.sum(), freedom @ size)
    variance = (squares + POOLED_WEIGHT * pooled) / (freedom + POOLED_WEIGHT)

    age = np.maximum.accumulate(np.where(count > 0, np.arange(len(count)), 0))
    base = np.where((base > 0) & (count[age] > 0), base, np.nan)
    sd = np.sqrt(variance[age] * base * (1 + divide(base, volume[age])))
    return Expectation(ratio[age] * base, sd)


def ramp(value: Floats | float, start: float, full: float) -> Floats:
    """0 up to `start` and 1 from `full`, so that no figure jumps at a threshold."""
    return np.clip((value - start) / (full - start), 0, 1)
