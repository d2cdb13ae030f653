"""Giving an uncertain reserve the skew that outcomes have, with its mean and variance unchanged.

Most methods fix two moments only. A symmetric law with those moments puts much of a small reserve
below zero, whereas such origins mostly pay little, now and then pay a lot, and seldom recover. So
an origin's standardised draws z are replaced by a signed power of them:

    u = sign(z + c) |z + c|^p,    reserve = mean + sd * (u - mean of u) / (sd of u)

The power p grows with the coefficient of variation. The centre c gives u the reserve's own ratio of
mean to standard deviation, so that u = 0 is a reserve of zero. With p = 3 this is the approximation
of Wilson and Hilferty to a gamma law. Nothing is clipped: draws with z < -c are recoveries, and a
negative mean gives the mirror image. The total keeps its variance too.
"""

from collections.abc import Callable
from functools import cache, wraps
from itertools import compress
from typing import TypeVar, cast

import numpy as np
from scipy.special import ndtri

from ..core.arrays import Floats
from ..core.forecast import Forecast
from ..core.grid import Grid
from .draws import origin_spans

SYMMETRIC_CV = 1 / 3
"""The power is the coefficient of variation over this. Below it, draws are left as they are."""
MOST_POWER = 5.0
STRAIGHT_FROM = 3.0
"""Beyond so many standard deviations the curve follows its tangent, so that one extreme draw
cannot take up all the variance."""
_TOTAL_MULTIPLES = np.linspace(0, 1, 21)
_LEAST_DRAWS = 200
"""The moments are those of the draws at hand, so a smaller request is cut from this many."""

Sample = TypeVar("Sample", bound=Callable[..., Floats])


def skewed(sample: Sample) -> Sample:
    """Decorates a `Forecast.sample` whose draws are symmetric, or nearly so."""

    @wraps(sample)
    def with_skew(self: Forecast, rng: np.random.Generator, n: int) -> Floats:
        return add_skew(self.grid, sample(self, rng, max(n, _LEAST_DRAWS)))[:, :n]

    return cast(Sample, with_skew)


def add_skew(grid: Grid, draws: Floats) -> Floats:
    """Reshapes draws of the future cells in place."""
    spans, n = origin_spans(grid), draws.shape[1]
    reserves = np.array([draws[start:stop].sum(axis=0) for _, start, stop in spans]).reshape(-1, n)
    mean = reserves.mean(axis=1, keepdims=True)
    reserves -= mean
    sd = np.sqrt(np.square(reserves, dtype=float).mean(axis=1, keepdims=True)).astype(mean.dtype)
    wide = (sd > SYMMETRIC_CV * np.abs(mean))[:, 0]
    if not wide.any() or not np.isfinite(sd).all():
        return draws

    z, ratio = reserves[wide] / sd[wide], np.abs(mean[wide]) / sd[wide]
    centre = np.copysign(np.interp(ratio, *_centres()), mean[wide]).astype(z.dtype)
    u = _standardised(_signed_power(z, centre, _power(ratio)))
    unit = sd.max()
    u = _with_total_variance(u, z, sd[wide, 0] / unit, reserves[~wide].sum(axis=0) / unit)
    # Each cell takes its regression on the reserve, which keeps the cells' own moments too.
    for before, after, (_, start, stop) in zip(z, u, compress(spans, wide), strict=True):
        draws[start:stop] += np.outer(draws[start:stop] @ (before / n), after - before)
    return draws


def _with_total_variance(u: Floats, z: Floats, sd: Floats, rest: Floats) -> Floats:
    """Bending weakens the correlations between origins, so each takes a little of the total.

    The result is u + k t, standardised, where t is the standardised total. The multiples k go with
    the origins' variances, and give sd @ result + rest the variance of sd @ z + rest.
    """
    n, total = len(rest), sd @ u + rest
    if not total.any():
        return u
    rows = np.vstack([u, _standardised(total), rest])
    covariance = (rows @ rows.T / n).astype(float)
    share = (sd / sd.max()) ** 2
    k = np.outer(_TOTAL_MULTIPLES, share)
    scaled = sd / np.sqrt(1 + 2 * k * covariance[-2, :-2] + k**2)
    weights = np.hstack([scaled, (k * scaled).sum(axis=1, keepdims=True), np.ones((len(k), 1))])
    variances = np.maximum.accumulate((weights @ covariance * weights).sum(axis=1))
    multiple = float(np.interp(np.var(sd @ z + rest), variances, _TOTAL_MULTIPLES))
    return _standardised(u + np.outer(multiple * share, rows[-2]))


def _standardised(values: Floats) -> Floats:
    values = values - values.mean(axis=-1, keepdims=True)
    return values / np.sqrt(np.square(values).mean(axis=-1, keepdims=True))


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
    z, powers = ndtri((np.arange(400) + 0.5) / 400)[:, None], _power(ratios)
    centres, step = np.zeros_like(ratios), 8.0
    for _ in range(14):  # Bisection
        u = _signed_power(z, centres + step, powers)
        centres += step * (u.mean(axis=0) < ratios * u.std(axis=0))
        step /= 2
    return ratios, centres
