"""Payments and new estimates as rates on the case reserve, with credibility throughout.

Dahms' method takes each origin's case reserve at face value, which fails when it is small or
stale. Here the base is a mix of the reserve R that is held and the reserve u that is usual for the
origin's size and age. Over link j, the payments X and the revision of incurred Y are

    X = alpha_j (z R + (1 - z) u) + noise,    Y = beta_j ((1 - z) R + z u) + noise

where z is the credibility, and the next reserve is R - X + Y. The noise has a variance in
proportion to (R + u) / 2. The rates are smoothed across ages, and recent diagonals count more.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.forecast import Diagnostics, Forecast, Parameter, PredictionError
from ...core.grid import Grid
from ...core.model import Declined, Model
from ...core.selections import EXCLUSIONS
from ...core.triangle import Triangle
from ...development.averages import recency
from ...development.neighbours import expected_ultimates
from ...numerics.arithmetic import ROUNDING, divide
from ...numerics.draws import future_columns
from ...numerics.sampling import single
from ...numerics.skew import SkewedForecast
from .shocks import cell_noise, cell_variances, error_of, independent, mirrored, shared_variances
from .smoothing import check_freedom, smooth_rates, smooth_variances

RESERVE_FLOOR = 0.05
"""Added to each age's expected reserve, as a share of the largest: closed years can reopen."""
RATE_STEP = 0.1
"""Prior standard deviation of the change in a rate from one mature year of age to the next."""
EARLY_YEARS, EARLY_EXTRA, EARLY_FADE = 2, 8, 1.5
"""Rates change quickly at first. Up to that age in years, the step is so many `RATE_STEP`s larger;
the extra then fades at that yearly rate."""
PAYMENT_PERSISTENCE, REVISION_PERSISTENCE = 1.0, 0.5
"""Share of a rate that is expected to remain a year later. Payments go on; revisions die out."""
MOST_CORRELATION = 0.95
"""Of the noise in payments and in revisions."""


@dataclass(frozen=True)
class CaseDevelopment(Model):
    """Payments from case reserves, with credibility, smoothing and a shared calendar shock."""

    name = "case_development"
    title = "Case reserve development"
    family = "adaptive"
    needs = ("incurred",)
    honours = EXCLUSIONS

    credibility: float = 0.75
    """Weight of an origin's own case reserve in its payments; in its new estimates, the rest."""
    decay: float = 0.8
    """Weight of a diagonal, or of a neighbouring origin, one year further away."""
    calendar_share: float = 0.5
    """Share of the process variance that all origins have in common on a diagonal."""

    def __post_init__(self) -> None:
        if not (0 < self.credibility < 1 and 0 < self.decay <= 1 and 0 <= self.calendar_share <= 1):
            raise ValueError("credibility, decay and calendar_share must lie between 0 and 1")

    def _fit(self, triangle: Triangle) -> Forecast:
        grid, paid, incurred = triangle.grid, triangle.paid, triangle.incurred
        assert incurred is not None
        case = incurred - paid
        if np.isnan(triangle.latest(case)).any():
            raise Declined("missing_input", "The latest case reserve of an origin is unknown.")
        allowed = triangle.selections.allowed(grid, "paid", "incurred")
        seen = allowed[:, 1:] & np.isfinite(case[:, 1:] + case[:, :-1])
        weight = recency(grid, self.decay)
        held = np.fmax(case, 0)
        if not held.any():
            raise Declined("unsuitable_data", "No case reserve has ever been held.")
        expected = expected_ultimates(triangle, incurred, "paid", "incurred", decay=self.decay)
        # A reserve counts if the development that led to it, or that follows it, is left in.
        counted = np.isfinite(case) & allowed
        counted[:, :-1] |= seen
        share = _usual_shares(held, expected.unexcluded, weight * counted)
        usual = expected.by_link(grid) * share[:-1]
        seen &= usual > 0
        check_freedom(seen)

        held = held[:, :-1]
        past = _Past(grid, seen, weight[:, 1:] * seen, held, usual)
        z = self.credibility
        payments = _estimate(past, triangle.increments[:, 1:], z, PAYMENT_PERSISTENCE)
        revisions = _estimate(past, np.diff(incurred, axis=1), 1 - z, REVISION_PERSISTENCE)
        return _CaseForecast(
            grid, triangle.latest(case), usual, payments, revisions, self.calendar_share
        )


