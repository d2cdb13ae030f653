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

from collections.abc import Callable
from functools import cache, wraps
from itertools import compress
from typing import TypeVar, cast

import numpy as np

from ..core.arrays import Floats
from ..core.forecast import Forecast
from ..core.grid import Grid
from .draws import origin_spans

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
    reserves -= reserves.mean(axis=1, keepdims=True)
    means = draws.mean(axis=1)
    mean = np.array([_main_side(means[start:stop]) for _, start, stop in spans]).reshape(-1, 1)
    sd = np.sqrt(np.square(reserves, dtype=float).mean(axis=1, keepdims=True)).astype(draws.dtype)
    wide = (sd > SYMMETRIC_CV * np.abs(mean))[:, 0]
    if not wide.any() or not np.isfinite(sd).all():
        return draws

    z, ratio = reserves[wide] / sd[wide], mean[wide] / sd[wide]
    ratio -= FLAT_AT * np.maximum(1 - np.abs(ratio), 0)
    centre = np.copysign(np.interp(np.abs(ratio), *_centres()), ratio).astype(z.dtype)
    u = _standardised(_signed_power(z, centre, _power(np.abs(ratio))))
    unit = sd.max()
    u = _with_total_variance(u, z, sd[wide, 0] / unit, reserves[~wide].sum(axis=0) / unit)
    # Each cell takes its regression on the reserve, which keeps the cells' own moments too.
    for before, after, (_, start, stop) in zip(z, u, compress(spans, wide), strict=True):
        draws[start:stop] += np.outer(draws[start:stop] @ (before / n), after - before)
    return draws


def _main_side(means: Floats) -> Floats:
    """An origin's expected payments, or its expected recoveries if they are more."""
    return means.sum(where=means > 0 if means.sum() >= 0 else means < 0)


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
