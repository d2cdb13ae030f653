"""The reserve of a credibility model, its prediction error and its draws."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Parameter, PredictionError
from ...numerics.sampling import normals
from ...numerics.skew import SkewedForecast
from . import variances
from .effects import Effects

_PATTERN_NOTE = (
    "Its error includes that of the estimated pattern. The paper's, which does not, is "
    "rmsep_known_pattern in the statistics; the option known_pattern publishes that instead."
)


class CredibilityForecast(SkewedForecast):
    """The paper fixes two moments only. The draws start from normal terms in its eq. 6:

    X_ij = a_i gamma_j (eta_i + zeta_i+j) + sqrt(a_i gamma_j) sigma epsilon_ij
    """

    def __init__(self, effects: Effects, estimated_pattern: bool, notes: tuple[str, ...]) -> None:
        self.effects, self.estimated_pattern, self.notes = effects, estimated_pattern, notes
        ratios = effects.ratios
        self.grid = ratios.grid
        self.volumes = self.grid.future * ratios.priors[:, None]
        self.expected = self.volumes * ratios.quotas
        self.mean = self.expected * effects.origin[:, None]  # eq. 8
        self.process_variance = effects.components.sigma**2 * self.volumes * ratios.movement

    def __reduce__(self) -> tuple[type[CredibilityForecast], tuple[Any, ...]]:
        return CredibilityForecast, (self.effects, self.estimated_pattern, self.notes)

    @cached_property
    def _errors(self) -> tuple[Floats, Floats, Floats]:
        return self.effects.errors(self.estimated_pattern)

    @cached_property
    def _recipe(self) -> tuple[Floats, Floats]:
        """Loadings for eta and the quotas, and columns by cell, in single precision."""
        loadings = np.vstack(self._errors[:2])
        per_quota = self.volumes * self.effects.origin[:, None]
        cells = np.array([self.mean, np.sqrt(self.process_variance), self.expected, per_quota])
        by_cell = cells[:, *self.grid.cells, None].astype(np.float32)
        return loadings.astype(np.float32), by_cell

    def unskewed_sample(self, rng: np.random.Generator, n: int) -> Floats:
        loadings, (mean, deviation, per_effect, per_quota) = self._recipe
        rows, columns = self.grid.cells
        chi, periods = self.effects.components.chi, self.grid.period[rows, columns] - 1
        cells, shared = len(rows), len(rows) + loadings.shape[1]
        noise = normals(rng, shared + (int(periods.max(initial=0)) + 1 if chi else 0), n)
        errors = loadings @ noise[cells:shared]
        # Eq. 6, with the errors in eta and the quotas.
        draws = errors[rows]
        if chi:
            draws += (np.float32(chi) * noise[shared:])[periods]
        draws *= per_effect
        if self.estimated_pattern:
            draws += errors[self.grid.n_origins + columns] * per_quota
        noise[:cells] *= deviation
        draws += noise[:cells]
        draws += mean
        return draws

    def prediction_error(self) -> PredictionError:
        return self._rmsep(*self._errors[:2])

    def next_sd(self) -> Floats:
        (in_origin, in_quota, _), (rows, ages) = self._errors, np.nonzero(self.grid.period == 1)
        expected, per_quota = self.expected[rows, ages], self.volumes[rows, ages]
        estimation = expected[:, None] * in_origin[rows]
        estimation += (per_quota * self.effects.origin[rows])[:, None] * in_quota[ages]
        own = (self.effects.components.chi * expected) ** 2 + self.process_variance[rows, ages]
        return np.sqrt((estimation**2).sum(axis=1) + own)

    def _rmsep(self, in_origin: Floats, in_quota: Floats) -> PredictionError:
        """Theorems 6.1 to 6.3, when the quotas have no error."""
        effects, future = self.effects, self.grid.future
        estimation = self.expected.sum(axis=1)[:, None] * in_origin
        estimation += (self.volumes * effects.origin[:, None]) @ in_quota
        diagonal = effects.components.chi * self.expected
        by_period = np.bincount(self.grid.period[future], diagonal[future])
        by_origin = (estimation**2).sum(axis=1) + (diagonal**2 + self.process_variance).sum(axis=1)
        total = (estimation.sum(axis=0) ** 2).sum() + by_period @ by_period
        return PredictionError(
            np.sqrt(by_origin), float(np.sqrt(total + self.process_variance.sum()))
        )

    def diagnostics(self) -> Diagnostics:
        effects, ratios = self.effects, self.effects.ratios
        in_origin, in_quota, in_mu0 = self._errors
        paper = self._rmsep(*effects.errors(estimated_pattern=False)[:2])
        tau, chi, sigma, notes = effects.components
        mu0_error = float(np.linalg.norm(in_mu0)) if effects.homogeneous else None
        parameters = [
            Parameter("mu0", effects.mu0, mu0_error),
            Parameter("tau", tau),
            Parameter("chi", chi),
            Parameter("sigma", sigma),
        ]
        quota_errors = np.linalg.norm(in_quota, axis=1).tolist()
        for age, quota, error in zip(self.grid.ages, ratios.quotas, quota_errors, strict=True):
            parameters.append(Parameter(f"quota_{age}", float(quota), error or None))
        for diagonal, effect in enumerate(effects.diagonal.tolist() if chi else ()):
            end = self.grid.period_end(diagonal - self.grid.latest_diagonal)
            parameters.append(Parameter(f"diagonal_{end}", effect))

        unpaid = self.expected.sum(axis=1)
        parts = {  # eq. 36
            "projective_reserve": unpaid * effects.experience,
            "allocative_reserve": unpaid * effects.mu0,
        }
        origins, diagonals = variances.by_origin(ratios), variances.by_diagonal(ratios)
        statistics = {name: float(part.sum()) for name, part in parts.items()} | {
            "rmsep_known_pattern": paper.total,
            "herfindahl_origins": origins.concentration,
            "herfindahl_diagonals": diagonals.concentration,
            "herfindahl_within_origins": origins.concentration_within,
            "herfindahl_within_diagonals": diagonals.concentration_within,
        }
        by_origin = parts | {
            "rmsep_known_pattern": paper.by_origin,
            "prior_ultimate": ratios.priors,
            "credibility": effects.credibility,
            "origin_effect": effects.origin,
            "origin_effect_error": np.linalg.norm(in_origin, axis=1),
        }
        notes = (*self.notes, *notes, *[_PATTERN_NOTE] * self.estimated_pattern)
        return Diagnostics(parameters, statistics, by_origin, self._residuals(), notes)

    def _residuals(self) -> Floats:
        """Of the process alone: what is left after the origin and diagonal effects."""
        effects, ratios = self.effects, self.effects.ratios
        fitted = effects.origin[:, None] + effects.diagonal.take(self.grid.diagonal, mode="clip")
        scale = np.sign(ratios.quotas) * np.sqrt(ratios.weights) / effects.components.sigma
        return np.where(ratios.weights > 0, (ratios.values - fitted) * scale, np.nan)
