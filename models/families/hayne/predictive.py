"""The predictive distribution of a fitted Hayne model: its draws and their variance.

Hayne (2013) draws (theta, kappa, p) from a normal law, whose covariance is the inverse of the
information in eq. 3.13. Given them, a future payment is normal, as in eq. 3.10:

    W_i * (g_ij + sqrt(exp(kappa) (g_ij^2)^p / W_i) * z),    g_ij = level_i * pattern_j

An exponential of drawn parameters has a biased mean and, on thin data, a wild tail. So each is
given the fitted value as its mean and the delta method's variance.

In the code g is in units of a typical cell's size c, and `log_variance`, which is
kappa + p log(c^2), stands for kappa. Where payments can be zero, a floor is added to g^2.
"""

import numpy as np

from ...core.arrays import Floats
from ...numerics.arithmetic import divide
from ...numerics.draws import blocks_of, origin_spans, origin_sums, stream
from ...numerics.sampling import normals, single
from .likelihood import Estimate
from .means import MeanFunction

_MOST_POWER = 1.25
"""A drawn p is kept from 0 to this; beyond it, a large cell's variance would explode."""
_PARAMETER_DRAWS = 1000
"""The process variance is averaged over so many."""


class Predictive:
    """Arrays run over the future cells."""

    def __init__(self, function: MeanFunction, fit: Estimate, loadings: Floats) -> None:
        """`loadings` take standard normals to errors in the levels, pattern, log variance and p."""
        self.grid, self.positive = function.data.grid, function.positive
        (rows, columns), m = self.grid.cells, self.grid.n_origins
        factors, exposure = np.concatenate([fit.level, fit.pattern]), function.data.exposure[rows]
        logged = slice(len(factors) if self.positive else m)
        loadings[logged] *= divide(1, factors)[logged, None]
        self.mean = np.where(exposure > 0, fit.level[rows] * fit.pattern[columns], 0) / fit.typical
        if self.positive:
            # If log g has variance v, then exp(stretch * error + shift) has mean 1 and variance v.
            covariance = loadings @ loadings.T
            own = covariance.diagonal()
            variance = own[rows] + own[m + columns] + 2 * covariance[rows, m + columns]
            self.stretch = _tamed(variance)
            self.shift = -variance * self.stretch**2 / 2
        else:
            # For normal errors u and e, E[(a + e) exp(u)] = (a + cov(e, u)) exp(var(u) / 2).
            loadings[m:-2] /= (largest := np.abs(fit.pattern).max())
            loadings[:m] *= _tamed((loadings[:m] ** 2).sum(axis=1))[:, None]
            covariance = loadings[:m] @ loadings.T
            unbias = np.exp(-covariance.diagonal() / 2)[rows]
            self.stretch = unbias * fit.level[rows] * largest / fit.typical
            self.shift = unbias * self.mean - self.stretch * covariance[rows, m + columns]
        self.loadings, self.power = loadings, float(fit.parameters[-1])
        self.floor = fit.floor[columns] / fit.typical**2
        self.volume = exposure * fit.typical
        """W c, which turns g / c into money."""
        self.deviation = np.sqrt(np.exp(fit.parameters[-2]) * exposure)
        """In money, the process standard deviation of a cell whose g is c."""

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        cells = len(self.mean)
        noise = normals(rng, cells + self.loadings.shape[1], n)
        mean, draws = self._given_parameters(noise[cells:])
        draws *= single(self.deviation)
        draws *= noise[:cells]
        mean *= single(self.volume)
        draws += mean
        return draws

    def _given_parameters(self, noise: Floats) -> tuple[Floats, Floats]:
        """For each draw of the parameters: g / c, and the multiple of `deviation`."""
        (rows, columns), m = self.grid.cells, self.grid.n_origins
        errors = self.loadings.astype(np.float32) @ noise
        mean = errors[m + columns]
        if self.positive:
            # g = fitted g * exp(stretch * (error in log level + error in log pattern) + shift)
            mean += errors[rows]
            mean *= single(self.stretch)
            mean += single(self.shift)
            np.exp(mean, out=mean)
            mean *= single(self.mean)
        else:
            # g = (shift + stretch * error in pattern) * exp(error in log level)
            mean *= single(self.stretch)
            mean += single(self.shift)
            mean *= np.exp(errors[:m])[rows]

        # In place: exp(error in log_variance / 2) (g^2 + floor)^(p/2)
        spread = mean * mean
        spread += single(self.floor)
        np.log(spread, out=spread)
        spread *= (errors[-1] + self.power).clip(0, _MOST_POWER) / 2
        spread += errors[-2] / 2
        return mean, np.exp(spread, out=spread)

    def variances(self) -> Floats:
        """Of each origin's reserve, and then of the total.

            var(R) = var(E[R | parameters]) + E[var(R | parameters)]

        The first term is exact. The second is a mean over fixed draws of the parameters alone.
        """
        rng, squares = stream(0, "hayne"), np.zeros(len(self.mean))
        for place in blocks_of(len(self.mean), _PARAMETER_DRAWS):
            noise = normals(rng, self.loadings.shape[1], place.stop - place.start)
            spread = self._given_parameters(noise)[1]
            squares += np.vecdot(spread, spread)
        process = origin_sums(self.grid, self.deviation**2 * squares / _PARAMETER_DRAWS)
        covariance = self._lognormal_covariance() if self.positive else self._scaled_covariance()
        estimation = np.append(covariance.diagonal(), covariance.sum()).clip(min=0)
        return estimation + np.append(process, process.sum())

    def _lognormal_covariance(self) -> Floats:
        """Between origins, summed from cov(g_a, g_b) = g_a g_b (exp(cov(log g_a, log g_b)) - 1)."""
        (rows, columns), m = self.grid.cells, self.grid.n_origins
        logs = self.stretch[:, None] * (self.loadings[rows] + self.loadings[m + columns])
        amounts, covariance = self.volume * self.mean, np.zeros((m, m))
        for origin, start, stop in origin_spans(self.grid):
            by_cell = amounts[start:stop] @ np.expm1(logs[start:stop] @ logs[:stop].T)
            covariance[origin] = np.bincount(rows[:stop], by_cell * amounts[:stop], m)
        return covariance + np.tril(covariance, -1).T

    def _scaled_covariance(self) -> Floats:
        """Between origins, whose expected payments are (a_i + e_i) exp(u_i), with e and u normal.

        With R their means and c_ik = cov(e_i, u_k), the mean of a product is
        exp(cov(u_i, u_k)) ((R_i + c_ik) (R_k + c_ki) + cov(e_i, e_k)), for e scaled by E[exp(u)].
        """
        columns, m = self.grid.cells[1], self.grid.n_origins
        u = self.loadings[:m]
        by_cell = (self.volume * self.stretch)[:, None] * self.loadings[m + columns]
        e = origin_sums(self.grid, by_cell) * np.exp((u**2).sum(axis=1, keepdims=True) / 2)
        reserve = origin_sums(self.grid, self.volume * self.mean)[:, None]
        moved = reserve + e @ u.T
        return np.exp(u @ u.T) * (moved * moved.T + e @ e.T) - reserve * reserve.T


def _tamed(variance: Floats) -> Floats:
    """The multiple of a normal with this variance whose exponential has it as its squared CV."""
    variance = np.maximum(variance, np.finfo(float).eps)
    return np.sqrt(np.log1p(variance) / variance)
