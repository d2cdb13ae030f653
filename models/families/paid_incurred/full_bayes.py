"""The full Bayesian paid-incurred chain, whose standard deviations are uncertain too."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Forecast, PredictionError
from ...core.grid import Grid
from ...numerics.convergence import effective_sample_size, split_r_hat
from ...numerics.draws import stream
from ...numerics.skew import SkewedForecast
from .chain import Chain
from .forecast import check_spread, reserve_error
from .paths import Start, running_total, shares
from .plug_in import PaidIncurredChain
from .review import Review
from .sampler import Posterior

_KEPT = 2000
"""About this many posterior draws, evenly spaced along the chains, make the forecast."""
_MAX_R_HAT = 1.05
_MIN_EFFECTIVE = 200


@dataclass(eq=False, repr=False)
class MixtureForecast(SkewedForecast):
    """An equal mixture of chains with known parameters, which run across each array."""

    start: Start
    link: Floats
    miss: Floats
    variance: Floats
    slack: Floats
    review: Review
    statistics: dict[str, float]
    chains: int
    grid: Grid = field(init=False)
    mean: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.grid = self.start.grid
        growth, spread = np.zeros((2, *self.grid.shape))
        for origin in np.flatnonzero(self.start.live).tolist():
            log_mean, process = self._moments(origin)
            growth[origin] = np.expm1(log_mean).mean(axis=1)
            # The variance of the lognormal that has the mixture's first two moments.
            second = np.exp(2 * log_mean + process).mean(axis=1)
            spread[origin] = np.log(second) - 2 * np.log1p(growth[origin])
        check_spread(self.grid, spread)
        self.mean = self.start.payments(growth)

    def _moments(self, origin: int) -> tuple[Floats, Floats]:
        """By age and component: the log of expected growth in paid, and the variance of its log."""
        ahead = self.grid.future[origin, 1:, None]
        so_far = running_total(self.variance * ahead)
        share, process = shares(so_far, so_far[-1] + self.slack[origin])
        return running_total(self.link * ahead) + share * self.miss[origin] + process / 2, process

    def unskewed_sample(self, rng: np.random.Generator, n: int) -> Floats:
        picks = rng.integers(self.link.shape[1], size=n)
        parts = (self.link, self.miss, self.variance, self.slack)
        return self.start.walk(rng, *(part[:, picks] for part in parts))

    def _ultimates(self) -> tuple[Floats, Floats]:
        """By origin and component: the mean and the process variance."""
        ultimate, process = np.zeros_like(self.miss), np.zeros_like(self.miss)
        for origin in np.flatnonzero(self.start.live).tolist():
            log_mean, spread = self._moments(origin)
            ultimate[origin] = self.start.base[origin] * np.exp(log_mean[-1])
            process[origin] = ultimate[origin] ** 2 * np.expm1(spread[-1])
        return ultimate, process

    def prediction_error(self) -> PredictionError:
        ultimate, process = self._ultimates()
        return reserve_error(np.cov(ultimate, ddof=0) + np.diag(process.mean(axis=1)))

    def diagnostics(self) -> Diagnostics:
        found = self.review.diagnostics()
        notes = list(found.notes)
        by_chain = self._ultimates()[0].sum(axis=0).reshape(self.chains, -1).mean(axis=1)
        error = float(by_chain.std(ddof=1) / np.sqrt(self.chains))
        r_hat, effective = self.statistics["r_hat"], self.statistics["effective_sample_size"]
        if r_hat > _MAX_R_HAT or effective < _MIN_EFFECTIVE:
            notes.append(
                f"Warning: the sampler has not converged (split R-hat {r_hat:.2f}, effective "
                f"sample size {effective:.0f}). The chains put the reserve's Monte Carlo error at "
                f"{error / self.prediction_error().total:.1%} of its prediction error. To lower "
                "it, raise options.pic_mcmc.iterations."
            )
        statistics = self.statistics | {"monte_carlo_error": error}
        return replace(found, statistics=statistics, notes=notes)


@dataclass(frozen=True)
class FullBayesChain(PaidIncurredChain):
    """The paid-incurred chain with uncertain variances (Merz and Wüthrich, section 5.2)."""

    name = "pic_mcmc"
    title = "Paid-incurred chain, MCMC"
    standard = False

    cv: float = 1.0
    """Coefficient of variation of the prior on each standard deviation."""
    chains: int = 8
    iterations: int = 750
    """Of each chain, after a warm-up half as long."""
    seed: int = 0
    """Of the sampler. The run's seed governs the draws of payments."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0.01 <= self.cv <= 1:
            raise ValueError("cv must be between 0.01 and 1")
        if not 2 <= self.chains <= 32:
            raise ValueError("chains must be between 2 and 32")
        if not 20 <= self.iterations <= 400_000 // self.chains:
            raise ValueError("iterations must be at least 20, and at most 400,000 over all chains")

    def _forecast(self, chain: Chain) -> Forecast:
        rng = stream(self.seed, self.name)
        posterior, links = Posterior(chain), chain.triangle.grid.n_ages - 1
        trace, accepted = posterior.variances(self.cv, rng, self.chains, self.iterations)
        log_variances = [np.log(trace[..., step]) for step in np.flatnonzero(chain.variance)]
        statistics = {
            "r_hat": max(float(split_r_hat(x)) for x in log_variances),
            "effective_sample_size": min(float(effective_sample_size(x)) for x in log_variances),
            "acceptance_rate": accepted,
        }

        kept = trace[:, :: max(self.chains * self.iterations // _KEPT, 1)]
        mean = np.vstack([posterior.means(x, rng) for x in kept])
        variance = kept.reshape(mean.shape)
        centre = mean.mean(axis=0)
        start, law = chain.start_and_miss(centre, variance)
        noise = np.sqrt(law.noise_variance) * rng.normal(size=law.noise_variance.shape)
        miss = law.constant + mean @ law.loading.T + noise
        review = chain.review(centre, mean.var(axis=0), np.sqrt(variance).mean(axis=0))
        parts = (mean[:, :links].T, miss.T, variance[:, :links].T, law.slack.T)
        return MixtureForecast(start, *parts, review, statistics, self.chains)
