"""England and Verrall's (1999, 2002) bootstrap of the over-dispersed Poisson chain ladder.

Increments X_ij have the chain ladder's fitted mean m_ij, and variance phi |m_ij|. With n cells and
p parameters,

    r_ij = (X_ij - m_ij) / sqrt(|m_ij|),    phi = sum(r_ij^2) / (n - p)

A draw refits the chain ladder to m_ij + r* sqrt(|m_ij| n / (n - p)), where r* is a resampled
residual, and draws each future payment about its refitted mean.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Forecast, Parameter
from ...core.model import Declined, Model, link_names
from ...core.triangle import Triangle
from ...development.cape_cod import usual_experience
from ...development.links import LINK_SELECTIONS, Links, paid_links, stalled_notes
from ...numerics.arithmetic import ROUNDING, divide
from ...numerics.draws import future_columns
from ...numerics.sampling import normals, single
from ..young_origins import doubting_young_origins

VOLUME_FLOOR = 0.25
"""Least share of its fitted volume on which a resampled factor may rest."""

_TABLE = 2**16
"""Length of the table from which sixteen random bits pick a residual."""


class PoissonFit(NamedTuple):
    fitted: Floats
    """Expected increments in every cell."""
    residuals: Floats
    """Pearson's, scaled up for the parameters fitted; NaN where there is none."""
    dispersion: float
    """NaN if there are no more payments than parameters."""
    excluded: Floats
    """By origin, the part of paid to date that exclusions keep out of the fitted past."""


def _spread_out(triangle: Triangle, pattern: Floats) -> tuple[Floats, Floats]:
    """m_ij = ultimate_i * quota_j, and `PoissonFit.excluded`.

    An origin's future follows from its paid to date, and its past from the payments left in.
    """
    grid, reached = triangle.grid, pattern[triangle.grid.latest_age]
    latest, developed = usual_experience(triangle, triangle.paid, pattern, "paid")
    ultimate = divide(triangle.latest_paid, reached)
    past = np.where(developed > 0, divide(latest, developed), ultimate)
    quotas = np.diff(pattern, prepend=0)
    quotas = np.where(np.abs(quotas) > ROUNDING, quotas, 0)
    fitted = np.where(grid.future, ultimate[:, None], past[:, None]) * quotas
    return fitted, (ultimate - past) * reached


def fit_poisson(triangle: Triangle, links: Links) -> PoissonFit:
    """A selected factor moves the fitted values; residuals are about the data's own factors."""
    fitted, excluded = _spread_out(triangle, links.pattern)
    own = fitted
    if links.selected.any():
        estimated = 1 + links.growth.ratio
        known = (links.growth.volume != 0) & (estimated > 0)
        unselected = replace(links, factors=np.where(known, estimated, links.factors))
        own, _ = _spread_out(triangle, unselected.pattern)
    used = triangle.usable & (own != 0)
    freedom = used.sum() - used.any(axis=0).sum() - used.any(axis=1).sum() + 1
    residuals = np.full(fitted.shape, np.nan)
    if freedom < 1 or not used.any():
        return PoissonFit(fitted, residuals, np.nan, excluded)
    pearson = (triangle.increments - own)[used] / np.sqrt(np.abs(own[used]))
    residuals[used] = pearson * np.sqrt(used.sum() / freedom)
    return PoissonFit(fitted, residuals, float(pearson @ pearson / freedom), excluded)


@dataclass(frozen=True)
class OdpBootstrap(Model):
    """Resamples Pearson residuals, refits the chain ladder and adds process noise."""

    name = "odp_bootstrap"
    title = "ODP bootstrap"
    family = "practice"
    honours = LINK_SELECTIONS

    process: Literal["gamma", "lognormal"] = "gamma"
    """Law of a payment about its resampled mean. Both have the same variance."""

    def __post_init__(self) -> None:
        if self.process not in ("gamma", "lognormal"):
            raise ValueError("process must be gamma or lognormal")

    def _fit(self, triangle: Triangle) -> Forecast:
        links = paid_links(triangle)
        fit = fit_poisson(triangle, links)
        if np.isnan(fit.dispersion):
            raise Declined(
                "too_little_data",
                "There are no more payments than parameters, so there is nothing to resample.",
            )
        forecast = BootstrapForecast(links, fit, self.process)
        return doubting_young_origins(forecast, triangle, "paid")


