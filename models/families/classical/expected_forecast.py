"""The forecast of Bornhuetter-Ferguson and its kin, with errors by the delta method.

Origin i has a prior ultimate a_i and has paid C_i, a share b_i of the pattern. The quota q_j is the
share that is paid at age j. A future payment is

    X_ij = U_i q_j + e_ij,    var(e_ij) = |U_i| s_j^2

The level U_i is a_i in Bornhuetter-Ferguson and Cape Cod. Each of Benktander's iterations replaces
it by C_i + (1 - b_i) U_i. The error of prediction has three independent parts:

    process  the e_ij
    level    the true level is a_i (1 + d_i), where var(d_i) = t^2; and the noise in any C_k on
             which U_i rests; and a bias that all stated priors may share
    pattern  Mack's standard error of each factor f_k, which moves q_j, and U_i through b
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, PredictionError
from ...core.triangle import Triangle
from ...development.cape_cod import experience
from ...development.links import Links, standardised
from ...development.priors import Expectation
from ...development.ratios import Ratios, fit_ratios
from ...numerics.arithmetic import divide
from ...numerics.draws import origin_spans
from ...numerics.sampling import normals, single
from ...numerics.skew import SkewedForecast


class _Errors(NamedTuple):
    """Loadings are on independent standard normals."""

    cell: Floats
    """Process variance of each future payment."""
    level: Floats
    """Loadings of each origin's true level, relative to its estimate."""
    quota: Floats
    """Loadings of the share paid at each age, on the errors of the factors."""
    level_by_factor: Floats
    """Loadings of each origin's estimated level on the same."""


