"""A paid chain ladder in which claims may settle faster, or slower, from origin to origin.

After the changing settlement rate model of Meyers (2015): the development still to come at any
age shrinks by a constant proportion each origin year. With C paid to date, u the amount that is
usual for the origin's size and age, z the credibility and t the origin's year, link j pays

    rate_j * exp(-speed * t) * (z C + (1 - z) u) + noise

The noise has a variance in proportion to (C + u) / 2. The speed has a normal prior, and is
integrated over a grid.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Forecast, Parameter, PredictionError
from ...core.grid import Grid
from ...core.model import Declined, Model
from ...core.selections import EXCLUSIONS
from ...core.triangle import Triangle
from ...development.averages import recency
from ...development.neighbours import expected_ultimates
from ...numerics.arithmetic import ROUNDING
from ...numerics.draws import future_columns, origin_sums
from ...numerics.sampling import single
from ...numerics.skew import SkewedForecast
from .shocks import cell_noise, cell_variances, error_of, independent, mirrored, shared_variances
from .smoothing import CURVE_WEIGHT, check_freedom, smooth_variances

_SPEED_GRID = np.linspace(-3, 3, 19)
"""In prior standard deviations."""
_TEMPERING = 0.5
"""Power of the likelihood: below 1, because the cells of a diagonal are not independent."""
_PAID_FLOOR = 0.02
"""The least share of its ultimate that an origin's base stands for, however little is paid."""


