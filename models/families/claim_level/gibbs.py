"""The Bayesian route: the Gibbs sampler of Antonio et al. (2006), section 3.2.

The fixed effects have the flat limit of the paper's vague prior. Its conditionals alone crawl
when D is nearly singular, so each sweep starts with a Metropolis step for the variances, and a
draw of the fixed effects, with the random effects integrated out. The posterior is the same.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from ...core.arrays import Floats
from ...numerics.convergence import effective_sample_size, split_r_hat
from ...numerics.draws import stream
from .mixed import MixedFit
from .profiles import Profiles, Solution, transform

_WISHART_FREEDOM, _WISHART_SCALE = 3, 0.01
_GAMMA_SHAPE = _GAMMA_SCALE = 0.01
_PROPOSAL_FREEDOM, _STEP = 4, 1e-3
_BURN_IN_ROUNDS, _SHARE_KEPT = 3, 0.3
_PREDICTIVE_DRAWS = 200
_MAX_R_HAT, _MIN_SAMPLE_SIZE = 1.05, 100


def fit_gibbs(start: MixedFit, chains: int, iterations: int, seed: int) -> MixedFit:
    """Posterior means, from chains that start scattered about the mode nearest to `start`."""
    profiles, burn_in = start.profiles, iterations // 4
    variances = _Variances(start)
    runs = [_sweeps(profiles, variances, stream(seed, "gibbs", str(k))) for k in range(chains)]
    for _ in range(_BURN_IN_ROUNDS):
        visited = [draw for run in runs for draw in islice(run, burn_in // _BURN_IN_ROUNDS)]
        variances.learn(np.array([variances.point(d, variance) for _, d, variance in visited]))
    draws = [draw for run in runs for draw in islice(run, iterations)]
    beta, d, variance = map(np.array, zip(*draws, strict=True))

    def fit(beta: Floats, covariance: Floats, d: Floats, variance: float) -> MixedFit:
        root = np.linalg.cholesky(d / variance)
        return MixedFit(profiles, beta, covariance, root, variance).completed()

    covariance = np.atleast_2d(np.cov(np.asarray(beta, float).T))
    thinned = draws[:: max(len(draws) // _PREDICTIVE_DRAWS, 1)]
    posterior = [fit(draw[0], 0 * covariance, *draw[1:]) for draw in thinned]

    traces = np.column_stack([beta[:, profiles.estimable], d.reshape(len(d), -1), variance])
    traces = traces.reshape(chains, iterations, -1)
    r_hat, size = float(split_r_hat(traces).max()), float(effective_sample_size(traces).min())
    notes = []
    if r_hat > _MAX_R_HAT or size < _MIN_SAMPLE_SIZE:
        notes.append(
            f"The Gibbs sampler has not converged: the largest R-hat is {r_hat:.2f} and the "
            f"smallest effective sample size is {size:.0f}. "
            "Raise options.claim_mixed.iterations."
        )
    return replace(
        fit(beta.mean(axis=0), covariance, d.mean(axis=0), float(variance.mean())),
        statistics={"r_hat": r_hat, "effective_sample_size": size},
        notes=notes,
        posterior=posterior,
    )


class _Variances:
    """The marginal posterior of D and sigma^2, and a Student t to propose from.

    A point is the Cholesky factor of D, with its diagonal in logs, and then log sigma^2.
    """

    def __init__(self, start: MixedFit) -> None:
        from scipy.optimize import approx_fprime, minimize

        self.profiles, size = start.profiles, start.profiles.n_terms
        self._lower, self._diagonal = np.tril_indices(size), np.diag_indices(size)
        self._whiten = np.linalg.inv(self.profiles.basis)

        def cost(point: Floats) -> float:
            return -self._posterior(point)[0]

        near = self.point(start.random_covariance + _WISHART_SCALE * np.eye(size), start.variance)
        self._centre = minimize(cost, near, jac="3-point").x
        hessian = approx_fprime(self._centre, lambda at: approx_fprime(at, cost, _STEP), _STEP)
        curvature, axes = np.linalg.eigh(np.asarray(hessian))
        self._root = axes * curvature.clip(1) ** -0.5 @ axes.T
        self._inverse = np.linalg.inv(self._root)

    def learn(self, points: Floats) -> None:
        """Move the proposal to where the chains went: a mode misleads if D is nearly singular."""
        covariance = np.cov(points.T) + _SHARE_KEPT * self._root @ self._root.T
        self._centre, self._root = points.mean(axis=0), np.linalg.cholesky(covariance)
        self._inverse = np.linalg.inv(self._root)

    def scattered(self, rng: np.random.Generator, scale: float = 2) -> Floats:
        """A normal draw about the centre, `scale` times as wide as the posterior is there."""
        return self._centre + scale * self._root @ rng.standard_normal(len(self._centre))

    def step(self, point: Floats, rng: np.random.Generator) -> tuple[Solution, float]:
        """Stay or jump, and return the least squares there, with sigma."""
        proposal = self.scattered(
            rng, np.sqrt(_PROPOSAL_FREEDOM / rng.chisquare(_PROPOSAL_FREEDOM))
        )
        weight, found = self._weight(point)
        # A proposal far out in the tails can overflow; its posterior is as good as zero.
        with suppress(np.linalg.LinAlgError):
            other_weight, other = self._weight(proposal)
            if np.log(rng.random()) < other_weight - weight:
                point, found = proposal, other
        return found, float(np.exp(point[-1] / 2))

    def point(self, d: Floats, variance: float) -> Floats:
        factor = np.linalg.cholesky(self._whiten @ d @ self._whiten.T)
        factor[self._diagonal] = np.log(factor[self._diagonal])
        return np.append(factor[self._lower], np.log(variance))

    def _weight(self, point: Floats) -> tuple[float, Solution]:
        """Log posterior less log proposal density."""
        log_posterior, found = self._posterior(point)
        distance = np.sum((self._inverse @ (point - self._centre)) ** 2) / _PROPOSAL_FREEDOM
        return log_posterior + (_PROPOSAL_FREEDOM + len(point)) / 2 * np.log1p(distance), found

    def _posterior(self, point: Floats) -> tuple[float, Solution]:
        """Eq. 2.7, with the priors of eq. 3.12 and the Jacobian of the change of variables."""
        profiles, size, variance = self.profiles, self.profiles.n_terms, np.exp(point[-1])
        factor = np.zeros((size, size))
        factor[self._lower] = point[:-1]
        logs = factor[self._diagonal]
        factor[self._diagonal] = np.exp(logs)
        root = profiles.basis @ factor
        found = profiles.solve(root / np.sqrt(variance))
        freedom = profiles.n_observations - len(profiles.estimable)
        deviance = found.log_det_v + found.log_det_information
        deviance += (freedom + 2 * _GAMMA_SHAPE) * point[-1]
        deviance += (found.squares + 2 * _GAMMA_SCALE) / variance
        deviance += _WISHART_SCALE * np.sum(np.linalg.inv(root) ** 2)
        return float(-deviance / 2 - (_WISHART_FREEDOM + np.arange(size)) @ logs), found


def _sweeps(
    profiles: Profiles, variances: _Variances, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats, float]]:
    """Endless draws of beta, D and sigma^2."""
    claim, pattern, size = profiles.fitted, profiles.pattern, profiles.n_terms
    totals, gram = profiles.now.totals[claim, :size], profiles.gram[pattern]
    estimable, point = profiles.estimable, variances.scattered(rng)
    while True:
        found, sd = variances.step(point, rng)
        root = np.linalg.cholesky(found.covariance[np.ix_(estimable, estimable)])
        beta = found.beta
        beta[estimable] += sd * root @ rng.standard_normal(len(estimable))

        # Eq. 3.14.
        prior = profiles.prior(beta, claim)
        effects = transform(found.gain[pattern], totals - transform(gram, prior))
        noise = rng.standard_normal(effects.shape)
        effects += sd * transform(np.linalg.cholesky(found.gain)[pattern], noise)

        # Eq. 3.15, by Bartlett's decomposition.
        bartlett = np.tril(rng.standard_normal((size, size)), -1)
        bartlett += np.diag(rng.chisquare(_WISHART_FREEDOM + len(claim) - np.arange(size)) ** 0.5)
        scale = np.linalg.cholesky(_WISHART_SCALE * np.eye(size) + effects.T @ effects)
        factor = scale @ np.linalg.inv(bartlett).T
        d = factor @ factor.T

        # Eq. 3.16.
        curves = prior + effects
        squares = profiles.squares + (curves * (transform(gram, curves) - 2 * totals)).sum()
        shape = _GAMMA_SHAPE + profiles.n_observations / 2
        variance = float((_GAMMA_SCALE + squares / 2) / rng.gamma(shape))
        point = variances.point(d, variance)
        yield beta, d, variance
