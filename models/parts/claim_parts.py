"""The models of parts that are reserved claim by claim: the excess of large claims, and events."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.claims import ClaimHistory
from ..core.forecast import Diagnostics, Forecast
from ..core.grid import Grid
from ..core.model import Declined, Model
from ..core.triangle import Triangle
from ..numerics.arithmetic import divide
from ..numerics.draws import stream
from ..numerics.sampling import normals, unit_lognormal
from .scenarios import (
    Scenarios,
    at_case_reserves,
    claim_totals,
    event_indices,
    simulate_claims,
    summed,
)

LEAST_ERROR = 0.1
"""Relative error of a part's level, however many claims it rests on."""


def yearly_cells(by_year: Floats, grid: Grid) -> Floats:
    """Amounts by origin and future year, spread evenly over each year's cells of `grid`.

    What falls after an origin's last cell is put in that cell.
    """
    per_year = 12 / grid.step_months
    reached = np.insert(by_year.cumsum(axis=1), 0, 0, axis=1)
    years = np.where(np.arange(grid.n_ages) == grid.n_ages - 1, np.inf, grid.period / per_year)
    known = np.arange(reached.shape[1])
    cumulative = np.array([np.interp(t, known, own) for t, own in zip(years, reached, strict=True)])
    return np.diff(cumulative * grid.future, axis=1, prepend=0)


