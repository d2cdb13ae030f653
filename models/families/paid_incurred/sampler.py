"""Sampling the posterior of the full Bayesian paid-incurred chain (the paper's eq. 5.1).

The step means integrate out exactly. What is left is a product of one density for each standard
deviation, and the density of the latest gaps, which ties them together. Metropolis-Hastings
proposes some of the standard deviations afresh, from densities that it learns in the warm-up.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats, Ints
from .chain import Chain
from .posterior import by_step

_LOG_RATIOS = np.linspace(-12, 8, 2001)
"""The values that a standard deviation may take, as logs of its ratio to the prior mean."""
_ACCEPTANCE = 0.35
_WARM_UP_ROUNDS = 4


def _own_log_densities(chain: Chain, cv: float) -> Floats:
    """Steps by `_LOG_RATIOS`: the gamma prior times the likelihood of the step's own ratios."""
    evidence, prior = chain.evidence, chain.prior
    densities = np.tile((_LOG_RATIOS - np.exp(_LOG_RATIOS)) / cv**2, (len(chain.variance), 1))
    for step in np.flatnonzero(chain.variance * evidence.count):
        variance = chain.variance[step] * np.exp(2 * _LOG_RATIOS)
        n, precision = evidence.count[step], prior.precision[step]
        weight = n + precision * variance
        surprise = n * precision * (evidence.mean[step] - prior.mean[step]) ** 2 / weight
        # The plug-in variance is the sample's, but stays above zero if all ratios are alike.
        within = (n - 1) * (np.log(variance) + evidence.variance[step] / variance)
        densities[step] -= (within + np.log(weight) + surprise) / 2
    return densities - densities.max(axis=1, keepdims=True)


def _proposal(centre: Floats, width: Floats) -> Floats:
    """Student's t on 4 degrees of freedom for each step: its tails outweigh the posterior's."""
    places = np.arange(len(_LOG_RATIOS))
    mass = (1 + ((places - centre[:, None]) / np.maximum(width, 1)[:, None]) ** 2 / 4) ** -2.5
    return mass / mass.sum(axis=1, keepdims=True)


def _draw(proposal: Floats, rng: np.random.Generator, shape: tuple[int, ...]) -> Ints:
    """Places in `_LOG_RATIOS`, with a last axis for the steps."""
    return np.stack([rng.choice(len(mass), shape, p=mass) for mass in proposal], axis=-1)


class Posterior:
    """Variances are shaped (draws, steps) throughout."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.design = chain.diagonal.design[chain.informative]
        self.gap = chain.diagonal.gap[chain.informative]
        self._ahead = np.abs(self.design).T
        self._origins = np.arange(len(self.gap))
        self._older = np.minimum.outer(self._origins, self._origins)

    def _gap_covariance(self, variance: Floats, spread: Floats) -> Floats:
        # Two origins share the steps that are ahead of the older one.
        covariance = (spread @ self._ahead)[:, self._older]
        covariance[:, self._origins, self._origins] += variance @ self._ahead
        return covariance

    def _log_density_of_gaps(self, variance: Floats) -> Floats:
        mean, spread = by_step(self.chain.evidence, self.chain.prior, variance)
        n = len(self.gap)
        # Bordering with the residuals leaves them whitened in the last row of the Cholesky factor.
        bordered = np.full((len(variance), n + 1, n + 1), 1e300)
        bordered[:, :n, :n] = self._gap_covariance(variance, spread)
        bordered[:, n, :n] = self.gap - mean @ self.design.T
        root = np.linalg.cholesky(bordered)
        pivots = root[:, self._origins, self._origins]
        return -(np.log(pivots) + root[:, n, :n] ** 2 / 2).sum(axis=1)

    def _variances_at(self, places: Ints) -> Floats:
        return self.chain.variance * np.exp(2 * _LOG_RATIOS[places])

    def _run(
        self,
        own: Floats,
        proposal: Floats,
        refresh: float,
        current: Ints,
        iterations: int,
        rng: np.random.Generator,
    ) -> tuple[Ints, float]:
        """Iterations that each propose a share `refresh` of the steps, and the share accepted."""
        excess, steps = own - np.log(proposal), np.arange(len(own))

        def log_weight(places: Ints) -> Floats:
            of_gaps = self._log_density_of_gaps(self._variances_at(places))
            return of_gaps + excess[steps, places].sum(axis=1)

        trace = _draw(proposal, rng, (iterations, len(current)))
        weight, accepted = log_weight(current), 0
        for t, fresh in enumerate(trace):
            candidate = np.where(rng.random(current.shape) < refresh, fresh, current)
            proposed = log_weight(candidate)
            accept = rng.standard_exponential(len(current)) > weight - proposed
            current = trace[t] = np.where(accept[:, None], candidate, current)
            weight = np.where(accept, proposed, weight)
            accepted += int(np.count_nonzero(accept))
        return trace, accepted / (iterations * len(current))

    def variances(
        self, cv: float, rng: np.random.Generator, chains: int, iterations: int
    ) -> tuple[Floats, float]:
        """Draws shaped (chains, iterations, steps), after a warm-up; and the share accepted."""
        own = _own_log_densities(self.chain, cv)
        mass, places = np.exp(own), np.arange(len(_LOG_RATIOS))
        mass /= mass.sum(axis=1, keepdims=True)
        centre = mass @ places
        width = np.sqrt((mass * (places - centre[:, None]) ** 2).sum(axis=1))
        proposal, refresh = _proposal(centre, width), min(4 / len(own), 1)
        trace = _draw(proposal, rng, (1, chains))
        for _ in range(_WARM_UP_ROUNDS):
            length = iterations // (2 * _WARM_UP_ROUNDS)
            trace, accepted = self._run(own, proposal, refresh, trace[-1], length, rng)
            proposal = _proposal(
                trace.mean(axis=(0, 1)), 0.6 * trace.std(axis=(0, 1)) + 0.25 * width
            )
            refresh = min(max(refresh * accepted / _ACCEPTANCE, 1 / len(own)), 1)
        trace, accepted = self._run(own, proposal, refresh, trace[-1], iterations, rng)
        return self._variances_at(trace.swapaxes(0, 1)), accepted

    def means(self, variance: Floats, rng: np.random.Generator) -> Floats:
        """One draw of the step means for each of the variances (Theorem 3.4)."""
        mean, spread = by_step(self.chain.evidence, self.chain.prior, variance)
        drawn = mean + np.sqrt(spread) * rng.standard_normal(mean.shape)
        noise = np.sqrt(variance @ self._ahead) * rng.standard_normal((len(mean), len(self.gap)))
        residual = self.gap - drawn @ self.design.T - noise
        pull = np.linalg.solve(self._gap_covariance(variance, spread), residual[..., None])
        return drawn + spread * (pull[..., 0] @ self.design)
