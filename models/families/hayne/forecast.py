"""The predictive distribution of a fitted Hayne model, and its diagnostics.

Hayne (2013) draws (theta, kappa, p) from a normal law, whose covariance is the inverse of the
information in eq. 3.13. Given them, a future payment is normal, as in eq. 3.10:

    W_i * (g_ij + sqrt(exp(kappa) (g_ij^2)^p / W_i) * z),    g_ij = level_i * pattern_j

In the code g is in units of a typical cell's size c, and `log_variance`, which is
kappa + p log(c^2), stands for kappa. Where payments can be zero, a floor is added to g^2.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Forecast, Parameter, PredictionError
from ...core.model import listed
from ...numerics.arithmetic import divide
from ...numerics.sampling import normals
from ...numerics.skew import skewed
from .likelihood import Estimate
from .means import MeanFunction

_MOST_POWER = 1.25
"""A drawn p is kept from 0 to this; beyond it, a large cell's variance would explode."""


class _Recipe(NamedTuple):
    """What drawing needs, in single precision. Means are in typical cells; columns are by cell."""

    loadings: Floats
    """From standard normals to the errors in the factors, the log variance and p."""
    shift: Floats
    stretch: Floats
    """With `shift`, what gives a drawn g the fitted mean and the delta method's variance."""
    mean: Floats
    """The fitted g / c."""
    floor: Floats
    volume: Floats
    """W c, which turns a draw into money."""
    deviation: Floats
    """sqrt(exp(log_variance) / W) / c."""


