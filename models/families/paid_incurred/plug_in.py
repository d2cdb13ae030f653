"""Merz and Wüthrich's paid-incurred chain with plug-in variances: joint, paid and incurred."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Forecast
from ...core.model import Declined, Model
from ...core.selections import EXCLUSIONS
from ...core.triangle import Triangle
from ..young_origins import doubting_young_origins
from .chain import Chain, Miss
from .evidence import Evidence
from .posterior import Diagonal, Prior, by_step, update

_VAGUE = 1e6
"""A prior variance this many times that of one observation is flat to seven figures."""


def _check_prior(measure: str, factors: tuple[float, ...], sds: tuple[float, ...]) -> None:
    if not all(0 < value < np.inf for value in factors):
        raise ValueError(f"{measure}_prior_factors must be positive numbers")
    if not all(1e-12 <= value < np.inf for value in sds):
        raise ValueError(f"{measure}_prior_sds must be positive numbers (100 leaves a factor free)")
    if len(factors) != len(sds):
        raise ValueError(f"{measure}_prior_sds needs one value for each of {measure}_prior_factors")


def _check_scale(name: str, value: float) -> None:
    if not 0.001 <= value <= 1000:
        raise ValueError(f"{name} must be between 0.001 and 1000")


def _prior(links: int, factors: tuple[float, ...], sds: tuple[float, ...]) -> Floats:
    """Means and precisions of one measure's log link ratios."""
    prior = np.zeros((2, links))
    given = min(links, len(factors))
    prior[:, :given] = np.log(factors[:given]), np.array(sds[:given], dtype=float) ** -2
    return prior


@dataclass(frozen=True)
class PaidChain(Model):
    """Lognormal link ratios on paid alone (Merz and Wüthrich, Theorem 3.2)."""

    name = "pic_paid"
    title = "Lognormal chain ladder, paid"
    family = "paid_incurred"
    standard = False
    honours = EXCLUSIONS

    paid_prior_factors: tuple[float, ...] = ()
    """Prior median of each paid link ratio, from the first age on. Later ones have flat priors."""
    paid_prior_sds: tuple[float, ...] = ()
    """Prior standard deviation of the log of each of those factors."""
    sigma_scale: float = 1.0
    """Multiplies the standard deviations of the paid log link ratios."""

    def __post_init__(self) -> None:
        _check_prior("paid", self.paid_prior_factors, self.paid_prior_sds)
        _check_scale("sigma_scale", self.sigma_scale)

    def _incurred_options(self, links: int) -> tuple[Floats, float]:
        """The prior on the incurred links, and the scale of their standard deviations."""
        return np.zeros((2, links)), 1.0

    def _chain(self, triangle: Triangle) -> Chain:
        grid, links = triangle.grid, triangle.grid.n_ages - 1
        reads_incurred = "incurred" in self.needs
        evidence = Evidence.of(triangle, triangle.incurred if reads_incurred else None)
        paid_prior = _prior(links, self.paid_prior_factors, self.paid_prior_sds)
        incurred_prior, tau_scale = self._incurred_options(links)
        prior = Prior(*np.hstack([paid_prior, incurred_prior, np.zeros((2, 1))]))
        scale = np.repeat([self.sigma_scale, tau_scale, 1.0], [links, links, 1])
        diagonal = Diagonal.of(grid, evidence)

        unseen = diagonal.design.any(axis=0) & (evidence.count + prior.precision == 0)
        unseen[links:] &= reads_incurred
        unseen &= ~evidence.too_early
        if unseen.any():
            step = int(unseen.argmax())
            measure, age = divmod(step, links)
            wanted = (
                f"{('paid', 'incurred')[measure]} link ratio from {grid.ages[age]} months"
                if measure < 2
                else f"ratio of incurred to paid at {grid.ages[-1]} months"
            )
            raise Declined("too_little_data", f"No {wanted} is left between positive amounts.")
        variance = evidence.variance * scale**2
        return Chain(triangle, evidence, diagonal, prior, variance, reads_incurred)

    def _fit(self, triangle: Triangle) -> Forecast:
        basis = "incurred" if "incurred" in self.needs else "paid"
        return doubting_young_origins(self._forecast(self._chain(triangle)), triangle, basis)

    def _forecast(self, chain: Chain) -> Forecast:
        mean, spread = by_step(chain.evidence, chain.prior, chain.variance)
        return chain.forecast(mean, np.diag(spread))