def _usual_shares(held: Floats, ultimate: Floats, weight: Floats) -> Floats:
    """The case reserve that is expected at each age, per unit of ultimate."""
    share = divide((held * weight).sum(axis=0), ultimate @ weight)
    return share + RESERVE_FLOOR * share.max()


class _Past(NamedTuple):
    """By origin and link, each link named by the age at which it starts."""

    grid: Grid
    seen: Bools
    weight: Floats
    held: Floats
    usual: Floats


class _Rates(NamedTuple):
    """A movement is `rate * usual + slope * (held - usual)`, plus noise."""

    rate: Floats
    slope: Floats
    factor: Floats
    """Times its transpose, the covariance of the rates."""
    credibility: float
    variance: Floats
    """Per unit of the mean of the held and the usual reserve."""
    residuals: Floats


def _estimate(past: _Past, movement: Floats, credibility: float, persistence: float) -> _Rates:
    grid, seen, weight, held, usual = past
    movement = np.where(seen, movement, 0)
    base, size = credibility * held + (1 - credibility) * usual, (held + usual) / 2
    exposed = (weight * base).sum(axis=0)
    raw = np.where(exposed > 0, (weight * movement).sum(axis=0) / exposed, 0)
    error = np.where(seen, (movement - raw * base) / np.sqrt(size), 0)

    years, step = grid.ages[:-1] / 12, grid.step_months / 12
    freedom = np.maximum(seen.sum(axis=0) - 1.0, 0)
    variance = smooth_variances((error**2).sum(axis=0), freedom, years)
    variance = np.maximum(variance, ROUNDING * usual.max())
    # raw = sum(w movement) / sum(w base), so var(raw) = variance * sum(w^2 size) / sum(w base)^2
    precision = np.where(exposed > 0, exposed**2 / (weight**2 * size).sum(axis=0) / variance, 0)
    early = np.exp(-EARLY_FADE * np.maximum(years - EARLY_YEARS, 0))
    step_sd = RATE_STEP * step * (1 + EARLY_EXTRA * early)
    rate, factor = smooth_rates(raw, precision, step_sd, persistence**step)
    # An extra unit of reserve leads to at most one of payment; more would make projections swing.
    slope = np.clip(credibility * rate, -1, 1)
    residuals = np.where(seen & (freedom > 0), error / np.sqrt(variance), np.nan)
    return _Rates(rate, slope, factor, credibility, variance, residuals)