@dataclass(frozen=True)
class SettlementRate(Model):
    """Paid development with a trend in settlement speed, credibility and a calendar shock."""

    name = "settlement_rate"
    title = "Changing settlement rate"
    family = "adaptive"
    honours = EXCLUSIONS

    speed_sd: float = 0.05
    """Prior standard deviation of the yearly change in settlement speed."""
    credibility: float = 0.5
    """Weight of an origin's own paid, against the amount expected at its age."""
    decay: float = 0.8
    """Weight of a diagonal, or of a neighbouring origin, one year further away."""
    calendar_share: float = 0.5
    """Share of the process variance that all origins have in common on a diagonal."""

    def __post_init__(self) -> None:
        if not (0 < self.credibility < 1 and 0 < self.decay <= 1 and 0 <= self.calendar_share <= 1):
            raise ValueError("credibility, decay and calendar_share must lie between 0 and 1")
        if not 0 <= self.speed_sd <= 0.2:
            raise ValueError("speed_sd must lie between 0 and 0.2")

    def _fit(self, triangle: Triangle) -> Forecast:
        grid, z = triangle.grid, self.credibility
        paid = np.fmax(triangle.paid, 0)
        seen = triangle.usable[:, 1:] & np.isfinite(triangle.paid[:, :-1])
        expected = expected_ultimates(
            triangle, np.maximum(triangle.paid, 0), "paid", decay=self.decay
        )
        if not expected.ultimate.any():
            raise Declined("unsuitable_data", "Nothing has been paid.")
        usual = expected.by_link(grid) * np.maximum(expected.pattern[:-1], _PAID_FLOOR)
        seen = seen & (usual > 0)
        check_freedom(seen)
        if not (known := seen.any(axis=0)).all():
            age = grid.ages[known.argmin()]
            raise Declined("too_little_data", f"No development is known from age {age} months.")

        # Arrays that lead with an axis for the speed: payment = rate x relative speed x base.
        speeds = _SPEED_GRID * self.speed_sd
        years = (np.arange(grid.n_origins) - (grid.n_origins - 1) / 2) * grid.origin_months / 12
        relative = np.exp(-np.outer(speeds, years))
        payments = np.where(seen, triangle.increments[:, 1:], 0)
        base, size = z * paid[:, :-1] + (1 - z) * usual, (paid[:, :-1] + usual) / 2
        weight = recency(grid, self.decay)[:, 1:] * seen
        rates = (weight * payments).sum(axis=0) / (relative @ (weight * base))
        errors = (payments - rates[:, None] * relative[..., None] * base) / np.sqrt(size)
        errors = np.where(seen, errors, 0)
        # The variance moves with the speed too; each column's is taken at its own middle origin.
        middle = np.exp(-np.outer(speeds, years @ seen / seen.sum(axis=0)))
        squares = (errors**2 / relative[..., None]).sum(axis=1) * middle

        freedom, ages = seen.sum(axis=0) - 1.0, grid.ages[:-1] / 12
        floor = ROUNDING * usual.max()
        steady = smooth_variances(squares[len(speeds) // 2], freedom, ages) + floor
        # Integrating out each age's variance leaves a Student likelihood for the speed.
        log_likelihood = -np.log(squares + CURVE_WEIGHT * steady) @ (freedom + CURVE_WEIGHT) / 2
        log_posterior = _TEMPERING * log_likelihood - _SPEED_GRID**2 / 2
        posterior = np.exp(log_posterior - log_posterior.max())
        posterior /= posterior.sum()
        variance = smooth_variances(posterior @ squares, freedom, ages) + floor

        paths, reached = np.zeros((len(speeds), *grid.shape)), np.zeros(usual.shape)
        projected = np.tile(triangle.latest(paid), (len(speeds), 1))
        for age, origins, _ in future_columns(grid):
            link = age - 1
            reached[:, link] = posterior @ projected
            ahead = z * projected[:, origins] + (1 - z) * usual[origins, link]
            paths[:, origins, age] = rates[:, link, None] * relative[:, origins] * ahead
            projected += paths[:, :, age]

        rate = posterior @ rates
        rate_sd = np.sqrt(variance * (weight**2 * size).sum(axis=0)) / (weight * base).sum(axis=0)
        standardised = np.tensordot(posterior, errors, 1) / np.sqrt(variance)
        return _SpeedForecast(
            grid=grid,
            mean=np.tensordot(posterior, paths, 1),
            speeds=speeds,
            posterior=posterior,
            paths=np.ascontiguousarray(paths[:, grid.future].T),
            rate=rate,
            rate_sd=rate_sd,
            slope=z * np.outer(posterior @ relative, rate),
            parameter_sd=rate_sd * (z * reached + (1 - z) * usual),
            process_sd=np.sqrt(variance * np.maximum(reached + usual, 0) / 2),
            calendar_share=self.calendar_share,
            residuals=np.where(seen & (freedom > 0), standardised, np.nan),
        )


@dataclass(eq=False, repr=False)
class _SpeedForecast(SkewedForecast):
    """An expected path for each speed, and shocks that are carried forward linearly."""

    grid: Grid
    mean: Floats
    speeds: Floats
    posterior: Floats
    paths: Floats
    """By future cell and speed. The arrays after `rate_sd` are by origin and link."""
    rate: Floats
    rate_sd: Floats
    slope: Floats
    parameter_sd: Floats
    process_sd: Floats
    calendar_share: float
    residuals: Floats

    def unskewed_sample(self, rng: np.random.Generator, n: int) -> Floats:
        speed = np.searchsorted(np.cumsum(self.posterior)[:-1], rng.random(n))
        return mirrored(self.paths.take(speed, axis=1), self._shocks, rng, n)

    def _shocks(self, rng: np.random.Generator, n: int) -> Floats:
        slope, parameter_sd, process_sd = map(
            single, (self.slope, self.parameter_sd, self.process_sd)
        )
        shocks = cell_noise(self.grid, self.calendar_share, rng, n)
        rate_noise = independent(rng, len(self.rate), n)
        excess = np.zeros((self.grid.n_origins, n), np.float32)
        for age, origins, places in future_columns(self.grid):
            link = origins, age - 1
            shocks[places] = shock = (
                slope[link] * excess[origins]
                + parameter_sd[link] * rate_noise[age - 1]
                + process_sd[link] * shocks[places]
            )
            excess[origins] += shock
        return shocks

    def prediction_error(self) -> PredictionError:
        """A shock adds itself to the reserve, times 1 + slope for each later link."""
        grid, onward = self.grid, np.ones(self.slope.shape)
        onward[:, :-1] = (1 + self.slope[:, :0:-1]).cumprod(axis=1)[:, ::-1]
        onward *= grid.future[:, 1:]
        shocks = cell_variances(grid, self.calendar_share, onward * self.process_sd)
        shocks += shared_variances(onward * self.parameter_sd)
        gaps = origin_sums(grid, self.paths) - self.reserve[:, None]
        return error_of(shocks, shared_variances(gaps * np.sqrt(self.posterior)))

    def diagnostics(self) -> Diagnostics:
        speed = float(self.posterior @ self.speeds)
        spread = float(np.sqrt(self.posterior @ (self.speeds - speed) ** 2))
        links = zip(self.grid.ages, self.rate, self.rate_sd, strict=False)
        parameters = [Parameter(f"link_ratio_{age}", 1 + rate, sd) for age, rate, sd in links]
        residuals = np.column_stack([np.full(self.grid.n_origins, np.nan), self.residuals])
        return Diagnostics([Parameter("speed", speed, spread), *parameters], residuals=residuals)
