"""A fitted lognormal mixed model, and its fit by maximum likelihood or REML."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.forecast import Parameter
from ...core.model import Declined
from .profiles import MIN_CLAIMS, Profiles, gains, transform
from .replay import Position

_TERMS = ("intercept", "development", "log_development")
_MAX_SD_RATIOS = (1e3, 30.0)
"""Bounds on a random effect's standard deviation over sigma. The second is for ledgers on which
the search strays so far that rounding swamps the likelihood."""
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
        """Eq. 2.5: each claim's fixed plus predicted random effects, with its gain and Z'Z.

        b = D Z' V^-1 (y - X beta), which is K Z'(y - X beta) with the gain K of `profiles`.
        """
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
    """Maximise eq. 2.7, or eq. 2.6, over D / sigma^2, with beta and sigma^2 profiled out.

    Only claims seen at several ages can tell D from sigma^2. Without them, D is taken as zero.
    """
    likelihood = _Likelihood(profiles, restricted)
    if profiles.n_observations - len(profiles.fitted) >= MIN_CLAIMS:
        for limit in _MAX_SD_RATIOS:
            with suppress(np.linalg.LinAlgError, Declined):
                return likelihood.fit(likelihood.maximum(limit))
    try:
        fit = likelihood.fit(np.zeros(len(likelihood.lower[0])))
    except np.linalg.LinAlgError:
        message = "Its claims' payments cannot tell the origin periods from the development ages."
        raise Declined("unsuitable_data", message) from None
    note = (
        "The claims' histories do not determine the mixed model's random effects, as when each "
        "claim is paid once, so it is fitted without them."
    )
    return replace(fit, notes=[note])


class _Likelihood:
    """A point holds the lower triangle of a square root of D / sigma^2, in the profiles' basis."""

    def __init__(self, profiles: Profiles, restricted: bool) -> None:
        self.profiles, self.restricted = profiles, restricted
        self.lower = np.tril_indices(profiles.n_terms)
        self.freedom = profiles.n_observations - restricted * len(profiles.estimable)

    def deviance(self, point: Floats) -> tuple[float, Floats]:
        """Minus twice the log likelihood per observation, and its gradient.

        With r = y - X beta, V = sigma^2 W, n observations and p fixed effects, eq. 2.7 at its
        best sigma^2 = r' W^-1 r / (n - p) is

            log det W + log det(X' W^-1 X) + (n - p) (1 + log(2 pi sigma^2))

        Eq. 2.6 has no second term, and n in place of n - p.
        """
        profiles, root = self.profiles, self._root(point)
        found, n = profiles.solve(root), profiles.n_observations
        if found.squares <= _EXACT_FIT * n or self.freedom < 1:
            raise Declined("unsuitable_data", "Its claims do not vary about their average curve.")
        variance = found.squares / self.freedom
        value = found.log_det_v + self.restricted * found.log_det_information
        value += self.freedom * (1 + np.log(2 * np.pi * variance))
        slope = 2 * profiles.basis.T @ profiles.gradient(found, variance, self.restricted) @ root
        return value / n, slope[self.lower] / n

    def maximum(self, limit: float) -> Floats:
        from scipy.optimize import minimize

        best = minimize(
            self.deviance,
            np.eye(self.profiles.n_terms)[self.lower],
            jac=True,
            method="L-BFGS-B",
            bounds=[(-limit, limit)] * len(self.lower[0]),
            options={"ftol": 1e-13, "gtol": 1e-8, "maxiter": 300},
        )
        if np.abs(best.jac[np.abs(best.x) < limit]).max(initial=0) > _GRADIENT_TOLERANCE:
            raise Declined("not_converged", "The mixed model's likelihood has no clear maximum.")
        return best.x

    def fit(self, point: Floats) -> MixedFit:
        profiles, root = self.profiles, self._root(point)
        deviance = self.deviance(point)[0] * profiles.n_observations
        found = profiles.solve(root)
        variance = found.squares / self.freedom
        counted = len(point) + 1 + (not self.restricted) * len(profiles.estimable)
        statistics = {"log_likelihood": -deviance / 2, "aic": deviance + 2 * counted}
        covariance = variance * found.covariance
        return MixedFit(profiles, found.beta, covariance, root, variance, statistics).completed()

    def _root(self, point: Floats) -> Floats:
        factor = np.zeros((self.profiles.n_terms,) * 2)
        factor[self.lower] = point
        return self.profiles.basis @ factor
