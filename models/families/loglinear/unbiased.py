"""Unbiased estimates of lognormal means and of their errors: Verrall (1989), section 2.4."""

import numpy as np

from ...core.arrays import Floats
from ...core.model import Declined
from .forecast import LognormalForecast

_LARGEST_ARGUMENT = 25.0
"""Beyond it the alternating series loses its digits, and the estimates are of no use anyway."""


def finney(freedom: float, t: Floats) -> Floats:
    """Finney's g_m(t) = 0F1(; m/2; mt/2), by its series, which is quicker than scipy's."""
    largest = float(np.abs(t).max(initial=0))
    if not largest <= _LARGEST_ARGUMENT:
        raise _too_uncertain()
    ratios, term = [], 1.0
    while term > 1e-15:
        k = len(ratios)
        ratios.append(freedom / ((freedom + 2 * k) * (k + 1)))
        term *= ratios[-1] * largest
    total = np.ones_like(t)
    for ratio in reversed(ratios):
        total *= t
        total *= ratio
        total += 1
    return total


def _too_uncertain() -> Declined:
    return Declined(
        "unsuitable_data",
        "The payments are too few or too erratic: unbiased estimates of some would be negative.",
    )


class UnbiasedForecast(LognormalForecast):
    """Its draws are lognormal, with each cell's unbiased mean and mean square error."""

    def _g(self, t: Floats) -> Floats:
        return finney(self.fit.statistics["degrees_of_freedom"], t)

    def _lognormal(self) -> tuple[Floats, Floats]:
        # Equations 2.4.2.9, 2.4.2.11 and 2.4.4.7, over the median and its square. With s^2 the
        # `noise` and h s^2 the `doubt`: the mean is g((1 - h) s^2 / 2), the mean square is
        # g(2 (1 - h) s^2), and the square of the true mean is estimated by g((1 - 2 h) s^2).
        excess = self.noise - self.doubt
        mean, square, mean_squared = self._g(
            np.array([excess / 2, 2 * excess, excess - self.doubt])
        )
        self._process = self.median**2 * (square - mean_squared)
        error = mean**2 + square - 2 * mean_squared
        if (mean <= 0).any() or (error < 0).any():
            raise _too_uncertain()
        return self.median * mean, np.log1p(error / mean**2)

    def _moments(self, shared: Floats) -> tuple[Floats, Floats]:
        # Equation 2.4.3.3
        half = (self.noise - self.doubt) / 2
        products = np.outer(self.median, self.median) * self._g(half[:, None] + half - shared)
        return np.outer(self.amount, self.amount) - products, self._process
