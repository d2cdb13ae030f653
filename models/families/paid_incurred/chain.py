"""From the paid-incurred posterior to a forecast: Merz and Wüthrich (2010), Theorem 2.4.

Take an origin at age j, with paid P and incurred I. Sums run over the steps still ahead of it. The
paper's mean for the log ultimate rearranges to

    log P + sum(Phi) + beta_j * miss,    beta_j = sum(sigma^2) / (sum(sigma^2) + slack)

    miss  = log(I / P) - (sum(Phi) - sum(Psi) + G)
    slack = sum(tau^2) + var(G) = v_j^2 - v_J^2 + var(G)

`miss` is by how much the latest gap between incurred and paid exceeds the gap that is usual at its
age. G is log(I / P) at the last age, which the paper takes to be zero. The miss is linear in
Theta = (Phi, Psi, G), so the two are jointly normal under the posterior of Theorem 3.4.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.triangle import Triangle
from .evidence import Evidence
from .forecast import ChainForecast
from .paths import Start
from .posterior import Diagonal, Prior
from .review import Review


class Miss(NamedTuple):
    """By origin: miss = constant + loading @ Theta + noise."""

    constant: Floats
    loading: Floats
    noise_variance: Floats
    slack: Floats
    """Infinite gives beta_j = 0, and the origin follows paid alone; zero, incurred alone."""


@dataclass(frozen=True)
class Chain:
    """One triangle's evidence, priors and plug-in variances."""

    triangle: Triangle
    evidence: Evidence
    diagonal: Diagonal
    prior: Prior
    variance: Floats
    """Sigma^2 of each paid link, tau^2 of each incurred link, and the variance of G."""
    reads_incurred: bool

    @property
    def informative(self) -> Bools:
        """Origins whose latest gap enters the estimates."""
        return self.diagonal.known & self.evidence.included

    def start(self, theta: Floats) -> tuple[Start, Bools]:
        """Where paths begin, and the origins that have no paid to develop, but have incurred.

        For those, the paid that is usual beside their incurred stands in:
        P = I / exp(sum(Phi) - sum(Psi) + G).
        """
        triangle, evidence = self.triangle, self.evidence
        paid = triangle.latest_paid
        implied = np.exp(triangle.latest(evidence.log_incurred) - self.diagonal.design @ theta)
        usable = np.isfinite(triangle.latest(evidence.log_paid))
        stand_in = ~usable & (implied > 0) & triangle.grid.future[:, -1]
        base = np.where(stand_in, implied, paid * usable)
        return Start(triangle.grid, np.where(base > 0, paid, 0), base), stand_in

    def start_and_miss(self, theta: Floats, variance: Floats) -> tuple[Start, Miss]:
        """Given the posterior mean of Theta.

        An origin that starts from a stand-in follows incurred alone: its slack becomes noise.
        """
        diagonal = self.diagonal
        start, stand_in = self.start(theta)
        slack = diagonal.slack(variance)
        return start, Miss(
            constant=np.where(stand_in, diagonal.design @ theta, diagonal.gap),
            loading=-diagonal.design,
            noise_variance=np.where(stand_in, slack, 0),
            slack=np.where(diagonal.known, slack, np.where(stand_in, 0, np.inf)),
        )

    def review(self, theta: Floats, theta_variance: Floats, sd: Floats) -> Review:
        error = np.sqrt(np.maximum(theta_variance, 0))
        return Review(self.triangle.grid, self.evidence, theta, error, sd, self.reads_incurred)

    def forecast(self, theta: Floats, covariance: Floats) -> ChainForecast:
        """From the posterior mean and covariance of Theta: eq. 3.7."""
        return self.forecast_with(*self.start_and_miss(theta, self.variance), theta, covariance)

    def forecast_with(
        self, start: Start, miss: Miss, theta: Floats, covariance: Floats
    ) -> ChainForecast:
        """Takes the posterior of Theta to the joint normal law of Phi and the misses."""
        links, steps = start.grid.n_ages - 1, len(self.variance)
        rows = np.vstack([np.eye(links, len(theta)), miss.loading])
        centre, joint = rows @ theta, rows @ covariance @ rows.T
        centre[links:] += miss.constant
        joint[links:, links:] += np.diag(miss.noise_variance)
        review = self.review(theta[:steps], covariance.diagonal()[:steps], np.sqrt(self.variance))
        return ChainForecast(start, centre, joint, self.variance[:links], miss.slack, review)
