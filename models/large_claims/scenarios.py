"""Simulated futures of every open and unreported claim, to which terms on single claims apply."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.grid import month_number
from ..core.history import History
from ..numerics.draws import stream
from .claim_years import ClaimYears, claim_size, claim_years
from .steps import Steps
from .unreported import Unreported

YEARS_PAST_THE_DATA = 5
"""A claim that is still open this long after the oldest age seen then pays its case reserve."""
_CLAIM_PATHS, _SCENARIOS = 1_000_000, (20, 1000)
"""The number of scenarios is the first over the number of claims to come, within the second."""


class Scenarios(NamedTuple):
    """After the first two fields, one entry for each claim in each scenario."""

    n: int
    n_origins: int
    scenario: Ints
    claim: Ints
    """Its index in the ledger, or -1 if it is not yet reported."""
    accident_month: Ints
    """From the start of the first origin."""
    origin: Ints
    event: Ints
    """Index of its event, or -1."""
    paid: Floats
    payments: Floats
    """In each future year."""

    @property
    def future(self) -> Floats:
        return self.payments.sum(axis=1, dtype=float)

    def summed(self, amounts: Floats) -> Floats:
        """By origin and scenario."""
        sums = np.bincount(self.origin * self.n + self.scenario, amounts, self.n_origins * self.n)
        return sums.reshape(self.n_origins, self.n).astype(float)

    def only(self, kept: Bools) -> Scenarios:
        return self._make((*self[:2], *(column[kept] for column in self[2:])))

    def or_one_claim(self, paid: Floats) -> Scenarios:
        """With a claim that has `paid` so much, in each origin where no scenario pays anything.

        Any reserve of such an origin is then taken to be on that claim, and of its last event.
        """
        idle = np.flatnonzero((self.summed(self.future) <= 0).all(axis=1))
        event, nil = np.full(self.n_origins, -1), 0 * idle
        np.maximum.at(event, self.origin, self.event)
        payments = np.zeros((len(idle), self.payments.shape[1]))
        payments[:, 0] = 1
        added = nil, nil - 1, nil, idle, event[idle], paid[idle], payments
        return self._make((*self[:2], *map(np.concatenate, zip(self[2:], added, strict=True))))

    def split_at(self, thresholds: Floats) -> tuple[Scenarios, Scenarios]:
        """Each claim's payments up to its origin's threshold, and those above it.

        `paid` is the amount of the claim from which they run, so the second's is at least the
        threshold. It has only the claims that pass it.
        """
        limit = thresholds[self.origin]
        large = self.paid + np.maximum(self.payments, 0).sum(axis=1, dtype=float) > limit
        own, limit, capped = self.only(large), limit[large], self.payments.copy()
        reached = own.paid[:, None] + np.insert(own.payments.cumsum(axis=1, dtype=float), 0, 0, 1)
        excess = np.diff(np.maximum(reached, limit[:, None]), axis=1)
        capped[large] -= excess
        above = own._replace(paid=np.maximum(own.paid, limit), payments=excess)
        return self._replace(payments=capped), above


def simulate_claims(history: History, *, of_events: bool = False) -> Scenarios:
    """Either the claims that are marked with an event, or the others, reported or not.

    Both develop as the unmarked claims have. The seed is fixed, so a threshold and a treaty on the
    same claims see the same scenarios.

    A claim that was open before a ledger starts would look like one that was reported late. So
    reports, first estimates and the trend are learnt only from claims whose history is whole. The
    others give only the years that they are seen to go through from start to end. Without those,
    old claims would be developed as young ones are.
    """
    claims, grid = history.claims, history.grid
    assert claims is not None
    rng = stream(0, "claims", str(of_events))
    years, event = claim_years(claims, grid), claims.events[1]
    learnt_from = (event < 0) & (True if claims.whole is None else claims.whole)
    # All amounts are put at the latest accident year's level, and taken back at the end.
    level = (1 + years.only(learnt_from).trend()) ** np.arange(1 - years.paid.shape[1], 1)
    index = level[years.accident_year][:, None]
    case = None if years.case_reserve is None else years.case_reserve / index
    years = years._replace(paid=years.paid / index, case_reserve=case)
    past = years.only(learnt_from)
    steps = Steps(years.only(event < 0))
    unreported = Unreported(past, _seen(history, len(level)))

    known = np.flatnonzero(event >= 0 if of_events else years.is_open[:, -1] & (event < 0))
    to_come = len(known) + (0 if of_events else unreported.expected.sum())
    n = int(np.clip(_CLAIM_PATHS / max(to_come, 1), *_SCENARIOS))
    paths = _reported(years, known, n)
    if not of_events:
        paths = _joined(paths, _unreported(past, unreported, n, rng))
    payments = _develop(paths, steps, years.case_reserve is not None, rng)
    back = level[paths.accident_year]
    payments *= back[:, None]

    origin = (paths.origin_month // grid.origin_months).clip(0, grid.n_origins - 1)
    about = paths.claim, paths.accident_month.clip(0), origin, np.append(event, -1)[paths.claim]
    paid = np.where(paths.claim < 0, 0, paths.paid * back)
    return Scenarios(n, grid.n_origins, paths.scenario, *about, paid, payments)


def _seen(history: History, n_years: int) -> Bools:
    """By accident year and delay: whether the ledger shows every claim that was reported then."""
    year = np.arange(n_years)
    if history.starts is None:
        return np.ones((n_years, n_years), bool)
    months = month_number(history.grid.valuation) + 1 - month_number(history.starts)
    first = n_years - (months - (history.starts.day > 1)) // 12
    # Without report dates, only a claim of a later accident is known to be new.
    return year[:, None] + year * (not history.hides_new_claims) >= first


def at_case_reserves(history: History, *, of_events: bool = False) -> Scenarios:
    """Where there is too little history to resample: each claim pays its case reserve."""
    claims, grid, n = history.claims, history.grid, _SCENARIOS[0]
    assert claims is not None
    (paid, case), event = claims.totals, claims.events[1]
    known = np.flatnonzero(event >= 0 if of_events else (event < 0) & (case != 0))
    scenario, claim = np.repeat(np.arange(n), len(known)), np.tile(known, n)
    month = claim_years(claims, grid).accident_month[claim]
    about = claim, month, claims.origin[claim].astype(int), event[claim]
    return Scenarios(n, grid.n_origins, scenario, *about, paid[claim], case[claim, None])


class _Paths(NamedTuple):
    """Each claim of each scenario, as it stands at the end of the year `start`."""

    scenario: Ints
    claim: Ints
    origin_month: Ints
    accident_month: Ints
    accident_year: Ints
    start: Ints
    """Years after the valuation date: 0, or the year in which it is to be reported."""
    age: Ints
    paid: Floats
    case_reserve: Floats
    is_open: Bools


def _state(years: ClaimYears, claim: Ints, year: Ints | int) -> tuple[Floats, Floats, Bools]:
    paid = years.paid[claim, year]
    case = np.zeros_like(paid) if years.case_reserve is None else years.case_reserve[claim, year]
    return paid, case, years.is_open[claim, year]


def _reported(years: ClaimYears, known: Ints, n: int) -> _Paths:
    claim, now = np.tile(known, n), years.paid.shape[1] - 1
    dates = years.origin_month[claim], years.accident_month[claim], years.accident_year[claim]
    scenario = np.repeat(np.arange(n), len(known))
    return _Paths(scenario, claim, *dates, 0 * claim, now - dates[2], *_state(years, claim, now))


def _unreported(
    years: ClaimYears, unreported: Unreported, n: int, rng: np.random.Generator
) -> _Paths:
    """Each starts as a past claim with the same delay stood at the end of its first year."""
    scenario, year, delay, like = unreported.draw(n, rng)
    later = 12 * (year - years.accident_year[like])
    months = years.origin_month[like] + later, years.accident_month[like] + later
    start = year + delay - (years.paid.shape[1] - 1)
    first = _state(years, like, years.report_year[like])
    return _Paths(scenario, np.full(len(like), -1), *months, year, start, delay, *first)


def _joined(*paths: _Paths) -> _Paths:
    return _Paths(*map(np.concatenate, zip(*paths, strict=True)))


def _develop(paths: _Paths, steps: Steps, has_case: bool, rng: np.random.Generator) -> Floats:
    """Each path's payments in each future year."""
    last_age = steps.oldest_age + YEARS_PAST_THE_DATA
    horizon = int((paths.start + np.maximum(last_age - paths.age, 0)).max(initial=0)) + 2
    payments = np.zeros((len(paths.age), horizon), np.float32)
    new = np.flatnonzero(paths.start > 0)
    payments[new, paths.start[new] - 1] = paths.paid[new]

    active = np.flatnonzero(paths.is_open)
    year, age = paths.start[active], paths.age[active]
    paid, case = paths.paid[active], paths.case_reserve[active]
    while len(active):
        payment, new_case, is_open = steps.draw(
            age, claim_size(paid, case if has_case else None), rng
        )
        ended = age >= last_age
        payments[active, year] = payment = np.where(ended, case, payment)
        on = is_open & ~ended
        active, year, age = active[on], year[on] + 1, age[on] + 1
        paid, case = (paid + payment)[on], new_case[on]
    return payments[:, : max(np.flatnonzero(payments.any(axis=0)).max(initial=0) + 1, 1)]
