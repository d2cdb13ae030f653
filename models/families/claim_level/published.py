"""The paper's own predictors of reported claims: Antonio et al. (2006), section 3.

An open claim's remainder is its cumulative paid at settlement, by the mixed model, less its paid
to date. Closed claims stay closed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.arrays import Floats, Ints
from .mixed import MixedFit
from .payments import Payments
from .settlement import Settlement
from .states import GROUPS
from .table import ClaimReserves

_BISECTIONS = 40


class _Outlook(NamedTuple):
    """An origin's open claims, down, at each of its future ages, across."""

    origin: int
    claim: Ints
    paid: Floats
    settles: Floats
    """Probability that the claim's payments end at this age."""
    log_mean: Floats
    log_variance: Floats
    exposure: Floats
    """The vector a of eq. 3.8: how the error in the fixed effects reaches the prediction."""

    @property
    def mean(self) -> Floats:
        """Eq. 3.9: exp(W + Var / 2), with W the predictor of eq. 3.7."""
        return np.exp(self.log_mean + self.log_variance / 2)

    @property
    def variance(self) -> Floats:
        """Of cumulative paid at settlement, by claim: eq. 3.9, mixed over the settlement age."""
        square = (self.settles * self.mean**2 * np.exp(self.log_variance)).sum(axis=1)
        return square - (self.settles * self.mean).sum(axis=1) ** 2

    def next_period(self) -> _Outlook:
        return self._replace(
            settles=np.ones((len(self.claim), 1)),
            log_mean=self.log_mean[:, :1],
            log_variance=self.log_variance[:, :1],
            exposure=self.exposure[:, :1],
        )


class _Moments(NamedTuple):
    cells: Floats
    claim_mean: Floats
    claim_variance: Floats
    covariance: Floats
    """Of the origins' reserves, from the parameters."""
    process: Floats
    next_variance: Floats