class ExpectedLossForecast(SkewedForecast):
    """A payment is its origin's level times its age's quota. Levels are drawn lognormal."""

    def __init__(
        self, triangle: Triangle, links: Links, expectation: Expectation, iterations: int
    ) -> None:
        self.grid = grid = triangle.grid
        self.links, self.expectation = links, expectation
        self.paid, self.pattern = triangle.latest_paid, links.pattern
        self.quotas = np.diff(self.pattern, prepend=0)
        self.experience = experience(triangle, triangle.paid, self.pattern, "paid")
        self.increments, self.usable = triangle.increments, triangle.usable
        # U <- C + (1 - b) U: Mack (2000), Theorem 1. Beside it go dU/dC, dU/da and dU/db.
        unpaid = 1 - self.pattern[grid.latest_age]
        self.level, self.on_paid, self.on_prior = (
            expectation.prior,
            np.zeros_like(unpaid),
            np.ones_like(unpaid),
        )
        self.on_developed = np.zeros_like(unpaid)
        for _ in range(iterations - 1):
            self.on_developed = unpaid * self.on_developed - self.level
            self.level = self.paid + unpaid * self.level
            self.on_paid, self.on_prior = 1 + unpaid * self.on_paid, unpaid * self.on_prior
        self.mean = self.level[:, None] * self.quotas * grid.future

    def _additive_fit(self) -> Ratios:
        """Payments as ratios to the priors."""
        return fit_ratios(self.increments, self.expectation.prior[:, None], self.usable)

    def _dispersion(self) -> tuple[float, Floats]:
        """t^2 and s_j^2, by the method of moments, from the errors r_ij = X_ij - m_ij.

        Here m_ij is a_i times the age's average ratio to the priors. Only d_i makes an origin's
        errors at different ages go together, so over all pairs of ages j != k,
        t^2 = sum(r_ij r_ik) / sum(|m_ij m_ik|). The variance that it leaves at each age is s_j^2.
        """
        prior, fit = self.expectation.prior, self._additive_fit()
        used = self.usable & (prior != 0)[:, None]
        expected = prior[:, None] * fit.ratio * used
        errors = fit.deviations * np.sqrt(np.abs(prior))[:, None]
        # A sum over pairs is the square of the sum, less the sum of the squares.
        together, scale = (
            (values.sum(axis=1) ** 2).sum() - (values**2).sum()
            for values in (errors, np.abs(expected))
        )
        between = max(together / scale, 0.0) if scale > 0 else 0.0
        typical = divide(np.abs(prior) @ used, fit.observations)
        return between, np.maximum(fit.variance - between * fit.ratio**2 * typical, 0)

    @cached_property
    def _errors(self) -> _Errors:
        between, process = self._dispersion()
        cell = np.abs(self.level)[:, None] * process * self.grid.future
        return _Errors(cell, self._level_errors(between, process), *self._pattern_errors())

    def _level_errors(self, between: float, process: Floats) -> Floats:
        """True level less U_i = a_i d_i - sum over k of dU_i/dC_k (b_k a_k d_k + noise in C_k)."""
        prior, stated = self.expectation.prior, self.expectation.stated
        ages = self.grid.latest_age
        on_paid = np.diag(self.on_paid) + self.on_prior[:, None] * self.expectation.from_latest
        own = (np.eye(len(prior)) - on_paid * self.pattern[ages]) * np.sqrt(between) * prior
        noise = on_paid * np.sqrt(np.abs(prior) * process.cumsum()[ages])
        # Stated priors may all be off together, by as much as the payments so far suggest.
        paid, developed = self.experience
        used_up = prior[stated] @ developed[stated]
        bias = paid[stated].sum() / used_up - 1 if used_up else 0.0
        shared = bias * self.on_prior * prior * stated
        return divide(np.column_stack([own, noise, shared]), self.level[:, None])

    def _pattern_errors(self) -> tuple[Floats, Floats]:
        """Of the quotas and of the levels, per standard error of each factor (across)."""
        prior, from_paid = self.expectation.prior, self.expectation.from_latest
        # The share paid by age j is 1 / (f_j f_j+1 ...), so d share / d f_k = -share / f_k, k >= j.
        ages = np.arange(self.grid.n_ages)
        error = self.links.growth.standard_error / self.links.factors
        in_pattern = -self.pattern[:, None] * error * (ages[:, None] <= ages[:-1])
        in_developed = in_pattern[self.grid.latest_age]
        # More developed means more volume used up, and so a lower Cape Cod loss ratio.
        in_prior = -from_paid @ (prior[:, None] * in_developed)
        in_level = self.on_developed[:, None] * in_developed + self.on_prior[:, None] * in_prior
        return np.diff(in_pattern, axis=0, prepend=0), in_level

    def _lognormal_levels(self) -> tuple[Floats, Floats]:
        """Loadings and variances of the log levels that give each level its relative variance."""
        relative = (self._errors.level**2).sum(axis=1)
        variance = np.log1p(relative)
        return self._errors.level * np.sqrt(divide(variance, relative))[:, None], variance

    def unskewed_sample(self, rng: np.random.Generator, n: int) -> Floats:
        """X_ij = q_j * drawn level + U_i * error in q_j + e_ij."""
        errors, grid = self._errors, self.grid
        loadings, variance = self._lognormal_levels()
        logs = loadings.astype(np.float32) @ normals(rng, loadings.shape[1], n)
        level = single(self.level)
        factors = normals(rng, grid.n_ages - 1, n)
        levels = level * np.exp(logs - single(variance / 2))
        levels += errors.level_by_factor.astype(np.float32) @ factors
        moved, quotas = errors.quota.astype(np.float32) @ factors, single(self.quotas)
        draws = normals(rng, len(grid.cells[0]), n)
        draws *= single(np.sqrt(errors.cell[grid.cells]))
        for origin, start, stop in origin_spans(grid):
            ahead = slice(start - stop, None)
            draws[start:stop] += quotas[ahead] * levels[origin] + level[origin] * moved[ahead]
        return draws

    def _variances(self) -> dict[str, Floats]:
        """By source: for each origin, then in total."""
        errors, future, reserve = self._errors, self.grid.future, self.reserve
        loadings, _ = self._lognormal_levels()
        levels = np.outer(reserve, reserve) * np.expm1(loadings @ loadings.T)
        pattern = self.level[:, None] * (future @ errors.quota)
        pattern += (future @ self.quotas)[:, None] * errors.level_by_factor
        return {
            "process": np.append(errors.cell.sum(axis=1), errors.cell.sum()),
            "level": np.append(levels.diagonal(), max(levels.sum(), 0)),
            "pattern": (np.vstack([pattern, pattern.sum(axis=0)]) ** 2).sum(axis=1),
        }

    def prediction_error(self) -> PredictionError:
        error = np.sqrt(sum(self._variances().values()))
        return PredictionError(error[:-1], float(error[-1]))

    def next_sd(self) -> Floats:
        errors, (rows, ages) = self._errors, np.nonzero(self.grid.period == 1)
        level = self.mean[rows, ages, None] * errors.level[rows]
        pattern = self.level[rows, None] * errors.quota[ages]
        pattern += self.quotas[ages, None] * errors.level_by_factor[rows]
        return np.sqrt(errors.cell[rows, ages] + (level**2).sum(axis=1) + (pattern**2).sum(axis=1))

    def diagnostics(self) -> Diagnostics:
        errors = {f"{name}_sd": np.sqrt(values) for name, values in self._variances().items()}
        expectation = self.expectation
        return Diagnostics(
            parameters=self.links.parameters(),
            statistics={name: values[-1] for name, values in errors.items()},
            by_origin={name: values[:-1] for name, values in errors.items()}
            | {"prior_ultimate": expectation.prior, "prior_loss_ratio": expectation.loss_ratio},
            residuals=standardised(self._additive_fit())[:, 1:],
            notes=self.links.notes() + expectation.notes,
        )
