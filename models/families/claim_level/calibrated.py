"""The default forecast of reported claims: from each claim's state, by the learnt transitions.

In the symbols of `spread`, a claim in state x at age j has

    mean = v[j]' (0, 0, x)        variance = R[j, k] r[j] + x' Cov(v[j]) x

Means are linear in x and process variances in r, so an origin needs only their sums.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from ...core.arrays import Floats
from ...numerics.arithmetic import ratio
from .payments import Payments
from .spread import Spread
from .states import CASE_RESERVES, FLOWS, KINDS, STATE, States, kinds
from .table import ClaimReserves
from .transitions import Transitions, jackknife

_NET = np.array([1.0, -1.0])
_LOG_SHAPES = np.linspace(-10, 14, 600)


@dataclass(frozen=True, eq=False)
class Calibrated:
    states: States
    transitions: Transitions
    spread: Spread

    def payments(self) -> Payments:
        claims, step = self.states.claims, self.transitions.step
        grid, unit = claims.grid, claims.unit
        age = grid.latest_age
        latest, risk = (np.zeros((grid.n_origins, len(parts))) for parts in (STATE, KINDS))
        for origin, _, state in self._by_origin():
            latest[origin] = state.sum(axis=1)
            risk[origin] = self.spread.risk(age[origin], state).sum(axis=1)

        mean, state = np.zeros((FLOWS, *grid.shape)), latest.copy()
        for column in range(1, grid.n_ages):
            moving = grid.future[:, column]
            outcome = state[moving] @ step[0, column]
            mean[:, moving, column], state[moving] = outcome[:, :FLOWS].T, outcome[:, FLOWS:]

        reserve = np.einsum("is,ris->ri", latest, self.transitions.value[:, age, FLOWS:] @ _NET)
        following = step[:, np.minimum(age + 1, grid.n_ages - 1), :, :FLOWS] @ _NET
        next_variance = np.einsum("ik,ikf->i", risk, self.spread.following[age])
        next_variance += (jackknife(np.einsum("is,ris->ri", latest, following)) ** 2).sum(axis=1)
        return Payments(
            mean=unit * mean,
            variance=unit**2 * np.einsum("ik,ikf->fi", risk, self.spread.remaining[age]),
            next_variance=unit**2 * next_variance,
            loadings=unit * jackknife(reserve),
            margin=np.zeros(grid.n_origins),
            held=None
            if claims.case_reserve is None
            else unit * state[:, CASE_RESERVES].sum(axis=1),
        )

    def claim_reserves(self) -> ClaimReserves:
        claims = self.states.claims
        mean, variance = np.zeros((2, FLOWS, len(claims)))
        nothing_more = np.zeros(len(claims))
        for origin, place, state in self._by_origin():
            age = claims.grid.latest_age[origin]
            value = self.transitions.value[:, age, FLOWS:]
            loadings = jackknife(value)
            covariance = np.einsum("sfg,tfg->fst", loadings, loadings)
            mean[:, place] = value[0].T @ state
            variance[:, place] = self.spread.remaining[age].T @ self.spread.risk(age, state)
            variance[:, place] += (covariance @ state * state).sum(axis=1)
            nothing_more[place] = self.spread.nothing_more[age] @ kinds(state)
        low, middle, high = (_gamma_percentile(mean, variance, p) for p in (0.05, 0.5, 0.95))
        low[0, nothing_more >= 0.05] = 0
        # Each end of the range comes from payments or recoveries, with the other at its median.
        p05 = np.minimum(low[0] - middle[1], middle[0] - high[1])
        p95 = np.maximum(high[0] - middle[1], middle[0] - low[1])
        figures = (_NET @ mean, np.sqrt(variance.sum(axis=0)), p05, p95)
        return ClaimReserves(*(claims.unit * figure for figure in figures))

    def _by_origin(self) -> Iterator[tuple[int, slice, Floats]]:
        claims = self.states.claims
        edges = np.searchsorted(claims.origin, np.arange(claims.grid.n_origins + 1))
        for origin in range(claims.grid.n_origins):
            place = slice(edges[origin], edges[origin + 1])
            yield origin, place, self.states.latest[:, place]


def _gamma_percentile(mean: Floats, variance: Floats, level: float) -> Floats:
    """Read from a table, which is far quicker than inverting the distribution claim by claim."""
    shapes = np.exp(_LOG_SHAPES)
    log_shape = -np.log(np.maximum(ratio(variance, mean**2), 1 / shapes[-1]))
    return mean * np.interp(log_shape, _LOG_SHAPES, gammaincinv(shapes, level) / shapes)