@dataclass(frozen=True)
class PaidIncurredChain(PaidChain):
    """Paid and incurred link ratios that lead to one ultimate (Merz and Wüthrich, Theorem 3.4)."""

    name = "pic"
    title = "Paid-incurred chain"
    standard: ClassVar[bool] = True
    needs = ("incurred",)

    incurred_prior_factors: tuple[float, ...] = ()
    """Prior median of each incurred link ratio, from the first age on."""
    incurred_prior_sds: tuple[float, ...] = ()
    """Prior standard deviation of the log of each of those factors."""
    tau_scale: float = 1.0
    """Multiplies the standard deviations of the incurred log link ratios."""

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_prior("incurred", self.incurred_prior_factors, self.incurred_prior_sds)
        _check_scale("tau_scale", self.tau_scale)

    def _incurred_options(self, links: int) -> tuple[Floats, float]:
        return _prior(links, self.incurred_prior_factors, self.incurred_prior_sds), self.tau_scale

    def _forecast(self, chain: Chain) -> Forecast:
        # Theorem 3.4 in two steps: each step's own link ratios, then the latest log(I / P).
        mean, spread = by_step(chain.evidence, chain.prior, chain.variance)
        design, gap = (
            chain.diagonal.design[chain.informative],
            chain.diagonal.gap[chain.informative],
        )
        return chain.forecast(*update(mean, spread, design, gap, np.abs(design) @ chain.variance))


@dataclass(frozen=True)
class IncurredChain(PaidIncurredChain):
    """The ultimate from incurred alone, with timing from paid (Merz and Wüthrich, Theorem 3.3)."""

    name = "pic_incurred"
    title = "Lognormal chain ladder, incurred"
    standard = False

    def _forecast(self, chain: Chain) -> Forecast:
        triangle, evidence, variance = chain.triangle, chain.evidence, chain.variance
        links = triangle.grid.n_ages - 1
        mean, spread = by_step(evidence, chain.prior, variance)
        start, _ = chain.start(mean)
        latest = triangle.latest(evidence.log_incurred)
        known = np.isfinite(latest)
        if not (used := known & evidence.included).any():
            raise Declined("unsuitable_data", "No latest incurred amount is positive and left in.")

        # Eq. 3.2: log I_j ~ N(mu_J - sum of the Psi ahead, v_j^2), with mu_J as a last parameter.
        # `of_ultimate` is v_J^2, and `ahead` is v_j^2 - v_J^2.
        of_ultimate = evidence.first_variance * self.sigma_scale**2 + variance[:links].sum()
        design = np.hstack([chain.diagonal.design, np.ones((len(latest), 1))])
        design[:, :links] = design[:, -2] = 0
        ahead = -design[:, :-1] @ variance
        mean = np.append(mean, (latest - design[:, :-1] @ mean)[used].mean())
        spread = np.append(spread, _VAGUE * of_ultimate)
        posterior = update(mean, spread, design[used], latest[used], of_ultimate + ahead[used])

        # Proposition 2.2, with alpha_j = 1 - v_J^2 / v_j^2: the log ultimate has variance
        # alpha_j v_J^2 and mean alpha_j mu_J + (1 - alpha_j) (log I_j + sum of the Psi ahead).
        alpha = ahead / (of_ultimate + ahead)
        loading = np.hstack([-chain.diagonal.design, alpha[:, None]])
        loading[:, links:-2] *= (1 - alpha)[:, None]
        pulled = known & triangle.grid.future[:, -1]
        constant = np.where(pulled, (1 - alpha) * latest - np.log(start.base), 0)
        noise = alpha * of_ultimate + variance[-1]
        slack = np.where(pulled, 0, np.inf)
        miss = Miss(constant, loading * pulled[:, None], noise * pulled, slack)
        return chain.forecast_with(start, miss, *posterior)
