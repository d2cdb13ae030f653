"""From the log scale back to money: means, prediction errors and draws."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Forecast, PredictionError
from ...core.model import Declined
from ...numerics.sampling import normals
from .engine import Posterior
from .observations import Observations

Review = Callable[[Observations, Posterior], Diagnostics]

MAX_PAIRED_CELLS = 1000
"""Beyond so many future cells, prediction errors come from the draws and not from every pair."""
MAX_UPLIFT = 5.0
"""The most by which the mean may exceed the sum of the cells' medians."""
MAX_LEAP = 100.0
"""The most by which a cell's mean may exceed the largest payment seen, per unit of exposure."""


class LognormalForecast(Forecast):
    """The Bayesian forecast of Verrall (1989), section 3.3. Arrays run over `grid.cells`.

    With b and S the posterior mean and covariance, the future logs have covariance
    V = X S X' + sigma^2 I. The diagonals of its two terms are `doubt` and `noise`. Then

        m_a = scale_a exp(x_a b + V_aa / 2),    cov(a, b) = m_a m_b (exp(V_ab) - 1)
    """

    def __init__(self, data: Observations, fit: Posterior, review: Review, level: float) -> None:
        self.grid, self.data, self.fit = data.grid, data, fit
        self._review, self._level = review, level
        future, ages = self.grid.future, self.grid.cells[1]
        scale = data.scale[future]
        self.median = np.where(scale > 0, scale * np.exp(fit.design.predict(future, fit.mean)), 0)
        noise, doubt = fit.variance * data.spread[ages], fit.design.variance(future, fit.covariance)
        # Small payments have a long left tail in logarithms, which a lognormal would mirror on the
        # right. Reading their variance as a squared coefficient of variation keeps means in bounds.
        kept = np.log1p(noise + doubt) / (noise + doubt) if data.by_size else 1.0
        self._kept = kept * (scale > 0)
        self.noise, self.doubt = noise * self._kept, doubt * self._kept
        self.amount, self.log_variance = self._lognormal()
        if not self.amount.sum() <= MAX_UPLIFT * self.median.sum():
            raise Declined(
                "unsuitable_data",
                "The logarithms of the payments are so uncertain that its mean would be over "
                f"{MAX_UPLIFT:.0f} times its typical outcome.",
            )
        if (self.amount > MAX_LEAP * np.exp(data.logs[data.fitted].max()) * scale).any():
            raise Declined(
                "implausible",
                f"It would forecast over {MAX_LEAP:.0f} times the largest payment seen.",
            )
        self.mean = np.zeros(self.grid.shape)
        self.mean[future] = self.amount * data.signs.mean[ages] - data.shift * scale

    def _lognormal(self) -> tuple[Floats, Floats]:
        """Each cell's mean before signs and shift, and the variance of its logarithm."""
        variance = self.noise + self.doubt
        return self.median * np.exp(variance / 2), variance

    def _moments(self, shared: Floats) -> tuple[Floats, Floats]:
        """From X S X': the covariance of the estimated means, and each cell's own variance."""
        estimation = np.outer(self.amount, self.amount) * np.expm1(shared)
        return estimation, self.amount**2 * np.exp(self.doubt) * np.expm1(self.noise)

    @cached_property
    def _errors(self) -> Floats | None:
        """A row of estimation variances and one of process variances: by origin, then in total."""
        origins, ages = self.grid.cells
        if len(ages) > MAX_PAIRED_CELLS:
            return None
        loadings = self.fit.design.dense(self.grid.future) @ self.fit.root
        loadings *= np.sqrt(self._kept)[:, None]
        estimation, process = self._moments(loadings @ loadings.T)
        signs = self.data.signs
        square = self.amount**2 + estimation.diagonal() + process
        process = process * signs.mean[ages] ** 2 + square * signs.variance[ages]
        sums = np.vstack([origins == np.arange(self.grid.n_origins)[:, None], np.ones(len(ages))])
        signed = sums * signs.mean[ages]
        # Unbiased estimates of a variance can fall below zero.
        return np.maximum([(signed @ estimation * signed).sum(axis=1), sums @ process], 0)

    def prediction_error(self) -> PredictionError | None:
        if self._errors is None:
            return None
        errors = np.sqrt(self._errors.sum(axis=0))
        return PredictionError(errors[:-1], float(errors[-1]))

    def next_sd(self) -> Floats:
        signs, ages = self.data.signs, self.grid.cells[1]
        relative = signs.mean[ages] ** 2 * np.expm1(self.log_variance)
        relative += signs.variance[ages] * np.exp(self.log_variance)
        return (self.amount * np.sqrt(relative))[self.grid.period[self.grid.cells] == 1]

    @cached_property
    def _sampler(self) -> tuple[csr_array, Floats, Floats]:
        """In single precision: the design, the parameters' root, and three columns by cell."""
        total = self.noise + self.doubt
        stretch = np.sqrt(self.log_variance / np.where(total > 0, total, 1))
        design = self.fit.design.sparse(self.grid.future, stretch * np.sqrt(self._kept))
        centred = self.amount * np.exp(-self.log_variance / 2)
        shift = self.data.shift * self.data.scale[self.grid.future]
        columns = np.array([np.sqrt(self.noise) * stretch, centred, shift], np.float32)
        return design, self.fit.root.astype(np.float32), columns[:, :, None]

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        design, root, (noise, centred, shift) = self._sampler
        # payment = sign * mean * exp(X * error in b + noise * z - variance / 2) - shift
        variates = normals(rng, len(noise) + root.shape[1], n)
        draws = variates[: len(noise)]
        draws *= noise
        draws += design @ (root @ variates[len(noise) :])
        np.exp(draws, out=draws)
        draws *= centred
        if self.data.shift:
            draws -= shift
        self.data.signs.apply(draws, self.grid.cells[1], rng)
        return draws

    def diagnostics(self) -> Diagnostics:
        found = self._review(self.data, self.fit)
        statistics, by_origin = dict(found.statistics), dict(found.by_origin)
        if self._errors is not None:
            for name, sd in zip(("estimation_sd", "process_sd"), self._errors**0.5, strict=True):
                by_origin[name], statistics[name] = sd[:-1], float(sd[-1])
            # Verrall (1989), equation 2.4.4.8
            margin = ndtri(self._level) * np.sqrt(self._errors[:, -1].sum())
            statistics["upper_bound"] = float(self.mean.sum() + margin)
        return Diagnostics(found.parameters, statistics, by_origin, found.residuals, found.notes)


class MaximumLikelihoodForecast(LognormalForecast):
    def _lognormal(self) -> tuple[Floats, Floats]:
        # Verrall (1989), equation 2.4.2.7: the variance is RSS / n, and nothing is added for doubt.
        share = self.fit.statistics["degrees_of_freedom"] / self.data.fitted.sum()
        return self.median * np.exp(share * self.noise / 2), self.noise + self.doubt
