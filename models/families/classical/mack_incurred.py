"""Mack's chain ladder on incurred amounts, turned into payments.

With I_iJ the projected incurred at the last age, q_j the paid pattern's quotas and r the share of
incurred that is paid by the last age, origin i pays at a future age j

    (I_iJ - paid to date) * r q_j / (r * sum of the q ahead + 1 - r)
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Forecast, Parameter, PredictionError
from ...core.model import Model
from ...core.selections import EXCLUSIONS, Basis
from ...core.triangle import Triangle
from ...development.links import LINK_SELECTIONS, cumulative_of, fit_links, latest_of, links_of
from ...numerics.arithmetic import divide
from ...numerics.draws import origin_spans
from ...numerics.sampling import normals, single
from ...numerics.skew import SkewedForecast
from ..young_origins import doubting_young_origins
from .mack import MackForecast


@dataclass(frozen=True)
class MackIncurred(Model):
    """Chain ladder on incurred; what it leaves outstanding is paid along the paid pattern."""

    name = "mack_incurred"
    title = "Mack chain ladder, incurred"
    family = "practice"
    needs = ("incurred",)
    honours = EXCLUSIONS

    @classmethod
    def honours_on(cls, basis: Basis) -> frozenset[str]:
        return LINK_SELECTIONS if basis == "incurred" else super().honours_on(basis)

    def _fit(self, triangle: Triangle) -> Forecast:
        grid, latest = triangle.grid, latest_of(triangle, "incurred")
        on_incurred = MackForecast(links_of(triangle, "incurred"), latest)
        timing = replace(triangle.selections.of("paid"), factors={}, average=None)
        on_paid = MackForecast(fit_links(grid, triangle.paid, timing), triangle.latest_paid)
        forecast = IncurredForecast(on_incurred, on_paid, _paid_share(triangle))
        return doubting_young_origins(forecast, triangle, "incurred")


def _paid_share(triangle: Triangle) -> float:
    """Paid over incurred at the last age; if exclusions leave nothing there, at the one before."""
    grid, incurred = triangle.grid, cumulative_of(triangle, "incurred")
    used = triangle.selections.allowed(grid, "paid", "incurred")
    used &= np.isfinite(triangle.paid + incurred)
    if grid.future[0, -1] or not used.any():
        return 1.0
    age = np.flatnonzero(used.any(axis=0))[-1]
    paid, total = (amounts[used[:, age], age].sum() for amounts in (triangle.paid, incurred))
    return float(np.clip(paid / total, 0, 1)) if total > 0 else 1.0


class IncurredForecast(SkewedForecast):
    """`paid_share` of incurred is paid by the last age; the rest is still open then."""

    def __init__(self, on_incurred: MackForecast, on_paid: MackForecast, paid_share: float) -> None:
        self.grid = grid = on_incurred.grid
        self.on_incurred, self.on_paid, self.paid_share = on_incurred, on_paid, paid_share
        self.outstanding = on_incurred.cumulative[:, -1] - on_paid.cumulative[:, 0]

        quotas = np.diff(on_paid.links.pattern, prepend=0)
        ahead = paid_share * np.maximum(quotas, 0) * grid.future
        left = ahead.sum(axis=1, keepdims=True) + (1 - paid_share)
        # Where the pattern has run out and nothing stays open, the rest is paid evenly.
        evenly = divide(1.0 * grid.future, grid.future.sum(axis=1, keepdims=True))
        self.shares = np.where(left > 0, divide(ahead, left), evenly)
        self.mean = self.outstanding[:, None] * self.shares

    def _timing_variance(self) -> Floats:
        """Payments come early or late by as much as they vary in the paid chain ladder."""
        return np.add(*self.on_paid.step_variances())[self.grid.future[:, 1:]]

    def unskewed_sample(self, rng: np.random.Generator, n: int) -> Floats:
        cells = self.grid.cells
        surprise = self.on_incurred.unskewed_sample(rng, n) - single(self.on_incurred.mean[cells])
        draws = normals(rng, len(surprise), n) * single(np.sqrt(self._timing_variance()))
        # What is paid early comes off the origin's other payments and off what stays open.
        surprise -= draws
        shares = single(self.shares[cells])
        for _, start, stop in origin_spans(self.grid):
            draws[start:stop] += shares[start:stop] * surprise[start:stop].sum(axis=0)
        draws += single(self.mean[cells])
        return draws

    def prediction_error(self) -> PredictionError:
        paid = self.shares.sum(axis=1)
        timing = np.bincount(self.grid.cells[0], self._timing_variance(), len(paid))
        timing = timing * (1 - paid) ** 2
        variance = np.add(*self.on_incurred.variances(paid)) + np.append(timing, timing.sum())
        return PredictionError(np.sqrt(variance[:-1]), float(np.sqrt(variance[-1])))

    def open_at_last_age(self) -> Floats:
        return self.outstanding - self.reserve

    def diagnostics(self) -> Diagnostics:
        found = self.on_incurred.diagnostics()
        error = self.on_incurred.prediction_error()
        still_open = self.open_at_last_age()
        return replace(
            found,
            parameters=[*found.parameters, Parameter("paid_share_at_last_age", self.paid_share)],
            statistics={"incurred_rmsep": error.total, "open_at_last_age": still_open.sum()},
            by_origin={
                "incurred_at_last_age": self.on_incurred.cumulative[:, -1],
                "incurred_rmsep": error.by_origin,
                "open_at_last_age": still_open,
            },
        )