class HayneForecast(Forecast):
    def __init__(self, function: MeanFunction, estimate: Estimate, process_only: bool) -> None:
        self.function, self.estimate, self.process_only = function, estimate, process_only
        self.grid = function.data.grid
        self.exposure = function.data.exposure[:, None]
        self.average = np.where(self.exposure > 0, estimate.level[:, None] * estimate.pattern, 0)
        self.mean = np.where(self.grid.future, self.exposure * self.average, 0)

    def __reduce__(self) -> tuple[type[HayneForecast], tuple[Any, ...]]:
        return HayneForecast, (self.function, self.estimate, self.process_only)

    @property
    def unit_variance(self) -> Floats:
        """W times the process variance of A, in every cell."""
        log_variance, power = self.estimate.parameters[-2:]
        square = (self.average**2 + self.estimate.floor) / self.estimate.typical**2
        return np.exp(log_variance) * square**power

    @property
    def process_variance(self) -> Floats:
        """Of each future payment. Hayne (2013), eq. 3.10."""
        return np.where(self.grid.future, self.exposure * self.unit_variance, 0)

    def linearised_sd(self) -> float:
        """Of the total reserve, with the uncertainty of theta by the delta method.

        Its variance is s' I^-1 s plus the process variance, where s = d reserve / d theta.
        """
        fit, exposure = self.estimate, self.exposure * self.grid.future
        slope = np.concatenate([exposure @ fit.pattern, fit.level @ exposure]) @ fit.jacobian
        estimation = slope @ fit.root[:-2]
        return float(np.sqrt(estimation @ estimation + self.process_variance.sum()))

    def prediction_error(self) -> PredictionError | None:
        if not self.process_only:
            return None
        variance = self.process_variance.sum(axis=1)
        return PredictionError(np.sqrt(variance), float(np.sqrt(variance.sum())))

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        """The process alone is the paper's normal law, and is left symmetric."""
        sample = HayneForecast._simulate
        return (sample if self.process_only else skewed(sample))(self, rng, n)

    def _simulate(self, rng: np.random.Generator, n: int) -> Floats:
        """Theta, kappa and p jointly normal; then each cell normal, given them."""
        recipe, (rows, columns), m = self._recipe, self.grid.cells, self.grid.n_origins
        noise = normals(rng, len(rows) + recipe.loadings.shape[1], n)
        errors = recipe.loadings @ noise[len(rows) :]
        mean = errors[m + columns]
        if self.function.positive:
            # g = fitted g * exp(stretch * (error in log level + error in log pattern) + shift)
            mean += errors[rows]
            mean *= recipe.stretch
            mean += recipe.shift
            np.exp(mean, out=mean)
            mean *= recipe.mean
        else:
            # g = (shift + stretch * error in pattern) * exp(error in log level)
            mean *= recipe.stretch
            mean += recipe.shift
            mean *= np.exp(errors[:m])[rows]

        # In place: volume * (g + deviation * exp(error in log_variance / 2) (g^2 + floor)^(p/2) z)
        power = (errors[-1] + np.float32(self.estimate.parameters[-1])).clip(0, _MOST_POWER)
        draws = mean * mean
        draws += recipe.floor
        np.log(draws, out=draws)
        draws *= power / 2
        draws += errors[-2] / 2
        np.exp(draws, out=draws)
        draws *= recipe.deviation
        draws *= noise[: len(rows)]
        draws += mean
        draws *= recipe.volume
        return draws

    @cached_property
    def _recipe(self) -> _Recipe:
        """An exponential of drawn parameters has a biased mean and, on thin data, a wild tail.

        So each is given the fitted value as its mean and the delta method's variance.
        """
        fit, (rows, columns), m = self.estimate, self.grid.cells, self.grid.n_origins
        positive = self.function.positive
        factors = np.concatenate([fit.level, fit.pattern])
        loadings = self._loadings()
        logged = slice(len(factors) if positive else m)
        loadings[logged] *= divide(1, factors)[logged, None]
        mean = self.average[rows, columns] / fit.typical
        if positive:
            # If log g has variance v, then exp(stretch * error + shift) has mean 1 and variance v.
            covariance = loadings @ loadings.T
            own = covariance.diagonal()
            variance = own[rows] + own[m + columns] + 2 * covariance[rows, m + columns]
            stretch = _tamed(variance)
            shift = -variance * stretch**2 / 2
        else:
            # For normal errors u and e, E[(a + e) exp(u)] = (a + cov(e, u)) exp(var(u) / 2).
            loadings[m:-2] /= (largest := np.abs(fit.pattern).max())
            loadings[:m] *= _tamed((loadings[:m] ** 2).sum(axis=1))[:, None]
            covariance = loadings[:m] @ loadings.T
            unbias = np.exp(-covariance.diagonal() / 2)[rows]
            stretch = unbias * fit.level[rows] * largest / fit.typical
            shift = unbias * mean - stretch * covariance[rows, m + columns]
        exposure = self.exposure[rows, 0]
        deviation = np.sqrt(divide(np.exp(fit.parameters[-2]), exposure))
        floor = fit.floor[columns] / fit.typical**2
        by_cell = [shift, stretch, mean, floor, exposure * fit.typical, deviation / fit.typical]
        return _Recipe(loadings.astype(np.float32), *np.array(by_cell, np.float32)[:, :, None])

    def _loadings(self) -> Floats:
        """Errors in the levels, the pattern, the log variance and p, per standard normal."""
        fit, borrowing = self.estimate, self.function.borrowing
        loadings = np.concatenate([fit.jacobian @ fit.root[:-2], fit.root[-2:]])
        if borrowing.any():
            # A borrowed level is as uncertain as the fitted ones are varied.
            varied = fit.level[self.function.data.seen.any(axis=1)].std()
            own = np.eye(len(loadings))[:, np.flatnonzero(borrowing)]
            loadings = np.hstack([loadings, varied * own])
        return loadings[:, :0] if self.process_only else loadings

    def diagnostics(self) -> Diagnostics:
        data, soon = self.function.data, self.grid.period == 1
        variance = np.where(data.seen, divide(self.unit_variance, self.exposure), np.nan)
        residuals = (data.values - self.average) / np.sqrt(variance)
        deviance = float(np.nansum(np.log(2 * np.pi * variance) + residuals**2))
        statistics = {
            "aic": deviance + 2 * len(self.estimate.parameters),
            "log_likelihood": -deviance / 2,
            "cells": float(data.seen.sum()),
        }
        process = self.process_variance
        by_origin = {"exposure": data.exposure}
        for name, cells in (("process_sd", process), ("next_process_sd", process * soon)):
            by_origin[name] = np.sqrt(cells.sum(axis=1))
            statistics[name] = float(np.sqrt(cells.sum()))
        return Diagnostics(self._parameters(), statistics, by_origin, residuals, self._notes())

    def _parameters(self) -> list[Parameter]:
        fit = self.estimate
        theta, (log_variance, power) = fit.parameters[:-2], fit.parameters[-2:]
        log_square = 2 * np.log(fit.typical)  # kappa = log_variance - p log(c^2)
        published = self.function.published(theta)
        names = [*(f"theta_{k + 1}" for k in range(len(published))), "kappa", "p"]
        values = [*published, log_variance - power * log_square, power]
        by_theta = self.function.published_jacobian(theta) @ fit.root[:-2]
        root = np.vstack([by_theta, fit.root[-2] - log_square * fit.root[-1], fit.root[-1]])
        errors = np.linalg.norm(root, axis=1)
        return [
            Parameter(*row) for row in zip(names, map(float, values), errors.tolist(), strict=True)
        ]

    def _notes(self) -> list[str]:
        notes = list(self.function.data.notes)
        if not 0 <= self.estimate.parameters[-1] <= 1:
            notes.append("The variance power p would go beyond 0 to 1, and is held near the limit.")
        if (borrowing := np.flatnonzero(self.function.borrowing)).size:
            origins = listed(self.grid.origins[i] for i in borrowing)
            notes.append(f"No cell is usable, so the average level is taken, for {origins}.")
        if self.process_only:
            notes.append("Its range leaves out the uncertainty of the parameters.")
        return notes


def _tamed(variance: Floats) -> Floats:
    """The multiple of a normal with this variance whose exponential has it as its squared CV."""
    variance = np.maximum(variance, np.finfo(float).eps)
    return np.sqrt(np.log1p(variance) / variance)
