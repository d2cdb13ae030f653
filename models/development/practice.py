"""Changes in how claims are handled, as a ledger's single claims show them month by month.

Amounts are taken as logarithms, which keeps a few large claims from deciding. A claim's age is the
months since its accident.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.grid import Grid, month_number, month_start
from ..core.history import History
from ..core.sharing import shared
from ..numerics.arithmetic import divide
from .departures import ramp
from .level_change import LevelChange, level_change
from .movements import Movements

_STANDARD_ERRORS = (3.0, 6.0)
"""A change starts to count at the first, and counts fully at the second."""
_SIZES = (0.05, 0.15)
"""Likewise for its size, as a large ledger makes any drift significant."""
_PAID_STANDARD_ERRORS = (1.5, 3.0)
"""Likewise for a change in the average payment, which only has to confirm another."""
_CONFIRMING_SHARES = (0.2, 0.5)
"""Likewise for the share of a change in case reserves that a second measure shows too."""
_MONTHS_TO_REVIEW = 3
"""Revisions count until this long after the change."""


class Change(NamedTuple):
    size: float
    """The logarithm of today's level over the earlier one."""
    strength: float
    """From 0 to 1, when the evidence is clear."""
    done: Floats
    """The ramp, by month up to the valuation date."""

    @property
    def months_ago(self) -> int:
        return int(np.count_nonzero(self.done))

    def described(self, grid: Grid) -> str:
        """Such as `risen by 40% since about March 2023`."""
        start = month_start(month_number(grid.valuation) + 1 - self.months_ago)
        way = "risen" if self.size > 0 else "fallen"
        return f"{way} by {abs(np.expm1(self.size)):.0%} since about {start:%B %Y}"

    def to_today(self, grid: Grid) -> Floats:
        """By cell, the factor that takes its level to today's."""
        month = (len(self.done) - 1 + grid.period * grid.step_months).clip(0, len(self.done) - 1)
        return np.exp(self.strength * self.size * (1 - self.done[month]))


@shared
def change_in_adequacy(history: History | None) -> Change | None:
    """The clearer of two tests."""
    if not (rows := Movements.of(history)) or (case := rows.case_reserve) is None:
        return None
    average = _average(rows, case)
    tests = _by_settlements(rows, case, average), _by_average(rows, case, average())
    return max(filter(None, tests), key=lambda change: change.strength, default=None)


def change_in_average_reserve(history: History | None) -> LevelChange | None:
    """The clearest in the log case reserve of open claims, however slight."""
    rows = Movements.of(history)
    return None if not rows or rows.case_reserve is None else _average(rows, rows.case_reserve)()


def _average(rows: Movements, case: Floats) -> Callable[..., LevelChange | None]:
    held = rows.is_open & (case > 0)
    count, total, squares = rows.while_held(held, np.log(case[held]))
    months_held = float(count.sum()) / rows.claims_among(held)
    variance, persistence = _variance(count, total, squares), 1 - 1 / max(months_held, 1)
    return partial(level_change, count, total, variance, trend=True, persistence=persistence)


def _by_settlements(
    rows: Movements, case: Floats, average: Callable[..., LevelChange | None]
) -> Change | None:
    """The change in log(last case reserve / the payment that settled the claim).

    Handlers may just have begun to revise before they pay, so the average must have moved too.
    """
    settled = rows.follows(rows.is_open & (case > 0)) & rows.settles & (rows.paid > 0)
    ratios = np.log(np.roll(case, 1)[settled] / rows.paid[settled])
    count, total, squares = rows.in_month(settled, ratios)
    found = level_change(count, total, _variance(count, total, squares), trend=False)
    if not found or not _change(found) or not (level := average(done=found.done)):
        return None
    return _change(found, ramp(level.size / found.size, *_CONFIRMING_SHARES))


def _by_average(rows: Movements, case: Floats, found: LevelChange | None) -> Change | None:
    """The change in the average case reserve, as far as payments have not moved with it.

    That is Berquist and Sherman's (1977) test, as larger claims would raise both. Closing small
    claims would raise the average too, so the same claims' reserves must have been revised.
    """
    if not found or not _change(found):
        return None
    moved = _change_in_payments(rows, found.done)
    # A change of speed moves the average payment at an age too, and then that proves nothing.
    moved *= 1 - (speed.strength if (speed := _change_in_speed(rows)) else 0)
    found = found._replace(size=found.size - sorted([0, moved, found.size])[1])
    revised = divide(_extra_revisions(rows, case, found.done), np.array(found.size))
    return _change(found, ramp(revised, *_CONFIRMING_SHARES))


def _change_in_payments(rows: Movements, done: Floats) -> float:
    """In the average log payment over the same months, as far as it is significant."""
    paying = rows.paid > 0
    count, total, squares = rows.in_month(paying, np.log(rows.paid[paying]))
    # One claim's payments are alike, so they count as one observation.
    variance = _variance(count, total, squares) * count.sum() / rows.claims_among(paying)
    if not (found := level_change(count, total, float(variance), trend=True, done=done)):
        return 0
    return found.size * float(ramp(abs(found.size) / found.error, *_PAID_STANDARD_ERRORS))


def _extra_revisions(rows: Movements, case: Floats, done: Floats) -> float:
    """An open claim's log revisions while a ramp rises, beyond the earlier ones at its age.

    revision = log((closing case reserve + paid) / opening case reserve)
    """
    held, after = rows.is_open & (case > 0), case + rows.paid.clip(0)
    stays = rows.follows(held) & held
    revisions = rows.in_month(stays, np.log(after[stays] / np.roll(case, 1)[stays]))[1]
    at_risk = rows.while_held(held, 0, lag=1)[0]
    usual = divide(revisions @ (done == 0), at_risk @ (done == 0))
    rising = np.diff(done, prepend=0) > 0
    during = np.convolve(rising, np.ones(1 + _MONTHS_TO_REVIEW))[: len(done)] > 0
    return float(divide(revisions.sum(axis=0) - usual @ at_risk, at_risk.sum(axis=0)) @ during)


@shared
def change_in_speed(history: History | None) -> Change | None:
    """In the share of open claims that close in a month, against what is usual at their age.

    In a ledger of payments alone, it is the share of recently paying claims that pay again.
    """
    rows = Movements.of(history)
    return _change_in_speed(rows) if rows else None


def _change_in_speed(rows: Movements) -> Change | None:
    closes = rows.follows(rows.is_open) & rows.settles
    at_risk = rows.while_held(rows.is_open, 0, lag=1)[0]
    closed = rows.in_month(closes, 0)[0]
    usual = at_risk * divide(closed.sum(axis=1), at_risk.sum(axis=1))[:, None]
    # The ratio of closed to usual has a mean near 1, and a variance of 1 / usual.
    if not (found := level_change(usual, closed, variance=1, trend=False)):
        return None
    size, error, done = found
    before = divide((1 - done) @ closed.sum(axis=0), (1 - done) @ usual.sum(axis=0))
    if before <= max(-size, 0):
        return None
    return _change(LevelChange(float(np.log1p(size / before)), error / float(before), done))


def _change(found: LevelChange, confirmed: Floats | float = 1) -> Change | None:
    size = abs(found.size)
    strength = confirmed * ramp(size / found.error, *_STANDARD_ERRORS) * ramp(size, *_SIZES)
    return Change(float(found.size), float(strength), found.done) if strength else None


def _variance(count: Floats, total: Floats, squares: Floats) -> float:
    """Of one observation, about the mean at its age."""
    explained = divide(total.sum(axis=1) ** 2, count.sum(axis=1)).sum()
    return float(divide(squares.sum() - explained, count.sum()))
