"""Taking accidents that have not happened yet out of the origins that are part exposed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..core.forecast import Diagnostics, Forecast, PredictionError
from ..core.grid import Grid
from ..core.triangle import Triangle
from ..development.links import Links
from ..families.classical.bootstrap import fit_poisson
from ..numerics.arithmetic import ROUNDING, divide
from ..numerics.draws import reserve_draws, stream
from ..numerics.sampling import normals, unit_lognormal
from .retimed import transport

_CORRELATION_DRAWS = 2000


@dataclass(frozen=True)
class Earning:
    """How an origin's future payments become those on its accidents to date."""

    share: float
    timing: Floats
    """Where (down) the payments of each future age (across) move to; columns sum to 1."""
    dispersion: float
    """Variance of payments per unit of their mean: a part of a period is lumpier than all of it."""
    origin: int = -1
    earlier: Earning | None = None
    """That of the origin before, if it is part exposed too, as underwriting periods can be."""


def earning(triangle: Triangle, links: Links | None) -> Earning:
    """That of the newest origin, from the triangle's own paid pattern.

    Without a pattern, payments are taken to follow accidents evenly up to the last age.
    """
    grid = triangle.grid
    pattern = grid.ages / grid.ages[-1] * grid.exposed_by(grid.ages)
    dispersion = 0.0
    if links is not None and (links.factors > 0).all():
        pattern = links.pattern
        dispersion = np.nan_to_num(fit_poisson(triangle, links).dispersion)
    pattern = np.maximum.accumulate(np.minimum(pattern, 1))
    found = None
    for origin in np.flatnonzero((grid.exposed < 1) & grid.future[:, -1]).tolist():
        earned = _earned(grid, origin, pattern, triangle.occurred)
        found = Earning(*earned, float(dispersion), origin, found)
    if found is None:
        raise ValueError("no origin with payments to come is part exposed")
    return found


def earned_share(grid: Grid, origin: int, pattern: Floats, occurred: Floats | None = None) -> float:
    """The share of an origin's future payments that is on accidents to date.

    `occurred` is the triangle's; without it, accidents are spread evenly.
    """
    return _earned(grid, origin, pattern, grid.exposed if occurred is None else occurred)[0]


def _earned(grid: Grid, origin: int, pattern: Floats, occurred: Floats) -> tuple[float, Floats]:
    """The earned share, and the timing of those payments."""
    now = int(grid.latest_age[origin])
    age = int(grid.ages[now])
    # If the last age comes before the exposure ends, only that much of it is in the pattern.
    span = min(grid.origin_months + grid.policy_months, grid.ages[-1])
    exposed = occurred[origin] if span >= grid.origin_months else grid.exposed[origin]
    exposed /= grid.exposed_by(span)
    # Accidents to date are no older than those of a period that has just ended, so at least as
    # much of them is unpaid, however noisy the first age is.
    paid = min(pattern[now], exposed * pattern[np.searchsorted(grid.ages, span)])
    share = (exposed - paid) / (1 - paid)

    # They happened earlier on average than the whole period's, and are that much further on.
    # Between ages, the unpaid share decays at a steady rate.
    ages = grid.ages[now + 1 :] + _mean_accident(grid, span) - _mean_accident(grid, age)
    ahead = -np.expm1(np.interp(ages, grid.ages, np.log(np.maximum(1 - pattern, ROUNDING))))
    whole = divide(pattern[now + 1 :] - paid, 1 - paid)
    earned = np.clip(divide(exposed * ahead - paid, exposed - paid), whole, 1)
    return float(share), transport(whole, earned)


def _mean_accident(grid: Grid, age: int) -> float:
    """Months from an origin's start to its average accident, among those up to this age."""
    by_month = np.diff(grid.exposed_by(np.arange(age + 1)))
    return float(np.average(np.arange(age) + 0.5, weights=by_month))


class EarnedForecast(Forecast):
    """A forecast of whole origin periods, cut down to the accidents up to the valuation date."""

    def __init__(self, inner: Forecast, earning: Earning) -> None:
        if earning.earlier is not None:
            inner = EarnedForecast(inner, earning.earlier)
        self.inner, self.earning = inner, earning
        self.grid, self.exact_mean = inner.grid, inner.exact_mean
        self.origin = earning.origin % self.grid.n_origins
        self.cells = np.flatnonzero(self.grid.cells[0] == self.origin)
        self.mean = inner.mean.copy()
        future = self.mean[self.origin, -len(self.cells) :]
        future[:] = earning.share * earning.timing @ future
        # Which of the period's payments fall to the earned part is itself a matter of chance.
        reserve = abs(self.reserve[self.origin])
        self.chance = float(divide((1 - earning.share) * earning.dispersion, reserve))

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        draws = self.inner.sample(rng, n).copy()
        size = self.earning.share * unit_lognormal(self.chance, normals(rng, 1, n))
        draws[self.cells] = self.earning.timing @ draws[self.cells] * size
        return draws

    def prediction_error(self) -> PredictionError | None:
        """Closed forms give no covariance of the origin with the rest; fixed draws do."""
        if (error := self.inner.prediction_error()) is None:
            return None
        draws = reserve_draws(self.inner, stream(0, "earned"), _CORRELATION_DRAWS)[0]
        moments = np.cov(draws[self.origin], draws[-1] - draws[self.origin])
        correlation = divide(moments[0, 1], np.sqrt(moments[0, 0] * moments[1, 1]))
        whole, share = error.by_origin[self.origin], self.earning.share
        rest = np.sqrt(max(error.total**2 - (1 - correlation**2) * whole**2, 0))
        rest = max(rest - correlation * whole, 0)
        reserve = self.reserve[self.origin]
        own = (share * whole) ** 2 * (1 + self.chance) + self.chance * reserve**2
        total = rest**2 + own + 2 * correlation * rest * share * whole
        by_origin = error.by_origin.copy()
        by_origin[self.origin] = own**0.5
        return PredictionError(by_origin, float(total**0.5))

    def diagnostics(self) -> Diagnostics:
        found = self.inner.diagnostics()
        statistics = {**found.statistics, "earned_share": self.earning.share}
        if self.grid.policy_months:
            removed = (self.inner.reserve - self.reserve).sum()
            statistics["unearned"] = statistics.get("unearned", 0.0) + float(removed)
        return replace(found, statistics=statistics)
