"""A segment's claims, replayed one development age at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Bools, Floats, Ints
from ...core.triangle import Triangle

_ROUNDING = 1e-9
_DORMANT_YEARS = 1.0


@dataclass(eq=False)
class Position:
    """Every claim at the end of `age`, or at the valuation date if that came first.

    The first `n` claims have reached `age`. A replay updates one position in place.
    """

    paid: Floats
    case_reserve: Floats
    is_open: Bools
    idle: Floats
    """Years since the claim last moved."""
    first: Ints
    """Age from which paid has been above zero; -1 if it is not above zero."""
    last: Ints
    """Latest age at which the claim was live: open, closing or paying."""
    totals: Floats
    """Z'y: log paid from `first` to `last`, summed against each term of the curve."""
    squares: Floats
    """y'y over the same ages."""
    payment: Floats
    """Net payment in the period, for the first `n` claims."""
    age: int = 0
    n: int = 0


class Claims:
    """The claims in order of origin, so that those which have reached an age come first.

    Amounts are in `unit`s, so that no result depends on the currency.
    """

    def __init__(self, triangle: Triangle) -> None:
        history, grid = triangle.claims, triangle.grid
        assert history is not None
        self.history, self.grid = history, grid
        self.order: Ints = np.argsort(history.origin, kind="stable")
        self.origin: Ints = history.origin[self.order].astype(np.intp)
        self.report_age: Ints = history.report_age[self.order]
        self.latest_age: Ints = grid.latest_age[self.origin]

        selected = triangle.selections.allowed(grid, "paid", "incurred")
        missing = np.isnan(triangle.increments) & ~grid.future & (triangle.recorded is not None)
        self.allowed: Bools = selected & ~missing
        """Cells to learn from: they are not excluded, and the ledger has all their rows."""
        self.truncated: Bools = missing.sum(axis=1) > 0
        """Origins that began before the ledger's history does."""
        whole = np.ones(len(self), bool) if history.whole is None else history.whole[self.order]
        self.whole: Bools = whole
        """Claims with all their rows."""
        kept = triangle.selections.included(grid, "paid", "incurred")
        self.fitted: Bools = whole & kept[self.origin]
        """Claims for the mixed model: whole, and of origins that are not excluded."""
        self.countable, self.counted = self._reports(missing)
        amounts = history.paid[kept[history.origin[history.claim]]]
        self.unit = float(np.abs(amounts).sum()) / max(kept[self.origin].sum(), 1) or 1.0

        self.status = history.status_history
        self.case_reserve = history.case_history
        self._place = np.argsort(self.order)
        self._moves = np.argsort(history.age, kind="stable")
        self._starts = np.searchsorted(history.age[self._moves], np.arange(grid.n_ages + 1))

    def __len__(self) -> int:
        return len(self.order)

    def _reports(self, missing: Bools) -> tuple[Bools, Bools]:
        """The cells whose new claims can be counted, and the claims whose first row is a report.

        A claim that was open when the history starts shows up at its next row. Report dates tell
        it from a new one. Without them, first rows count after a year, or half the history.
        """
        if self.history.shows_new_among(self.truncated):
            return ~missing, self.whole
        waited = np.arange(self.grid.n_ages) - missing.sum(axis=1)[:, None]
        wait = max(12 / self.grid.step_months, waited[0, self.grid.latest_age[0]] / 2)
        countable = (waited >= wait) | ~self.truncated[:, None]
        return countable, countable[self.origin, self.report_age.clip(max=self.grid.n_ages - 1)]

    def in_ledger_order(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[self._place]

    def replay(self) -> Iterator[Position]:
        size = len(self)
        now = Position(
            paid=np.zeros(size),
            case_reserve=np.zeros(size),
            is_open=np.zeros(size, bool),
            idle=np.zeros(size),
            first=np.full(size, -1),
            last=np.full(size, -1),
            totals=np.zeros((size, 3)),
            squares=np.zeros(size),
            payment=np.zeros(0),
        )
        sums = np.vstack([np.zeros(3), curve(self.grid.ages).cumsum(axis=0)])
        for age in range(self.grid.n_ages):
            now.age, now.n = age, int(np.count_nonzero(self.latest_age >= age))
            was_open = now.is_open[: now.n].copy()
            before = now.paid[: now.n].copy()
            self._move(now)
            live = np.flatnonzero(was_open | now.is_open[: now.n] | (now.payment != 0))
            _extend_profiles(now, live, before[live], sums)
            yield now

    def at_valuation(self) -> Position:
        *_, now = self.replay()
        return now

    def _move(self, now: Position) -> None:
        history = self.history
        moves = self._moves[self._starts[now.age] : self._starts[now.age + 1]]
        claim = self._place[history.claim[moves]]
        amount = history.paid[moves] / self.unit
        now.payment = np.zeros(now.n)
        now.payment[claim] = amount
        paid = now.paid[claim] + amount
        # A full recovery leaves exactly nothing, whatever the rounding.
        now.paid[claim] = np.where(np.abs(paid) > _ROUNDING * np.abs(amount), paid, 0)

        new = np.flatnonzero(self.report_age[: now.n] == now.age)
        now.idle[: now.n] += self.grid.step_months / 12
        now.idle[new] = now.idle[claim] = 0
        now.is_open[new] = True
        if self.case_reserve is not None:
            now.case_reserve[claim] = np.fmax(self.case_reserve[moves], 0) / self.unit
        if self.status is not None:
            now.is_open[claim] = self.status[moves]
        elif self.case_reserve is not None:
            now.is_open[claim] = now.case_reserve[claim] > 0
        else:
            now.is_open[claim] = True
            now.is_open[: now.n] &= now.idle[: now.n] < _DORMANT_YEARS - _ROUNDING


def curve(months: Ints) -> Floats:
    """Antonio et al. (2006), Table 4: a constant, the development year and its logarithm."""
    years = months / 12
    return np.column_stack([np.ones_like(years), years, np.log(years)])


def _extend_profiles(now: Position, live: Ints, before: Floats, sums: Floats) -> None:
    """Add this age's log paid to each live claim's profile. `sums` cumulates the curve's terms."""
    positive = now.paid[live] > 0
    ended = live[~positive]
    now.first[ended] = now.last[ended] = -1
    now.totals[ended] = now.squares[ended] = 0
    live, before = live[positive], before[positive]

    # While a claim was closed its paid stood still: fill those ages in when it moves again.
    resumed = (now.first[live] >= 0) & (now.last[live] < now.age - 1)
    claim, level = live[resumed], np.log(before[resumed])
    gap = sums[now.age] - sums[now.last[claim] + 1]
    now.totals[claim] += level[:, None] * gap
    now.squares[claim] += level**2 * gap[:, 0]

    level = np.log(now.paid[live])
    now.totals[live] += level[:, None] * (sums[now.age + 1] - sums[now.age])
    now.squares[live] += level**2
    now.first[live[now.first[live] < 0]] = now.age
    now.last[live] = now.age
