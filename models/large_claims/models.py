"""The models of parts that no triangle predicts: the excess of large claims, events, one-offs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.claims import ClaimHistory
from ..core.forecast import Diagnostics, Forecast
from ..core.grid import Grid
from ..core.history import History
from ..core.model import Declined, Model
from ..core.triangle import Triangle
from ..numerics.arithmetic import divide
from ..numerics.draws import stream
from ..numerics.sampling import normals, unit_lognormal
from .claim_years import claim_years
from .scenarios import (
    Scenarios,
    at_case_reserves,
    simulate_claims,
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
        self.grid, self.mean = grid, yearly_cells(by_year, grid)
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


def _reaching(grid: Grid, years: int) -> Grid:
    """With ages enough for every origin to pay for so many more years."""
    return replace(grid, n_ages=grid.latest_diagonal + 1 - (-12 * years // grid.step_months))


def _forecast(
    grid: Grid,
    s: Scenarios,
    claims: ClaimHistory,
    paid: Floats,
    variance: float,
    found: Diagnostics,
) -> ScenarioForecast:
    """`paid` is the part's share of what each of the `claims` has paid."""
    future, origins = s.future, np.array(grid.origins, "datetime64[D]")
    by_year = np.array([np.bincount(s.origin, year, grid.n_origins) for year in s.payments.T]).T
    listed = (s.claim >= 0) & (future != 0)
    which, place = np.unique(s.claim[listed], return_inverse=True)
    mean, square = (np.bincount(place, future[listed] ** k) / s.n for k in (1, 2))
    by_claim = {
        "claim_id": claims.claim_id[which].tolist(),
        "origin": origins[claims.origin[which]],
        "mean": mean.astype(float),
        "sd": np.sqrt(np.maximum(square * (1 + variance) - mean**2, 0)),
    }
    found = replace(found, claims=by_claim)
    forecast = ScenarioForecast(grid, by_year / s.n, s.summed(future), variance, found)
    forecast.by_accident_month = by_month = np.zeros((grid.n_origins, grid.months))
    np.add.at(by_month, (s.origin, s.accident_month), future / s.n)
    np.add.at(by_month, (claims.origin, claim_years(claims, grid).accident_month), paid)
    return forecast


class PartModel(Model):
    """The one model of a part. It needs no development in the part's own triangle."""

    def fit(self, triangle: Triangle) -> Forecast:
        return self._fit(triangle)


@dataclass(frozen=True, eq=False)
class LargeClaimExcess(PartModel):
    """The number of claims that will pass a threshold, reported or not, and by how much."""

    name = "large_claims"
    title = "Large claims"
    family = "claim_level"

    history: History
    """The claims from the ground up."""
    thresholds: Floats
    """By origin."""
    to_last_age: bool = False
    """Whether it stops at the triangle's last age, and leaves later payments to a chosen tail."""

    def _fit(self, triangle: Triangle) -> Forecast:
        claims, grid = self.history.claims, triangle.grid
        assert claims is not None
        s = simulate_claims(self.history).split_at(self.thresholds)[1]
        # The level rests on the n large claims seen so far, so its relative variance gains 1 / n.
        seen = np.count_nonzero(np.add(*claims.totals) > self.thresholds[claims.origin])
        variance = LEAST_ERROR**2 + 1 / max(seen, 1)
        excess = s.paid + s.future - self.thresholds[s.origin]
        large, unreported = excess > 0, s.claim < 0
        statistics: dict[str, Any] = {
            "large_claims_known": seen,
            "large_claims_open": (large & ~unreported).sum() / s.n,
            "large_claims_unreported": (large & unreported).sum() / s.n,
            "average_excess": float(divide(excess.sum(), large.sum())),
        }
        years = s.payments.shape[1]
        if self.to_last_age:
            left = grid.period[s.origin, -1:] * grid.step_months / 12
            s = s._replace(payments=s.payments * np.clip(left - np.arange(years), 0, 1))
        else:
            grid = _reaching(grid, years)
        paid = np.maximum(claims.totals[0] - self.thresholds[claims.origin], 0)
        return _forecast(grid, s, claims, paid, variance, Diagnostics(statistics=statistics))


@dataclass(frozen=True, eq=False)
class EventClaims(PartModel):
    """Each marked claim developed from its own case reserve, or an event's given estimate."""

    name = "event_claims"
    title = "Claims of events"
    family = "claim_level"

    history: History
    """All the segment's claims, each at its whole cost."""
    estimates: Mapping[str, tuple[float, float | None]] = field(default_factory=dict)
    """By event: its ultimate, and any standard error."""

    def _fit(self, triangle: Triangle) -> Forecast:
        (s, notes), claims = self.scenarios(), self.history.claims
        assert claims is not None
        grid = _reaching(triangle.grid, s.payments.shape[1])
        paid = claims.totals[0] * (claims.events[1] >= 0)
        return _forecast(grid, s, claims, paid, 0.0, Diagnostics(notes=notes))

    def scenarios(self) -> tuple[Scenarios, list[str]]:
        """Of the event claims alone, and a note on how they were developed."""
        claims = self.history.claims
        assert claims is not None
        rng, (names, event) = stream(0, "events"), claims.events
        try:
            s, notes = simulate_claims(self.history, of_events=True), []
        except Declined as declined:
            s = at_case_reserves(self.history, of_events=True)
            notes = [f"Event claims are reserved at their case reserves, undeveloped. {declined}"]
        s, paid = s._replace(payments=s.payments.astype(float)), claims.totals[0]
        for k, name in enumerate(names):
            own, payments = s.event == k, s.payments[s.event == k]
            variance, reserve = LEAST_ERROR**2, 0.0
            if name in self.estimates:
                ultimate, error = self.estimates[name]
                # An estimate that payments have overtaken leaves nothing to pay.
                reserve = max(ultimate - paid[event == k].sum(), 0)
                if error is not None or not payments.sum() > 0:
                    # Every scenario becomes the average one, which leaves only the given error.
                    payments = _averaged(payments, s.claim[own], s.n)
                if error is not None:
                    variance = float(divide(error, np.asarray(reserve))) ** 2
            level = unit_lognormal(variance, normals(rng, 1, s.n))[0]
            payments = payments * (level / level.mean())[s.scenario[own], None]
            if name in self.estimates:
                payments *= reserve / (payments.sum(dtype=float) / s.n)
            s.payments[own] = payments
        return s, notes


def _averaged(payments: Floats, claim: Ints, n: int) -> Floats:
    """With no payments to go by, the claims share alike, within a year."""
    place = np.unique(claim, return_inverse=True)[1]
    mean = np.array([np.bincount(place, year) for year in payments.T], float).T / n
    if not mean.sum() > 0:
        mean = np.ones_like(mean) * (np.arange(mean.shape[1]) == 0)
    return mean[place]


@dataclass(frozen=True)
class Undeveloped(PartModel):
    """The case reserve as it stands, paid within a year."""

    name = "undeveloped"
    title = "Case reserves as they stand"
    family = "practice"

    def _fit(self, triangle: Triangle) -> Forecast:
        case = triangle.latest_case_reserve
        reserve = np.zeros(triangle.grid.n_origins) if case is None else np.nan_to_num(case)
        grid = _reaching(triangle.grid, 1)
        return ScenarioForecast(grid, reserve[:, None], reserve[:, None], 0, Diagnostics())
