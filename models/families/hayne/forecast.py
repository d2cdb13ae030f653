"""The forecast of a fitted Hayne model, and its diagnostics."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Parameter, PredictionError
from ...core.model import listed
from ...numerics.arithmetic import divide
from ...numerics.skew import SkewedForecast
from .likelihood import Estimate
from .means import MeanFunction
from .predictive import Predictive


class HayneForecast(SkewedForecast):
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

    def next_sd(self) -> Floats:
        """By the delta method, with the variance's own parameters taken as known."""
        fit, loadings, (rows, ages) = (
            self.estimate,
            self._loadings(),
            np.nonzero(self.grid.period == 1),
        )
        errors = fit.pattern[ages, None] * loadings[rows]
        errors += fit.level[rows, None] * loadings[self.grid.n_origins + ages]
        estimation = ((self.exposure[rows] * errors) ** 2).sum(axis=1)
        return np.sqrt(estimation + self.process_variance[rows, ages])

    def prediction_error(self) -> PredictionError:
        if self.process_only:
            variance = self.process_variance.sum(axis=1)
            return PredictionError(np.sqrt(variance), float(np.sqrt(variance.sum())))
        error = np.sqrt(self._predictive.variances())
        return PredictionError(error[:-1], float(error[-1]))

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        """The process alone is the paper's normal law, and is left symmetric."""
        return self.unskewed_sample(rng, n) if self.process_only else super().sample(rng, n)

    def unskewed_sample(self, rng: np.random.Generator, n: int) -> Floats:
        return self._predictive.sample(rng, n)

    @cached_property
    def _predictive(self) -> Predictive:
        return Predictive(self.function, self.estimate, self._loadings())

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
            origins = listed(self.grid.label(i) for i in borrowing)
            notes.append(f"No cell is usable, so the average level is taken, for {origins}.")
        if self.process_only:
            notes.append("Its range leaves out the uncertainty of the parameters.")
        return notes
