"""Volume-weighted ratios, age by age, with Mack's variances."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..numerics.arithmetic import ROUNDING, divide


class Ratios(NamedTuple):
    """In each column, amount = ratio x volume, with variance = `variance` x |volume|."""

    ratio: Floats
    """Zero where there is no volume."""
    variance: Floats
    error: Floats
    """Estimation variance of the ratio, per unit of `variance`."""
    volume: Floats
    observations: Ints
    """Those with a volume; `variance` is extrapolated where there are fewer than two."""
    deviations: Floats
    """(amount - ratio x volume) / sqrt(|volume|); zero where there is no observation."""

    @property
    def standard_error(self) -> Floats:
        return np.sqrt(self.variance * self.error)


def fit_ratios(amounts: Floats, volumes: Floats, used: Bools) -> Ratios:
    """An amount on no volume counts in the ratio, but says nothing about the variance."""
    amounts, volumes = np.where(used, amounts, 0), np.where(used, volumes, 0)
    sizes = np.abs(volumes)
    size, volume = sizes.sum(axis=0), volumes.sum(axis=0)
    volume[np.abs(volume) <= ROUNDING * size] = 0
    ratio = divide(amounts.sum(axis=0), volume)
    deviations = divide(amounts - ratio * volumes, np.sqrt(sizes))
    count = (sizes > 0).sum(axis=0)
    variance = (deviations**2).sum(axis=0) / np.maximum(count - 1, 1)
    for age in np.flatnonzero(count < 2):
        earlier = variance[:age][count[:age] > 0][-2:]
        variance[age] = _extrapolate(earlier, ratio[age] ** 2 * size[age]) if count[age] else 0
    return Ratios(ratio, variance, divide(size, volume**2), volume, count, deviations)


def _extrapolate(earlier: Floats, whole: float) -> float:
    """With no earlier variance to go by, an amount is taken to be as uncertain as it is large."""
    if len(earlier) < 2:
        return earlier[0] if len(earlier) else whole
    # Mack (1993), section 3
    before, last = earlier
    return min(last / before * last, before, last) if before else 0.0
