"""One triangle made ready for the paid-incurred chain, and the step from posterior to forecast."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.triangle import Triangle
from .evidence import Evidence
from .forecast import ChainForecast
from .paths import Start
from .posterior import Diagonal, Prior
from .review import Review


@dataclass(frozen=True)
class Chain:
    """One triangle's evidence, priors and plug-in variances."""

    triangle: Triangle
    evidence: Evidence
    diagonal: Diagonal
    prior: Prior
    variance: Floats
    reads_incurred: bool

    @property
    def informative(self) -> Bools:
        """Origins whose latest gap enters the estimates."""
        return self.diagonal.known & self.evidence.included

    def start(self, mean: Floats) -> tuple[Start, Bools]:
        """Where paths begin, and the origins for which the paid that incurred implies stands in."""
        paid = self.triangle.latest_paid
        implied = np.exp(
            self.triangle.latest(self.evidence.log_incurred) - self.diagonal.design @ mean
        )
        usable = np.isfinite(self.triangle.latest(self.evidence.log_paid))
        stand_in = ~usable & (implied > 0) & self.triangle.grid.future[:, -1]
        base = np.where(stand_in, implied, paid * usable)
        return Start(self.triangle.grid, np.where(base > 0, paid, 0), base), stand_in

    def pull(self, mean: Floats, variance: Floats) -> tuple[Start, Floats, Floats, Floats]:
        """The start; and each origin's latest gap, the noise in its miss, and its slack.

        An origin that starts from a stand-in follows incurred alone: its slack becomes noise.
        """
        diagonal = self.diagonal
        start, stand_in = self.start(mean)
        slack = diagonal.slack(variance)
        gap = np.where(stand_in, diagonal.design @ mean, diagonal.gap)
        noise = np.where(stand_in, slack, 0)
        return start, gap, noise, np.where(diagonal.known, slack, np.where(stand_in, 0, np.inf))

    def review(self, mean: Floats, spread: Floats, sd: Floats) -> Review:
        error = np.sqrt(np.maximum(spread, 0))
        return Review(self.triangle.grid, self.evidence, mean, error, sd, self.reads_incurred)

    def forecast(self, mean: Floats, covariance: Floats) -> ChainForecast:
        """From the posterior of the step means, each origin pulled by its own latest gap."""
        start, gap, noise, slack = self.pull(mean, self.variance)
        return self.pulled(start, (mean, covariance), (gap, -self.diagonal.design, noise), slack)

    def pulled(
        self,
        start: Start,
        posterior: tuple[Floats, Floats],
        miss: tuple[Floats, Floats, Floats],
        slack: Floats,
    ) -> ChainForecast:
        """A miss is a constant, plus loadings on the posterior, plus noise of a given variance."""
        (mean, covariance), (constant, loading, noise) = posterior, miss
        links, steps = start.grid.n_ages - 1, len(self.variance)
        rows = np.vstack([np.eye(links, len(mean)), loading])
        centre, joint = rows @ mean, rows @ covariance @ rows.T
        centre[links:] += constant
        joint[links:, links:] += np.diag(noise)
        review = self.review(mean[:steps], covariance.diagonal()[:steps], np.sqrt(self.variance))
        return ChainForecast(start, centre, joint, self.variance[:links], slack, review)
