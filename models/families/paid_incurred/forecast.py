"""The forecast of a paid-incurred chain whose variances are taken as known."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, PredictionError
from ...core.grid import Grid
from ...core.model import Declined
from ...numerics.sampling import normals
from ...numerics.skew import SkewedForecast
from .paths import Start, running_total, shares
from .review import Review

_MAX_LOG_VARIANCE = 2.25
"""Past this a lognormal's mean is over three times its median, and rests on a few rare draws."""


def check_spread(grid: Grid, log_variance: Floats) -> None:
    """Decline if any cell's log cumulative paid is too uncertain for its mean to be of use."""
    if (wild := ~(log_variance <= _MAX_LOG_VARIANCE).all(axis=1)).any():
        raise Declined(
            "unsuitable_data",
            "The link ratios vary too widely to give a lognormal forecast for origin "
            f"{grid.label(int(wild.argmax()))}.",
        )


def reserve_error(covariance: Floats) -> PredictionError:
    """From the covariance of the origins' reserves."""
    by_origin = np.sqrt(np.maximum(covariance.diagonal(), 0))
    return PredictionError(by_origin, float(np.sqrt(max(covariance.sum(), 0))))


@dataclass(eq=False, repr=False)
class ChainForecast(SkewedForecast):
    """`centre` and `covariance` are those of the paid log link ratios, then each origin's miss.

    With sums over the links from an origin's latest age up to age k, log(P_k / P) is normal, with

        mean        sum(Phi) + share_k * miss,   share_k = sum(sigma^2) / (all ahead + slack)
        process     (1 - share_k) * sum(sigma^2)
        estimation  the posterior variance of that mean

    so E[P_k] = P exp(mean + (process + estimation) / 2). At the last age, share_k is the paper's
    beta_j and this is its eq. 3.7. Running totals give the sums for all cells at once.
    """

    start: Start
    centre: Floats
    covariance: Floats
    variance: Floats
    slack: Floats
    review: Review
    grid: Grid = field(init=False)
    mean: Floats = field(init=False)

    def __post_init__(self) -> None:
        grid = self.grid = self.start.grid
        links, latest, origins = grid.n_ages - 1, grid.latest_age, np.arange(grid.n_origins)
        share, process = self._shares()
        growth = running_total(self.centre[:links])
        centre = growth - growth[latest, None] + share * self.centre[links:, None]

        summed = running_total(self.covariance[:links])
        of_growth, with_miss = running_total(summed[:, :links].T), summed[:, links:].T
        own = of_growth.diagonal()
        estimation = (
            (own - 2 * of_growth[latest] + own[latest, None])
            + 2 * share * (with_miss - with_miss[origins, latest, None])
            + share**2 * self.covariance.diagonal()[links:, None]
        )
        spread = np.where(grid.future & self.start.live[:, None], process + estimation, 0)
        check_spread(grid, spread)
        self.mean = self.start.payments(np.expm1(centre + spread / 2))

    def _shares(self) -> tuple[Floats, Floats]:
        so_far = running_total(self.variance[:, None] * self.grid.future[:, 1:].T)
        share, process = shares(so_far, so_far[-1] + self.slack)
        return share.T, process.T

    @cached_property
    def _root(self) -> Floats:
        # Eigenvalues, because the covariance is singular wherever a miss is a sum of known steps.
        values, vectors = np.linalg.eigh(self.covariance)
        return ((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T).astype(np.float32)

    def unskewed_sample(self, rng: np.random.Generator, n: int) -> Floats:
        drawn = self._root @ normals(rng, len(self.centre), n)
        drawn += self.centre.astype(np.float32)[:, None]
        links = len(self.variance)
        variance, slack = self.variance[:, None], self.slack[:, None]
        return self.start.walk(rng, drawn[:links], drawn[links:], variance, slack)

    def prediction_error(self) -> PredictionError:
        # Merz and Wüthrich (2010), Theorems 4.1 and 4.2: the sum over origins i and k of
        # E[P_iJ] E[P_kJ] (exp(process_i if i = k, + e_i' Sigma e_k) - 1), where e is `loading`.
        share, process = self._shares()
        loading = np.hstack([self.grid.future[:, 1:], np.diag(share[:, -1])])
        of_logs = loading @ self.covariance @ loading.T + np.diag(process[:, -1])
        ultimate = self.start.paid + self.reserve
        of_logs = np.where(np.outer(self.start.live, self.start.live), of_logs, 0)
        return reserve_error(np.outer(ultimate, ultimate) * np.expm1(of_logs))

    def diagnostics(self) -> Diagnostics:
        return self.review.diagnostics()