@dataclass(frozen=True, eq=False)
class Published:
    fit: MixedFit
    settlement: Settlement
    median: bool

    def payments(self) -> Payments:
        claims, now = self.fit.profiles.claims, self.fit.profiles.now
        grid, unit, found = claims.grid, claims.unit, self._moments()
        values, vectors = np.linalg.eigh(found.covariance)
        root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
        at_risk = now.paid.clip(0) * now.is_open * (claims.latest_age < grid.n_ages - 1)
        return Payments(
            mean=unit * np.array([found.cells, 0 * found.cells]),
            variance=unit**2 * np.array([found.process, 0 * found.process]),
            next_variance=unit**2 * found.next_variance,
            # The first loadings are the jackknife's, which these predictors do not share.
            loadings=unit * np.hstack([np.zeros((grid.n_origins, GROUPS)), root]),
            margin=unit * np.bincount(claims.origin, at_risk, grid.n_origins),
        )

    def claim_reserves(self) -> ClaimReserves:
        claims, found = self.fit.profiles.claims, self._moments()
        p05, p95 = np.zeros((2, len(claims)))
        for outlook in self._outlooks(self.fit):
            p05[outlook.claim] = _percentile(outlook, 0.05) - outlook.paid
            p95[outlook.claim] = _percentile(outlook, 0.95) - outlook.paid
        figures = (found.claim_mean, np.sqrt(found.claim_variance), p05, p95)
        return ClaimReserves(*(claims.unit * figure for figure in figures))

    def _moments(self) -> _Moments:
        if not self.fit.posterior:
            return self._given(self.fit)
        # Section 3.2: average over the posterior, and add the variance between its draws.
        draws = _Moments._make(
            map(np.array, zip(*map(self._given, self.fit.posterior), strict=True))
        )
        average = _Moments._make(values.mean(axis=0) for values in draws)
        soon = (draws.cells * (self.fit.profiles.claims.grid.period == 1)).sum(axis=2)
        return average._replace(
            claim_variance=average.claim_variance + draws.claim_mean.var(axis=0),
            covariance=average.covariance + np.cov(draws.cells.sum(axis=2).T),
            next_variance=average.next_variance + soon.var(axis=0),
        )

    def _given(self, fit: MixedFit) -> _Moments:
        profiles = fit.profiles
        grid, size = profiles.claims.grid, profiles.effects.shape[1]
        cells = np.zeros(grid.shape)
        claim_mean, claim_variance = np.zeros((2, len(profiles.claims)))
        process, next_variance = np.zeros((2, grid.n_origins))
        first, second = np.zeros((grid.n_origins, size)), np.zeros((grid.n_origins, size, size))
        blocks = profiles.by_origin(fit.covariance)
        for outlook in self._outlooks(fit):
            origin, claim = outlook.origin, outlook.claim
            predicted = np.exp(outlook.log_mean) if self.median else outlook.mean
            still_open = outlook.settles[:, ::-1].cumsum(axis=1)[:, ::-1]
            payments = still_open * np.diff(predicted, prepend=outlook.paid[:, None])
            cells[origin, grid.future[origin]] = payments.sum(axis=0)
            claim_mean[claim], claim_variance[claim] = payments.sum(axis=1), outlook.variance

            process[origin], first[origin], second[origin] = _split(outlook, blocks[origin])
            own, linear, square = _split(outlook.next_period(), blocks[origin])
            next_variance[origin] = own + _linked(linear, square, blocks[origin], linear, square)

        effects = profiles.effects
        between = fit.covariance[effects[:, None, :, None], effects[None, :, None, :]]
        covariance = _linked(first[:, None], second[:, None], between, first, second)
        return _Moments(cells, claim_mean, claim_variance, covariance, process, next_variance)

    def _outlooks(self, fit: MixedFit) -> Iterator[_Outlook]:
        profiles = fit.profiles
        claims, now = profiles.claims, profiles.now
        blocks = profiles.by_origin(fit.covariance)
        moving = np.flatnonzero(now.is_open & (claims.latest_age < claims.grid.n_ages - 1))
        origins, starts = np.unique(claims.origin[moving], return_index=True)
        for origin, claim in zip(origins.tolist(), np.split(moving, starts)[1:], strict=True):
            terms = profiles.curve[claims.grid.future[origin]]
            curves, gain, gram = fit.curves(now, claim)
            # Eq. 3.8: the fixed effects' error, the random effects' error, and the residual.
            # Var = a' Cov(beta) a + sigma^2 (z' K z + 1), with a' = x' - z' D Z' V^-1 X.
            exposure = terms @ (np.eye(profiles.n_terms) - gain @ gram) @ profiles.terms
            exposure *= profiles.design(claim)[:, None]
            variance = (exposure @ blocks[origin] * exposure).sum(axis=2)
            variance += fit.variance * (1 + (terms @ gain * terms).sum(axis=2))
            settles = self.settlement.probabilities(claim, len(terms))
            log_mean = curves @ terms.T
            yield _Outlook(origin, claim, now.paid[claim], settles, log_mean, variance, exposure)


def _split(outlook: _Outlook, covariance: Floats) -> tuple[float, Floats, Floats]:
    """The variance that is each claim's own, and the sums through which claims are linked."""
    weighted = (outlook.settles * outlook.mean)[:, :, None] * outlook.exposure
    first, second = weighted.sum(axis=1), weighted.mT @ outlook.exposure
    own = outlook.variance - _linked(first, second, covariance, first, second)
    return float(own.sum()), first.sum(axis=0), second.sum(axis=0)


def _linked(first: Floats, second: Floats, c: Floats, first_b: Floats, second_b: Floats) -> Floats:
    """Eq. 3.11 between claims, the sum of m m' (exp(a'Ca') - 1), to second order in C.

    `first` sums m a and `second` sums m a a', so that no pair of claims is ever formed.
    """
    linear = np.einsum("...i,...ij,...j->...", first, c, first_b)
    return linear + (second @ c * (c @ second_b)).sum(axis=(-1, -2)) / 2


def _percentile(outlook: _Outlook, level: float) -> Floats:
    """Of cumulative paid at settlement: a mixture of lognormals, one for each age."""
    sd = np.sqrt(outlook.log_variance)
    each = outlook.log_mean + ndtri(level) * sd
    low, high = each.min(axis=1), each.max(axis=1)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        below = (outlook.settles * ndtr((middle[:, None] - outlook.log_mean) / sd)).sum(axis=1)
        low, high = np.where(below < level, (middle, high), (low, middle))
    return np.exp(low)