class _CaseForecast(SkewedForecast):
    """Shocks are carried forward linearly about the expected path, so the moments are exact."""

    def __init__(
        self,
        grid: Grid,
        latest_case: Floats,
        usual: Floats,
        payments: _Rates,
        revisions: _Rates,
        calendar_share: float,
    ) -> None:
        self.grid, self.usual, self.calendar_share = grid, usual, calendar_share
        self.payments, self.revisions = payments, revisions
        paid, revised = np.nan_to_num(payments.residuals), np.nan_to_num(revisions.residuals)
        norm = np.sqrt((paid**2).sum() * (revised**2).sum())
        correlation = divide((paid * revised).sum(), norm)
        self.correlation = float(np.clip(correlation, -MOST_CORRELATION, MOST_CORRELATION))

        self.mean, self.held = np.zeros(grid.shape), np.zeros(usual.shape)
        case = latest_case.copy()
        for link in range(grid.n_ages - 1):
            ahead, expected = grid.future[:, link + 1], usual[:, link]
            pay, revise = (
                ahead * (r.rate[link] * expected + r.slope[link] * (case - expected))
                for r in (payments, revisions)
            )
            self.mean[:, link + 1], self.held[:, link] = pay, np.maximum(case, 0)
            case += revise - pay

    def unskewed_sample(self, rng: np.random.Generator, n: int) -> Floats:
        return mirrored(self.mean[self.grid.cells][:, None], self._shocks, rng, n)

    def _shocks(self, rng: np.random.Generator, n: int) -> Floats:
        grid, payments, revisions = self.grid, self.payments, self.revisions

        def correlated(revision: Floats) -> Floats:
            own = independent(rng, len(revision), n)
            return self.correlation * revision + (1 - self.correlation**2) ** 0.5 * own

        revision_noise = cell_noise(grid, self.calendar_share, rng, n)
        payment_noise = correlated(revision_noise)
        rate_noise = independent(rng, grid.n_ages - 1, n)
        # A movement's shock = slope * excess reserve + base * error in the rate + sd * noise
        terms = [
            (
                single(rates.slope),
                single(self._base(rates)),
                rates.factor.astype(np.float32) @ rate,
                single(self._sd(rates)),
                noise,
            )
            for rates, rate, noise in (
                (payments, correlated(rate_noise), payment_noise),
                (revisions, rate_noise, revision_noise),
            )
        ]
        shocks, excess = np.empty_like(payment_noise), np.zeros((grid.n_origins, n), np.float32)
        for age, origins, places in future_columns(grid):
            link = age - 1
            pay, revise = (
                slope[link] * excess[origins]
                + base[origins, link] * rate_error[link]
                + sd[origins, link] * noise[places]
                for slope, base, rate_error, sd, noise in terms
            )
            shocks[places] = pay
            excess[origins] += revise - pay
        return shocks

    def _base(self, rates: _Rates) -> Floats:
        return rates.credibility * self.held + (1 - rates.credibility) * self.usual

    def _sd(self, rates: _Rates) -> Floats:
        return np.sqrt(rates.variance * (self.held + self.usual) / 2)

    def prediction_error(self) -> PredictionError:
        """With a the later payments per unit of case reserve after a link, a shock to that link's
        revision adds a times itself to the reserve, and one to its payment 1 - a times itself."""
        grid, payments, revisions = self.grid, self.payments, self.revisions
        later = np.zeros(grid.n_ages - 1)
        for link in range(len(later) - 1, 0, -1):
            pay, revise = payments.slope[link], revisions.slope[link]
            later[link - 1] = pay + later[link] * (1 + revise - pay)
        effects = (payments, 1 - later), (revisions, later)
        ahead, rho = grid.future[:, 1:], self.correlation
        noise = [ahead * effect * self._sd(rates) for rates, effect in effects]
        rate = [(ahead * effect * self._base(rates)) @ rates.factor for rates, effect in effects]
        # A payment's normal is rho times the revision's, plus sqrt(1 - rho^2) times its own.
        joint = cell_variances(grid, self.calendar_share, rho * noise[0] + noise[1])
        joint += shared_variances(rho * rate[0] + rate[1])
        own = cell_variances(grid, 0, noise[0]) + shared_variances(rate[0])
        return error_of(joint + (1 - rho**2) * own)

    def diagnostics(self) -> Diagnostics:
        parameters = [Parameter("correlation", self.correlation)]
        for name, rates in (("payment_rate", self.payments), ("revision_rate", self.revisions)):
            errors = np.linalg.norm(rates.factor, axis=1)
            parameters += [
                Parameter(f"{name}_{age}", rate, error)
                for age, rate, error in zip(self.grid.ages, rates.rate, errors, strict=False)
            ]
        residuals = np.full(self.grid.shape, np.nan)
        residuals[:, 1:] = self.payments.residuals
        return Diagnostics(parameters, residuals=residuals)
