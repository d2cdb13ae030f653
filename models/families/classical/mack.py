"""Mack's (1993) distribution-free chain ladder.

    E[C_i,j+1 | C_ij] = f_j C_ij,    var(C_i,j+1 | C_ij) = sigma_j^2 C_ij

With S_j the volume under the factor f_j, and sums over the links k that are ahead of origin i,

    mse(R_i) = C_iJ^2 * sum of sigma_k^2 / f_k^2 * (1 / C_ik + 1 / S_k)

The first term is the process variance. The second is the estimation error, which origins share.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Forecast, PredictionError
from ...core.model import Model
from ...core.triangle import Triangle
from ...development.links import LINK_SELECTIONS, Links, link_parameters, paid_links, stalled_notes
from ...development.patterns import to_last_age
from ...numerics.arithmetic import divide
from ...numerics.draws import future_columns
from ...numerics.sampling import normals, single
from ...numerics.skew import SkewedForecast
from ..young_origins import doubting_young_origins


@dataclass(frozen=True)
class Mack(Model):
    """Chain ladder on paid, with Mack's prediction error."""

    name = "mack"
    title = "Mack chain ladder, paid"
    family = "practice"
    honours = LINK_SELECTIONS

    def _fit(self, triangle: Triangle) -> Forecast:
        forecast = MackForecast(paid_links(triangle), triangle.latest_paid)
        return doubting_young_origins(forecast, triangle, "paid")


class MackForecast(SkewedForecast):
    """Mack gives two moments only. The draws start from lognormal amounts that have them."""

    def __init__(self, links: Links, latest: Floats) -> None:
        self.grid, self.links = links.grid, links
        self.cumulative = links.project(latest)
        self.mean = np.diff(self.cumulative, axis=1, prepend=latest[:, None])

    def step_variances(self) -> tuple[Floats, Floats]:
        """The process and the estimation variance that each future link adds."""
        start = self.cumulative[:, :-1] * self.grid.future[:, 1:]
        growth = self.links.growth
        return growth.variance * np.abs(start), (growth.standard_error * start) ** 2

    @cached_property
    def _shocks(self) -> tuple[Floats, ...]:
        process, estimation = self.step_variances()
        level = self.cumulative[:, 1:]
        # Mack's squared coefficients of variation add up along an origin. Each link takes the
        # log variance that keeps that sum, split between its own shock and the factor's.
        relative = divide(process + estimation, level**2).cumsum(axis=1)
        step = np.diff(np.log1p(relative), axis=1, prepend=0)
        shared = step * divide(estimation, process + estimation)
        own = np.maximum(step - shared, 0)
        return tuple(map(single, (np.sqrt(own), np.sqrt(shared), step / 2, level, self.mean)))

    def unskewed_sample(self, rng: np.random.Generator, n: int) -> Floats:
        """Increments of cumulative amounts that are lognormal, shaped as in `sample`."""
        own, shared, drift, level, mean = self._shocks
        draws = np.empty((len(self.grid.cells[0]), n), np.float32)
        noise = normals(rng, len(draws) + self.grid.n_ages - 1, n)  # By cell, then by factor
        walk, excess = np.zeros((2, self.grid.n_origins, n), np.float32)
        for age, origins, places in future_columns(self.grid):
            link = origins, age - 1
            walk[origins] += own[link] * noise[places] + shared[link] * noise[-age] - drift[link]
            reached = (np.exp(walk[origins]) - 1) * level[link]
            draws[places] = reached - excess[origins] + mean[origins, age]
            excess[origins] = reached
        return draws

    def variances(self, shares: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Process and estimation variance of `shares` of each origin's reserve, then in total."""
        # Mack (1993), Theorem 3 and its corollary, arranged so that no factor divides:
        # C_iJ / f_k = C_ik * onward_k, the product of the factors after k.
        onward = to_last_age(self.links.factors)[1:]
        start = self.cumulative[:, :-1] * self.grid.future[:, 1:]
        process = shares**2 * (np.abs(start) @ (self.links.growth.variance * onward**2))
        start *= np.reshape(shares, (-1, 1))
        exposed = np.vstack([start, start.sum(axis=0)])
        estimation = exposed**2 @ (self.links.growth.standard_error * onward) ** 2
        return np.append(process, process.sum()), estimation

    def prediction_error(self) -> PredictionError:
        error = np.sqrt(np.add(*self.variances()))
        return PredictionError(error[:-1], float(error[-1]))

    def diagnostics(self) -> Diagnostics:
        grid, links = self.grid, self.links
        process, estimation = np.sqrt(self.variances())
        notes = links.notes() + stalled_notes(grid, self.cumulative[:, 0])
        if not grid.future.any():
            notes.append(
                f"Every origin has reached the last age, {grid.ages[-1]} months. Later payments "
                "cannot be estimated without a tail."
            )
        sigmas = link_parameters(grid, "sigma", np.sqrt(links.growth.variance))
        return Diagnostics(
            parameters=links.parameters() + sigmas,
            statistics={"process_sd": process[-1], "estimation_sd": estimation[-1]},
            by_origin={"process_sd": process[:-1], "estimation_sd": estimation[:-1]},
            residuals=links.residuals(),
            notes=notes,
        )
