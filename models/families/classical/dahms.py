"""Dahms' (2008) extended complementary loss ratio method.

With R_ij the case reserve at the start of a link, X the payments and Y the change in incurred,

    E[X] = alpha_j R_ij,    E[Y] = beta_j R_ij,    R_i,j+1 = R_ij - X + Y

so case reserves run off by the factor 1 - alpha_j + beta_j. The variances and the covariance of X
and Y are proportional to R_ij, and alpha_j and beta_j are volume-weighted ratios.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Forecast, PredictionError
from ...core.grid import Grid
from ...core.model import Declined, Model, link_names
from ...core.selections import EXCLUSIONS
from ...core.triangle import Triangle
from ...development.links import (
    cumulative_of,
    latest_of,
    link_parameters,
    require_development,
    standardised,
)
from ...development.ratios import Ratios, fit_ratios
from ...numerics.arithmetic import ROUNDING, divide
from ...numerics.draws import future_columns
from ...numerics.sampling import normals, single
from ...numerics.skew import SkewedForecast
from ..young_origins import doubting_young_origins


@dataclass(frozen=True)
class Dahms(Model):
    """Payments and changes in incurred are both proportional to the opening case reserve."""

    name = "dahms"
    title = "Complementary loss ratio (Dahms)"
    family = "practice"
    needs = ("incurred",)
    honours = EXCLUSIONS

    def _fit(self, triangle: Triangle) -> Forecast:
        grid = triangle.grid
        incurred = cumulative_of(triangle, "incurred")
        latest_of(triangle, "incurred")
        case = incurred - triangle.paid
        case[np.abs(case) <= ROUNDING * np.abs(incurred)] = 0
        changes = np.diff(incurred, axis=1)
        # Both movements change the case reserve, so an exclusion on either basis takes out both.
        allowed = triangle.usable & triangle.selections.allowed(grid, "incurred")
        used = allowed[:, 1:] & np.isfinite(changes)
        require_development(grid, used)
        paid = fit_ratios(triangle.increments[:, 1:], case[:, :-1], used)
        if not (paid.volume > 0).any():
            raise Declined("unsuitable_data", "There are no case reserves to project from.")
        latest = triangle.latest(case)
        forecast = DahmsForecast(grid, latest, paid, fit_ratios(changes, case[:, :-1], used))
        return doubting_young_origins(forecast, triangle, "incurred")


class DahmsForecast(SkewedForecast):
    """The shocks are normal, with the variances at the expected case reserves."""

    def __init__(self, grid: Grid, latest_case: Floats, paid: Ratios, incurred: Ratios) -> None:
        self.grid, self.paid, self.incurred = grid, paid, incurred
        self.run_off = 1 - paid.ratio + incurred.ratio
        steps = np.where(grid.future, np.append(1.0, self.run_off), 1.0)
        case = latest_case[:, None] * steps.cumprod(axis=1)
        self.opening, self.still_open = case[:, :-1] * grid.future[:, 1:], case[:, -1]
        self.mean = np.insert(self.opening * paid.ratio, 0, 0, axis=1)

    def _incurred_shock(self) -> tuple[Floats, Floats]:
        """Its loadings on the standardised shock to payments, and on one independent of that."""
        paid, incurred = self.paid.deviations, self.incurred.deviations
        scale = np.sqrt((paid**2).sum(axis=0) * (incurred**2).sum(axis=0))
        correlation = divide((paid * incurred).sum(axis=0), scale) * (self.paid.observations > 1)
        sd = np.sqrt(self.incurred.variance)
        return sd * correlation, sd * np.sqrt(np.maximum(1 - correlation**2, 0))

    def unskewed_sample(self, rng: np.random.Generator, n: int) -> Floats:
        sd, (along, across) = np.sqrt(self.paid.variance), self._incurred_shock()
        terms = single(np.array([self.paid.ratio, self.run_off, sd, along - sd, across]))
        process = single(np.sqrt(np.abs(self.opening)))
        estimation, mean = single(self.opening * np.sqrt(self.paid.error)), single(self.mean)
        draws = np.empty((len(self.grid.cells[0]), n), np.float32)
        excess = np.zeros((self.grid.n_origins, n), np.float32)
        for age, origins, places in future_columns(self.grid):
            link = origins, age - 1
            paid, run_off, to_paid, to_case, to_case_alone = terms[:, age - 1]
            noise = normals(rng, 2 * len(places) + 2, n).reshape(2, -1, n)
            first, second = process[link] * noise[:, 1:] + estimation[link] * noise[:, :1]
            draws[places] = mean[origins, age] + paid * excess[origins] + to_paid * first
            excess[origins] = run_off * excess[origins] + to_case * first + to_case_alone * second
        return draws

    def _error(self, of_incurred: bool) -> PredictionError:
        """Dahms (2008), Corollary 4.4: of the payments, or of the changes in incurred."""
        ratio = (self.incurred if of_incurred else self.paid).ratio
        # What a unit of case reserve at the end of each link goes on to yield. A shock to X then
        # moves all payments by (1 - onward) times itself, and one to Y by onward times itself.
        onward = np.zeros(len(ratio))
        for age in range(len(ratio) - 1, 0, -1):
            onward[age - 1] = ratio[age] + self.run_off[age] * onward[age]
        on_paid, on_incurred = (not of_incurred) - onward, of_incurred + onward
        along, across = self._incurred_shock()
        variance = (on_paid * np.sqrt(self.paid.variance) + on_incurred * along) ** 2
        variance += (on_incurred * across) ** 2
        process = np.abs(self.opening) @ variance
        exposed = np.vstack([self.opening, self.opening.sum(axis=0)])
        estimation = exposed**2 @ (variance * self.paid.error)
        error = np.sqrt(np.append(process, process.sum()) + estimation)
        return PredictionError(error[:-1], float(error[-1]))

    def prediction_error(self) -> PredictionError:
        return self._error(of_incurred=False)

    def open_at_last_age(self) -> Floats:
        return self.still_open

    def diagnostics(self) -> Diagnostics:
        grid, paid, incurred = self.grid, self.paid, self.incurred
        error = self._error(of_incurred=True)
        notes = []
        if (bare := (paid.volume == 0) & self.opening.any(axis=0)).any():
            notes.append(
                f"No earlier origin had case reserves at {link_names(grid, bare)}, so they are "
                "carried through those ages unpaid."
            )
        if grid.future[-1, -1] and not self.opening[-1].any():
            notes.append("The newest origin has no case reserves, so nothing is projected for it.")
        return Diagnostics(
            parameters=link_parameters(grid, "paid_ratio", paid.ratio, paid.standard_error)
            + link_parameters(grid, "incurred_ratio", incurred.ratio, incurred.standard_error),
            statistics={"incurred_rmsep": error.total, "open_at_last_age": self.still_open.sum()},
            by_origin={"incurred_rmsep": error.by_origin, "open_at_last_age": self.still_open},
            residuals=standardised(paid),
            notes=notes,
        )
