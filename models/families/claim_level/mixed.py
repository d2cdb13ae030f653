"""A fitted lognormal mixed model, and its fit by maximum likelihood or REML."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.forecast import Parameter
from ...core.model import Declined
from .claims import Position
from .profiles import Profiles, gains, transform

_TERMS = ("intercept", "development", "log_development")
_MAX_SD_RATIO = 1e3
_EXACT_FIT = 1e-10
_GRADIENT_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class MixedFit:
    """Antonio et al. (2006), eq. 3.5, with amounts in the claims' unit."""

    profiles: Profiles
    beta: Floats
    covariance: Floats
    """Of the estimate of `beta`."""
    root: Floats
    """A square root of D / sigma^2."""
    variance: float
    """sigma^2."""
    statistics: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()
    posterior: Sequence[MixedFit] = ()
    """Draws of the parameters, from the Gibbs sampler."""

    @property
    def random_covariance(self) -> Floats:
        return self.variance * self.root @ self.root.T

    def curves(self, now: Position, claim: Ints) -> tuple[Floats, Floats, Floats]:
        """Eq. 2.5: each claim's fixed plus predicted random effects, with its gain and Z'Z."""
        profiles = self.profiles
        span = profiles.claims.grid.n_ages + 1
        # A claim with nothing paid has an empty pattern, and so the curve of the average claim.
        keys = np.maximum(now.first[claim], 0) * span + now.last[claim] + 1
        patterns, pattern = np.unique(keys, return_inverse=True)
        gram = profiles.gram_between(patterns // span, patterns % span - 1)
        gain, gram = gains(gram, self.root)[0][pattern], gram[pattern]
        prior = profiles.prior(self.beta, claim)
        surprise = now.totals[claim, : profiles.n_terms] - transform(gram, prior)
        return prior + transform(gain, surprise), gain, gram

    def completed(self) -> MixedFit:
        """An origin with no payments takes the others' trend, with their scatter about it."""
        profiles = self.profiles
        seen, origins = profiles.seen, np.arange(len(profiles.seen))
        weights = np.bincount(profiles.claims.origin[profiles.fitted], minlength=len(origins))
        time = origins - np.average(origins, weights=weights)
        line = np.tile(weights / weights.sum(), (len(origins), 1))
        if seen.sum() > 2:
            line += np.outer(time, weights * time) / (weights @ time**2)
        empty, effects = origins[~seen], self.beta[origins]
        extension = np.eye(len(self.beta))
        extension[empty, : len(origins)] = line[empty]
        covariance = extension @ self.covariance @ extension.T
        covariance[empty, empty] += np.mean((effects - line @ effects)[seen] ** 2)
        return replace(self, beta=extension @ self.beta, covariance=covariance)

    def parameters(self) -> list[Parameter]:
        profiles = self.profiles
        origins = profiles.claims.grid.origins
        terms = _TERMS[: profiles.n_terms]
        names = [*(f"origin {day}" for day in origins), *profiles.covariates.names, *terms[1:]]
        beta = self.beta + np.log(profiles.claims.unit) * (np.arange(len(names)) < len(origins))
        errors = np.sqrt(self.covariance.diagonal())
        found = list(map(Parameter, names, beta.tolist(), errors.tolist()))
        for a, b in combinations_with_replacement(range(len(terms)), 2):
            name = f"var({terms[a]})" if a == b else f"cov({terms[a]}, {terms[b]})"
            found.append(Parameter(name, float(self.random_covariance[a, b])))
        return [*found, Parameter("var(residual)", self.variance)]


def fit_likelihood(profiles: Profiles, restricted: bool = True) -> MixedFit:
    """Maximise eq. 2.7, or eq. 2.6, over D / sigma^2, with beta and sigma^2 profiled out."""
    from scipy.optimize import minimize

    n, size = profiles.n_observations, profiles.n_terms
    freedom = n - restricted * len(profiles.estimable)
    lower = np.tril_indices(size)
    basis = profiles.basis

    def root_of(values: Floats) -> Floats:
        factor = np.zeros((size, size))
        factor[lower] = values
        return basis @ factor

    def deviance(values: Floats) -> tuple[float, Floats]:
        root = root_of(values)
        found = profiles.solve(root)
        if found.squares <= _EXACT_FIT * n or freedom < 1:
            raise Declined("unsuitable_data", "Its claims do not vary about their average curve.")
        variance = found.squares / freedom
        value = found.log_det_v + restricted * found.log_det_information
        value += freedom * (1 + np.log(2 * np.pi * variance))
        slope = 2 * basis.T @ profiles.gradient(found, variance, restricted) @ root
        return value / n, slope[lower] / n

    try:
        best = minimize(
            deviance,
            np.eye(size)[lower],
            jac=True,
            method="L-BFGS-B",
            bounds=[(-_MAX_SD_RATIO, _MAX_SD_RATIO)] * len(lower[0]),
            options={"ftol": 1e-13, "gtol": 1e-8, "maxiter": 300},
        )
    except np.linalg.LinAlgError:
        message = "Its claims' payments cannot tell the origin periods from the development ages."
        raise Declined("unsuitable_data", message) from None
    if np.abs(best.jac[np.abs(best.x) < _MAX_SD_RATIO]).max(initial=0) > _GRADIENT_TOLERANCE:
        raise Declined("not_converged", "The mixed model's likelihood has no clear maximum.")

    root = root_of(best.x)
    found = profiles.solve(root)
    variance = found.squares / freedom
    counted = len(lower[0]) + 1 + (not restricted) * len(profiles.estimable)
    statistics = {"log_likelihood": -best.fun * n / 2, "aic": best.fun * n + 2 * counted}
    fit = MixedFit(profiles, found.beta, variance * found.covariance, root, variance, statistics)
    return fit.completed()