class BootstrapForecast(Forecast):
    exact_mean = False

    def __init__(self, links: Links, fit: PoissonFit, process: str) -> None:
        self.grid, self.links, self.fit, self.process = links.grid, links, fit, process
        self.mean = fit.fitted * self.grid.future

    def _refit(self, rng: np.random.Generator, n: int) -> tuple[Floats, Floats]:
        """Paid to date by origin, and factors less 1, of `n` resampled triangles."""
        grid, fitted, used = self.grid, self.fit.fitted, self.links.used
        pool = self.fit.residuals[np.isfinite(self.fit.residuals)]
        # Sixteen random bits pick a residual; with few enough residuals, as good as evenly.
        table = np.tile((pool - pool.mean()).astype(np.float32), -(-_TABLE // len(pool)))
        mean, spread = single(fitted), single(np.sqrt(np.abs(fitted)))
        volumes = (fitted.cumsum(axis=1)[:, :-1] * used).sum(axis=0).tolist()
        weights = used.T.astype(np.float32)
        paid = np.zeros((grid.n_origins, n), np.float32)
        growth = np.repeat(single(self.links.factors - 1), n, axis=1)
        for age, rows in enumerate((~grid.future).sum(axis=0).tolist()):
            bits = rng.bit_generator.random_raw(-(-rows * n // 4)).view(np.uint16)
            payments = table.take(bits[: rows * n], mode="wrap").reshape(rows, n)
            payments *= spread[:rows, age]
            payments += mean[:rows, age]
            if age and (volume := volumes[age - 1]):
                chosen = weights[age - 1, :rows]
                share = np.maximum(chosen @ paid[:rows] / volume, VOLUME_FLOOR)
                growth[age - 1] = chosen @ payments / (share * volume)
            paid[:rows] += payments
        return paid + single(self.fit.excluded), growth

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        paid, growth = self._refit(rng, n)
        expected = np.empty((len(self.grid.cells[0]), n), np.float32)
        for age, origins, places in future_columns(self.grid):
            expected[places] = payments = paid[origins] * growth[age - 1]
            paid[origins] += payments
        dispersion = self.fit.dispersion
        if dispersion <= ROUNDING * np.abs(self.fit.fitted).max():
            return expected
        # England (2002): a negative mean keeps its sign and has the variance of its size.
        shape = np.abs(expected) / np.float32(dispersion)
        if self.process == "gamma":
            sizes = rng.standard_gamma(shape, dtype=np.float32)
            return np.copysign(sizes * np.float32(dispersion), expected)
        variance = np.log(1 + 1 / np.maximum(shape, np.float32(ROUNDING)))
        return expected * np.exp(np.sqrt(variance) * normals(rng, *shape.shape) - variance / 2)

    def diagnostics(self) -> Diagnostics:
        fit, links = self.fit, self.links
        notes = links.notes() + stalled_notes(self.grid, fit.fitted.sum(axis=1))
        volume = np.abs((fit.fitted.cumsum(axis=1)[:, :-1] * links.used).sum(axis=0))
        size = (np.abs(fit.fitted).cumsum(axis=1)[:, :-1] * links.used).sum(axis=0)
        if (thin := (1 - VOLUME_FLOOR) * volume < 2 * np.sqrt(fit.dispersion * size)).any():
            notes.append(
                f"The volume at {link_names(self.grid, thin)} is small beside the noise. Resampled "
                f"volumes are kept above {VOLUME_FLOOR:.0%} of it, so that factors stay finite."
            )
        factors = [Parameter(name, value) for name, value, _ in links.parameters()]
        return Diagnostics(
            parameters=[*factors, Parameter("dispersion", fit.dispersion)],
            statistics={"chain_ladder_reserve": self.reserve.sum()},
            by_origin={"chain_ladder_reserve": self.reserve},
            residuals=fit.residuals / np.sqrt(fit.dispersion) if fit.dispersion else None,
            notes=notes,
        )
