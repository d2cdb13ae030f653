"""The forecast of Bornhuetter-Ferguson and its kin, with errors by the delta method."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Forecast, PredictionError
from ...core.triangle import Triangle
from ...development.cape_cod import experience
from ...development.links import Links, standardised
from ...development.priors import Expectation
from ...development.ratios import Ratios, fit_ratios
from ...numerics.arithmetic import divide
from ...numerics.draws import origin_spans
from ...numerics.sampling import normals, single
from ...numerics.skew import skewed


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


class ExpectedLossForecast(Forecast):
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
        # Each iteration takes level = paid + unpaid share x level. Mack (2000), Theorem 1
        unpaid = 1 - self.pattern[grid.latest_age]
        self.level, self.on_paid, self.on_prior = expectation.prior, 0 * unpaid, unpaid**0
        self.on_developed = 0 * unpaid
        for _ in range(iterations - 1):
            self.on_developed = unpaid * self.on_developed - self.level
            self.level = self.paid + unpaid * self.level
            self.on_paid, self.on_prior = 1 + unpaid * self.on_paid, unpaid * self.on_prior
        self.mean = self.level[:, None] * self.quotas * grid.future

    def _additive_fit(self) -> Ratios:
        """Payments as ratios to the priors."""
        return fit_ratios(self.increments, self.expectation.prior[:, None], self.usable)

    def _dispersion(self) -> tuple[float, Floats]:
        """Relative variance of levels about the priors; process variance per unit of prior."""
        prior, fit = self.expectation.prior, self._additive_fit()
        used = self.usable & (prior != 0)[:, None]
        expected = prior[:, None] * fit.ratio * used
        errors = fit.deviations * np.sqrt(np.abs(prior))[:, None]
        # Only its level makes the errors at different ages of an origin go together.
        together, scale = (
            (values.sum(axis=1) ** 2).sum() - (values**2).sum()
            for values in (errors, np.abs(expected))
        )
        between = max(together / scale, 0.0) if scale > 0 else 0.0
        typical = divide(np.abs(prior) @ used, fit.observations)
        return between, np.maximum(fit.variance - between * fit.ratio**2 * typical, 0)

    @cached_property
    def _errors(self) -> _Errors:
        grid, pattern = self.grid, self.pattern
        prior, stated, from_paid = self.expectation[:3]
        developed = pattern[grid.latest_age]
        between, process = self._dispersion()
        cell = np.abs(self.level)[:, None] * process * grid.future

        # Level = truth + what each origin's own level and its noise to date do to the estimate.
        on_paid = np.diag(self.on_paid) + self.on_prior[:, None] * from_paid
        own = (np.eye(len(prior)) - on_paid * developed) * np.sqrt(between) * prior
        noise = on_paid * np.sqrt(np.abs(prior) * process.cumsum()[grid.latest_age])
        # Stated priors may all be off together, by as much as the payments so far suggest.
        paid, reached = self.experience
        used_up = prior[stated] @ reached[stated]
        bias = paid[stated].sum() / used_up - 1 if used_up else 0.0
        shared = bias * self.on_prior * prior * stated
        level = divide(np.column_stack([own, noise, shared]), self.level[:, None])

        ages = np.arange(grid.n_ages)
        error = self.links.growth.standard_error / self.links.factors
        by_factor = -pattern[:, None] * error * (ages[:, None] <= ages[:-1])
        moved = by_factor[grid.latest_age]
        # More developed means more volume used up, and so a lower loss ratio.
        level_by_factor = self.on_developed[:, None] * moved
        level_by_factor -= self.on_prior[:, None] * (from_paid @ (prior[:, None] * moved))
        return _Errors(cell, level, np.diff(by_factor, axis=0, prepend=0), level_by_factor)

    def _lognormal_levels(self) -> tuple[Floats, Floats]:
        """Loadings and variances of the log levels that give each level its relative variance."""
        relative = (self._errors.level**2).sum(axis=1)
        variance = np.log1p(relative)
        return self._errors.level * np.sqrt(divide(variance, relative))[:, None], variance

    @skewed
    def sample(self, rng: np.random.Generator, n: int) -> Floats:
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