class ScenarioForecast(Forecast):
    """Each draw is one scenario's reserve by origin, times an error of level that all share."""

    def __init__(
        self, grid: Grid, by_year: Floats, reserves: Floats, variance: float, found: Diagnostics
    ) -> None:
        steps = -(-12 * by_year.shape[1] // grid.step_months)
        self.grid = replace(grid, n_ages=grid.latest_diagonal + 1 + steps)
        self.mean = yearly_cells(by_year, self.grid)
        self.reserves, self.variance, self.found = reserves, variance, found

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        scenario = rng.permutation(max(n, self.reserves.shape[1]))[:n] % self.reserves.shape[1]
        reserves = self.reserves[:, scenario] * unit_lognormal(self.variance, normals(rng, 1, n))
        origins = self.grid.cells[0]
        share = divide(self.mean, self.mean.sum(axis=1, keepdims=True))[self.grid.cells]
        return share[:, None] * reserves[origins]

    def diagnostics(self) -> Diagnostics:
        return self.found

    def without_future_accidents(self) -> Forecast:
        return self


def _forecast(
    triangle: Triangle,
    s: Scenarios,
    claims: ClaimHistory,
    payments: Floats,
    variance: float,
    statistics: Mapping[str, float],
    notes: list[str],
) -> ScenarioForecast:
    """`payments` are the part's share of those in `s`."""
    n_origins, future = triangle.grid.n_origins, payments.sum(axis=1, dtype=float)
    by_year = np.array([np.bincount(s.origin, year, n_origins) for year in payments.T]).T / s.n
    reserves = summed(future, s.origin, s.scenario, s.totals.shape)
    listed = (s.claim >= 0) & (future != 0)
    which, place = np.unique(s.claim[listed], return_inverse=True)
    mean, square = (np.bincount(place, future[listed] ** k) / s.n for k in (1, 2))
    by_claim = {
        "claim_id": claims.claim_id[which].tolist(),
        "origin": np.array(triangle.grid.origins, "datetime64[D]")[claims.origin[which]],
        "mean": mean.astype(float),
        "sd": np.sqrt(np.maximum(square * (1 + variance) - mean**2, 0)),
    }
    found = Diagnostics(statistics=statistics, notes=notes, claims=by_claim)
    return ScenarioForecast(triangle.grid, by_year, reserves, variance, found)


@dataclass(frozen=True, eq=False)
class LargeClaimExcess(Model):
    """The number of claims that will pass a threshold, reported or not, and by how much."""

    name = "large_claims"
    family = "claim_level"

    claims: ClaimHistory
    """From the ground up, with ages one month apart."""
    thresholds: Floats
    """By origin."""

    def fit(self, triangle: Triangle) -> Forecast:
        return self._fit(triangle)

    def _fit(self, triangle: Triangle) -> Forecast:
        s = simulate_claims(self.claims, triangle.grid, self.thresholds.min())
        reached = s.paid[:, None] + np.insert(s.payments.cumsum(axis=1, dtype=float), 0, 0, axis=1)
        excess = np.maximum(reached - self.thresholds[s.origin][:, None], 0)

        # The level rests on the n large claims seen so far, so its relative variance gains 1 / n.
        known = np.add(*claim_totals(self.claims)) > self.thresholds[self.claims.origin]
        seen = np.count_nonzero(known & (event_indices(self.claims)[1] < 0))
        variance = LEAST_ERROR**2 + 1 / max(seen, 1)
        large, unreported = excess[:, -1] > 0, s.claim < 0
        statistics: dict[str, Any] = {
            "large_claims_known": seen,
            "large_claims_open": (large & ~unreported).sum() / s.n,
            "large_claims_unreported": (large & unreported).sum() / s.n,
            "average_excess": float(divide(excess[:, -1].sum(), large.sum())),
        }
        payments = np.diff(excess, axis=1)
        return _forecast(triangle, s, self.claims, payments, variance, statistics, [])


@dataclass(frozen=True, eq=False)
class EventClaims(Model):
    """Each marked claim developed from its own case reserve, or an event's given estimate."""

    name = "event_claims"
    family = "claim_level"

    claims: ClaimHistory
    """All the segment's, with ages one month apart."""
    estimates: Mapping[str, tuple[float, float | None]] = field(default_factory=dict)
    """By event: its ultimate, and any standard error."""

    def fit(self, triangle: Triangle) -> Forecast:
        return self._fit(triangle)

    def _fit(self, triangle: Triangle) -> Forecast:
        s, notes = event_scenarios(self.claims, triangle.grid, self.estimates)
        return _forecast(triangle, s, self.claims, s.payments, 0.0, {}, notes)


def event_scenarios(
    claims: ClaimHistory, grid: Grid, estimates: Mapping[str, tuple[float, float | None]]
) -> tuple[Scenarios, list[str]]:
    """Of the event claims alone, and a note on how they were developed."""
    rng, (names, event) = stream(0, "events"), event_indices(claims)
    try:
        s, notes = simulate_claims(claims, grid, 0, of_events=True), []
    except Declined as declined:
        s = at_case_reserves(claims, grid, of_events=True)
        notes = [f"Event claims are reserved at their case reserves, undeveloped. {declined}"]
    paid = claim_totals(claims)[0]
    for k, name in enumerate(names):
        own, payments = s.event == k, s.payments[s.event == k]
        variance = LEAST_ERROR**2
        if name in estimates:
            ultimate, error = estimates[name]
            reserve = ultimate - paid[event == k].sum()
            if error is not None or not payments.any():
                # Every scenario becomes the average one, so the given error is all that is left.
                payments = _averaged(payments, s.claim[own], s.n)
            if error is not None:
                variance = float(divide(error, np.asarray(reserve))) ** 2
            payments *= reserve / (payments.sum(dtype=float) / s.n)
        level = unit_lognormal(variance, normals(rng, 1, s.n))[0]
        s.payments[own] = payments * (level / level.mean())[s.scenario[own], None]
    future = s.payments.sum(axis=1, dtype=float)
    return s._replace(totals=summed(future, s.origin, s.scenario, s.totals.shape)), notes


def _averaged(payments: Floats, claim: Ints, n: int) -> Floats:
    """With no payments to go by, the claims share alike, within a year."""
    place = np.unique(claim, return_inverse=True)[1]
    mean = np.array([np.bincount(place, year) for year in payments.T], float).T / n
    if not mean.sum() > 0:
        mean = np.ones_like(mean) * (np.arange(mean.shape[1]) == 0)
    return mean[place]
