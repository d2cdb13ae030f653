"""The Bayesian route: the Gibbs sampler of Antonio et al. (2006), section 3.2.

The fixed effects have the flat limit of the paper's vague prior, and are drawn with the random
effects integrated out. The posterior is the same, and the chains mix far better.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ..arrays import Floats
from ..convergence import effective_sample_size, split_r_hat
from ..draws import stream
from .mixed import MixedFit
from .profiles import Profiles, transform

_WISHART_FREEDOM, _WISHART_SCALE = 3, 0.01
_GAMMA_SHAPE = _GAMMA_SCALE = 0.01
_PREDICTIVE_DRAWS = 200
_MAX_R_HAT, _MIN_SAMPLE_SIZE = 1.05, 100


def fit_gibbs(start: MixedFit, chains: int, iterations: int, seed: int) -> MixedFit:
    """Posterior means, from chains whose variances start scattered about those of `start`."""
    profiles, burn_in = start.profiles, iterations // 4
    draws = []
    for chain in range(chains):
        rng = stream(seed, "gibbs", str(chain))
        scatter = rng.lognormal(0, 0.5, 2)
        d = scatter[0] * start.random_covariance + _WISHART_SCALE * np.eye(profiles.n_terms)
        sweeps = _sweeps(profiles, d, scatter[1] * start.variance, rng)
        draws += islice(sweeps, burn_in, burn_in + iterations)
    beta, d, variance = map(np.array, zip(*draws, strict=True))

    def fit(beta: Floats, covariance: Floats, d: Floats, variance: float) -> MixedFit:
        root = np.linalg.cholesky(d / variance)
        return MixedFit(profiles, beta, covariance, root, variance).completed()

    covariance = np.atleast_2d(np.cov(beta.T))
    thinned = draws[:: max(len(draws) // _PREDICTIVE_DRAWS, 1)]
    posterior = [fit(draw[0], 0 * covariance, *draw[1:]) for draw in thinned]

    traces = np.column_stack([beta[:, profiles.estimable], d.reshape(len(d), -1), variance])
    traces = traces.reshape(chains, iterations, -1)
    r_hat, size = float(split_r_hat(traces).max()), float(effective_sample_size(traces).min())
    notes = []
    if r_hat > _MAX_R_HAT or size < _MIN_SAMPLE_SIZE:
        notes.append(
            f"The Gibbs sampler has not converged: the largest R-hat is {r_hat:.2f} and the "
            f"smallest effective sample size is {size:.0f}. Raise `iterations`."
        )
    return replace(
        fit(beta.mean(axis=0), covariance, d.mean(axis=0), float(variance.mean())),
        statistics={"r_hat": r_hat, "effective_sample_size": size},
        notes=notes,
        posterior=posterior,
    )


def _sweeps(
    profiles: Profiles, d: Floats, variance: float, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats, float]]:
    """Endless draws of beta, D and sigma^2."""
    claim, pattern, size = profiles.fitted, profiles.pattern, profiles.n_terms
    totals, gram = profiles.now.totals[claim, :size], profiles.gram[pattern]
    estimable = profiles.estimable
    while True:
        found, sd = profiles.solve(np.linalg.cholesky(d / variance)), np.sqrt(variance)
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
        yield beta, d, variance
