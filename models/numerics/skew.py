"""Giving an uncertain reserve the skew that outcomes have, with its mean and variance unchanged.

Most methods fix two moments only. A symmetric law with those moments puts much of a small reserve
below zero, whereas such origins mostly pay little, now and then pay a lot, and seldom recover. So
an origin's standardised draws z are replaced by a signed power of them:

    u = sign(z + c) |z + c|^p,    reserve = mean + sd * (u - mean of u) / (sd of u)

The power p grows with the coefficient of variation. The centre c is set so that u = 0 is a reserve
of nearly nothing. With p = 3 this is the approximation of Wilson and Hilferty to a gamma law.
Nothing is clipped: the lowest draws are recoveries, and a negative mean is skewed the other way.
Where recoveries are expected at some ages, p and c go by the expected payments alone, so that
u = 0 is an origin that pays nearly nothing and still recovers. The total keeps its variance too.
"""

from abc import abstractmethod
from functools import cache

import numpy as np

from ..core.arrays import Floats
from ..core.forecast import Forecast
from ..core.grid import Grid
from .draws import origin_sums

SYMMETRIC_CV = 1 / 3
"""The power is the coefficient of variation over this. Below it, draws are left as they are."""
MOST_POWER = 5.0
FLAT_AT = 0.1
"""The reserve at u = 0, as a share of the excess of the standard deviation over the mean. Draws
gather there: at exactly zero, sampling error would make them all payments or all recoveries."""
STRAIGHT_FROM = 3.0
"""Beyond so many standard deviations the curve follows its tangent, so that one extreme draw
cannot take up all the variance."""
_TOTAL_MULTIPLES = np.linspace(0, 2, 41)
_LEAST_DRAWS = 200
"""The moments are those of the draws at hand, so a smaller request is cut from this many."""


class SkewedForecast(Forecast):
    """For a method whose own draws are symmetric, or nearly so."""

    @abstractmethod
    def unskewed_sample(self, rng: np.random.Generator, n: int) -> Floats: ...

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        return add_skew(self.grid, self.unskewed_sample(rng, max(n, _LEAST_DRAWS)))[:, :n]


def add_skew(grid: Grid, draws: Floats) -> Floats:
    """Reshapes draws of the future cells in place."""
    reserves = _centred(origin_sums(grid, draws))
    double = reserves.astype(float)
    sd = np.sqrt(_mean_product(double, double)).astype(draws.dtype)
    mean = _main_side(grid, _mean(draws))
    wide = sd > SYMMETRIC_CV * np.abs(mean)
    if not wide.any() or not np.isfinite(sd).all():
        return draws

    unit, sd = sd.max(), sd[wide]
    z, ratio = reserves[wide] / sd[:, None], mean[wide] / sd
    ratio -= FLAT_AT * np.maximum(1 - np.abs(ratio), 0)
    centre = np.copysign(np.interp(np.abs(ratio), *_centres()), ratio).astype(z.dtype)
    u = _standardised(_signed_power(z, centre[:, None], _power(np.abs(ratio))[:, None]))
    u = _with_total_variance(u, z, sd / unit, (~wide / unit) @ reserves)

    # Each cell takes its regression on the reserve, which keeps the cells' own moments too:
    # cell += mean(cell z) (u - z), with the z and u of its origin.
    before, change = np.zeros_like(reserves), np.zeros_like(reserves)
    before[wide], change[wide] = z, u - z
    slopes = _mean_product(draws, before.take(grid.cells[0], axis=0))
    change = change.take(grid.cells[0], axis=0)
    change *= slopes[:, None]
    draws += change
    return draws


def _main_side(grid: Grid, means: Floats) -> Floats:
    """Each origin's expected payments, or its expected recoveries if they are more."""
    payments, recoveries = (origin_sums(grid, side(means, 0)) for side in (np.maximum, np.minimum))
    return np.where(payments >= -recoveries, payments, recoveries)


def _with_total_variance(u: Floats, z: Floats, sd: Floats, rest: Floats) -> Floats:
    """Bending weakens the correlations between origins, so each takes a little of the total.

    The result is u + k t, standardised, where t is the standardised total. The multiples k go with
    the origins' variances, and give sd @ result + rest the variance of sd @ z + rest.
    """
    n, total, wanted = len(rest), sd @ u + rest, sd @ z + rest
    if not total.any():
        return u
    rows = np.concatenate([u, _standardised(total[None]), rest[None]])
    covariance = (rows @ rows.T).astype(float) / n
    share = (sd / sd.max()) ** 2
    k = _TOTAL_MULTIPLES[:, None] * share
    # For each multiple, the weights on `rows` that make up sd @ result + rest.
    weights = np.ones((len(k), len(rows)))
    weights[:, :-2] = scaled = sd / np.sqrt(1 + k * (2 * covariance[-2, :-2] + k))
    weights[:, -2] = np.vecdot(k, scaled)
    variances = np.maximum.accumulate(np.vecdot(weights @ covariance, weights))
    multiple = float(np.interp(_mean_product(wanted, wanted), variances, _TOTAL_MULTIPLES))
    return _standardised(u + (multiple * share)[:, None] * rows[-2])


def _mean_product(first: Floats, second: Floats) -> Floats:
    """`(first * second).mean(axis=-1)`, several times as fast."""
    return np.vecdot(first, second) / first.shape[-1]


def _mean(values: Floats) -> Floats:
    return _mean_product(values, np.ones(values.shape[-1], values.dtype))


def _centred(values: Floats) -> Floats:
    return values - _mean(values)[:, None]


def _standardised(values: Floats) -> Floats:
    values = _centred(values)
    values /= np.sqrt(_mean_product(values, values))[:, None]
    return values


def _power(ratio: Floats) -> Floats:
    """From the ratio of the mean to the standard deviation."""
    return 1 / np.maximum(SYMMETRIC_CV * ratio, 1 / MOST_POWER)


def _signed_power(z: Floats, centre: Floats, power: Floats) -> Floats:
    inner = z.clip(-STRAIGHT_FROM, STRAIGHT_FROM)
    base = inner + centre
    return np.abs(base) ** (power - 1) * (base + power * (z - inner))


@cache
def _centres() -> tuple[Floats, Floats]:
    """Ratios of mean to standard deviation, and the centre that gives each to a normal z."""
    ratios = np.linspace(0, 1 / SYMMETRIC_CV, 81)
    z, powers = np.linspace(-6, 6, 241)[:, None], _power(ratios)
    chance = np.exp(-(z[:, 0] ** 2) / 2)
    chance /= chance.sum()
    centres, step = np.zeros_like(ratios), 8.0
    for _ in range(14):  # Bisection
        u = _signed_power(z, centres + step, powers)
        mean = chance @ u
        centres += step * (mean < ratios * np.sqrt(chance @ (u - mean) ** 2))
        step /= 2
    return ratios, centres
