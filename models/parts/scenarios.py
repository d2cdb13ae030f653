"""Simulated futures of every open and unreported claim, to which terms on single claims apply."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.claims import ClaimHistory
from ..core.grid import Grid
from ..numerics.draws import stream
from .claim_years import ClaimYears, claim_size, claim_years
from .steps import Steps
from .unreported import Unreported

LARGEST_LEVEL = 3.0
"""The most by which a scenario's future payments may be scaled."""
YEARS_PAST_THE_DATA = 5
"""A claim that is still open this long after the oldest age seen then pays its case reserve."""
_CLAIM_PATHS, _SCENARIOS = 1_000_000, (20, 1000)
"""The number of scenarios is the first over the number of claims to come, within the second."""


class Scenarios(NamedTuple):
    """After the first two fields, one entry for each claim that is kept, in each scenario."""

    n: int
    totals: Floats
    """Future payments on all claims, by origin and scenario."""
    scenario: Ints
    claim: Ints
    """Its index in the ledger, or -1 if it is not yet reported."""
    origin: Ints
    event: Ints
    """Index of its event, or -1."""
    paid: Floats
    payments: Floats
    """In each future year."""


def event_indices(claims: ClaimHistory) -> tuple[list[str], Ints]:
    """The events' names in order, and each claim's index among them, or -1."""
    if claims.event is None:
        return [], np.full(len(claims.claim_id), -1)
    names, index = np.unique(np.append(claims.event, "").astype(str), return_inverse=True)
    return names[1:].tolist(), index[:-1] - 1


def simulate_claims(
    claims: ClaimHistory, grid: Grid, threshold: float, *, of_events: bool = False
) -> Scenarios:
    """`claims` have ages one month apart. Those that cannot reach `threshold` count only in totals.

    It simulates either the claims that are marked with an event, or the others, reported or not.
    Both develop as the others have. The scenarios are part of a fit, so they have a fixed seed.
    """
    rng = stream(0, "claims", str(of_events))
    years, event = claim_years(claims, grid), event_indices(claims)[1]
    # All amounts are put at the latest accident year's level, and taken back at the end.
    level = (1 + years.only(event < 0).trend()) ** np.arange(1 - years.paid.shape[1], 1)
    index = level[years.accident_year][:, None]
    case = None if years.case_reserve is None else years.case_reserve / index
    years = years._replace(paid=years.paid / index, case_reserve=case)
    past = years.only(event < 0)
    steps, unreported = Steps(past), Unreported(past)

    known = np.flatnonzero(event >= 0 if of_events else years.is_open[:, -1] & (event < 0))
    to_come = len(known) + (0 if of_events else unreported.expected.sum())
    n = int(np.clip(_CLAIM_PATHS / max(to_come, 1), *_SCENARIOS))
    paths = _reported(years, known, n)
    if not of_events:
        paths = _joined(paths, _unreported(past, unreported, n, rng))
    payments = _develop(paths, steps, years.case_reserve is not None, rng)

    back = level[paths.accident_year]
    payments *= back[:, None]
    origin = (paths.accident_month // grid.origin_months).clip(0, grid.n_origins - 1)
    its_event = np.append(event, -1)[paths.claim]
    paid, future = (
        np.where(paths.claim < 0, 0, paths.paid * back),
        payments.sum(axis=1, dtype=float),
    )
    totals = summed(future, origin, paths.scenario, (grid.n_origins, n))
    kept = of_events | (paid + LARGEST_LEVEL * np.maximum(future, 0) > threshold)
    about = (column[kept] for column in (paths.scenario, paths.claim, origin, its_event))
    return Scenarios(n, totals, *about, paid=paid[kept], payments=payments[kept])


def at_case_reserves(claims: ClaimHistory, grid: Grid, *, of_events: bool = False) -> Scenarios:
    """Where there is too little history to resample: each claim pays its case reserve."""
    (paid, case), event, n = claim_totals(claims), event_indices(claims)[1], _SCENARIOS[0]
    known = np.flatnonzero(event >= 0 if of_events else (event < 0) & (case != 0))
    scenario, claim = np.repeat(np.arange(n), len(known)), np.tile(known, n)
    origin = claims.origin[claim].astype(int)
    totals = summed(case[claim], origin, scenario, (grid.n_origins, n))
    return Scenarios(
        n, totals, scenario, claim, origin, event[claim], paid[claim], case[claim, None]
    )


def claim_totals(claims: ClaimHistory) -> tuple[Floats, Floats]:
    """Each claim's paid to date and its case reserve."""
    n = len(claims.claim_id)
    case = np.zeros(n)
    if claims.case_reserve is not None:
        case[claims.claim] = claims.case_reserve
    return np.bincount(claims.claim, claims.paid, n).astype(float), case


def summed(amounts: Floats, origin: Ints, scenario: Ints, shape: tuple[int, int]) -> Floats:
    """By origin and scenario."""
    sums = np.bincount(origin * shape[1] + scenario, amounts, shape[0] * shape[1])
    return sums.reshape(shape).astype(float)


class _Paths(NamedTuple):
    """Each claim of each scenario, as it stands at the end of the year `start`."""

    scenario: Ints
    claim: Ints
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
    dates = years.accident_month[claim], years.accident_year[claim]
    scenario = np.repeat(np.arange(n), len(known))
    return _Paths(scenario, claim, *dates, 0 * claim, now - dates[1], *_state(years, claim, now))


def _unreported(
    years: ClaimYears, unreported: Unreported, n: int, rng: np.random.Generator
) -> _Paths:
    """Each starts as a past claim with the same delay stood at the end of its first year."""
    scenario, year, delay, like = unreported.draw(n, rng)
    month = years.accident_month[like] + 12 * (year - years.accident_year[like])
    start = year + delay - (years.paid.shape[1] - 1)
    first = _state(years, like, years.report_year[like])
    return _Paths(scenario, np.full(len(like), -1), month, year, start, delay, *first)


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
