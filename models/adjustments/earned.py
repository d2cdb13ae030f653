"""Taking accidents that have not happened yet out of a part-exposed newest origin."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.forecast import Diagnostics, Forecast, PredictionError
from ..core.triangle import Triangle
from ..development.links import Links
from ..development.ratios import ROUNDING, divide
from ..families.classical.bootstrap import fit_poisson
from ..numerics.draws import reserve_draws, stream
from ..numerics.sampling import normals
from .tail.forecast import unit_lognormal

_CORRELATION_DRAWS = 2000


@dataclass(frozen=True)
class Earning:
    """How the newest origin's future payments become those on its accidents to date."""

    share: float
    timing: Floats
    """Where (down) the payments of each future age (across) move to; columns sum to 1."""
    dispersion: float
    """Variance of payments per unit of their mean: a part of a period is lumpier than all of it."""


def earning(triangle: Triangle, links: Links | None) -> Earning:
    """From the triangle's own paid pattern, with accidents spread evenly over the period.

    Without a pattern, payments are taken to follow accidents evenly up to the last age.
    """
    grid = triangle.grid
    exposed, now = grid.exposed[-1], grid.latest_age[-1]
    pattern = grid.ages / grid.ages[-1] * np.minimum(grid.ages / grid.origin_months, 1)
    dispersion = 0.0
    if links is not None and (links.factors > 0).all():
        pattern = links.pattern
        dispersion = np.nan_to_num(fit_poisson(triangle, links).dispersion)
    pattern = np.maximum.accumulate(np.minimum(pattern, 1))

    # If the last age comes before the period's end, only that much of it is in the pattern.
    span = min(grid.origin_months, grid.ages[-1])
    exposed *= grid.origin_months / span
    # Accidents to date are no older than those of a period that has just ended, so at least as
    # much of them is unpaid, however noisy the first age is.
    paid = min(pattern[now], exposed * pattern[np.searchsorted(grid.ages, span)])
    share = (exposed - paid) / (1 - paid)

    # They happened earlier on average than the whole period's, and are that much further on.
    # Between ages, the unpaid share decays at a steady rate.
    ages = grid.ages[now + 1 :] + (1 - exposed) * span / 2
    ahead = -np.expm1(np.interp(ages, grid.ages, np.log(np.maximum(1 - pattern, ROUNDING))))
    whole = divide(pattern[now + 1 :] - paid, 1 - paid)
    earned = np.clip(divide(exposed * ahead - paid, exposed - paid), whole, 1)
    return Earning(float(share), _transport(whole, earned), float(dispersion))


def _transport(source: Floats, target: Floats) -> Floats:
    """Moves payments, keeping their order, from one cumulative timing to another."""
    source, target = np.append(0, source), np.append(0, target)
    overlap = np.minimum.outer(target[1:], source[1:]) - np.maximum.outer(target[:-1], source[:-1])
    overlap = np.maximum(overlap, 0)
    moved = overlap.sum(axis=0)
    return divide(overlap, moved) + np.diag(moved == 0)


class EarnedForecast(Forecast):
    """A forecast of whole origin periods, cut down to the accidents up to the valuation date."""

    def __init__(self, inner: Forecast, earning: Earning) -> None:
        self.inner, self.earning = inner, earning
        self.grid, self.exact_mean = inner.grid, inner.exact_mean
        self.newest = slice(-len(earning.timing), None)
        self.mean = inner.mean.copy()
        self.mean[-1, self.newest] = earning.share * earning.timing @ inner.mean[-1, self.newest]
        # Which of the period's payments fall to the earned part is itself a matter of chance.
        reserve = abs(self.reserve[-1])
        self.chance = float(divide((1 - earning.share) * earning.dispersion, reserve))

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        draws = self.inner.sample(rng, n).copy()
        size = self.earning.share * unit_lognormal(self.chance, normals(rng, 1, n))
        draws[self.newest] = self.earning.timing @ draws[self.newest] * size
        return draws

    def prediction_error(self) -> PredictionError | None:
        """Closed forms give no covariance of the newest origin with the rest; fixed draws do."""
        if (error := self.inner.prediction_error()) is None:
            return None
        draws = reserve_draws(self.inner, stream(0, "earned"), _CORRELATION_DRAWS)[0]
        moments = np.cov(draws[-2], draws[-1] - draws[-2])
        correlation = divide(moments[0, 1], np.sqrt(moments[0, 0] * moments[1, 1]))
        whole, share = error.by_origin[-1], self.earning.share
        rest = np.sqrt(max(error.total**2 - (1 - correlation**2) * whole**2, 0))
        rest = max(rest - correlation * whole, 0)
        newest = (share * whole) ** 2 * (1 + self.chance) + self.chance * self.reserve[-1] ** 2
        total = rest**2 + newest + 2 * correlation * rest * share * whole
        return PredictionError(np.append(error.by_origin[:-1], newest**0.5), float(total**0.5))

    def diagnostics(self) -> Diagnostics:
        found = self.inner.diagnostics()
        return replace(found, statistics={**found.statistics, "earned_share": self.earning.share})
