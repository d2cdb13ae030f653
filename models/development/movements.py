"""A ledger's movements, summed by the months since the accident and by calendar month."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Bools, Floats, Ints
from ..core.grid import month_number
from ..core.history import History
from ..core.triangle import MONTHS_TO_SHOW_RESERVES
from ..numerics.arithmetic import divide, row_medians

_ACTIVE_MONTHS = 12
"""Without a status or case reserves, a claim counts as open for this long after a row."""


class Movements(NamedTuple):
    """A ledger's movements. Months count from the start of the first origin."""

    claim: Ints
    accident: Ints
    month: Ints
    until: Ints
    """The month of the claim's next row, or in which it is no longer taken to be open."""
    paid: Floats
    case_reserve: Floats | None
    is_open: Bools
    settles: Bools
    """Whether it closes the claim; or pays, if the ledger does not show claims closing."""
    usable: Bools
    """By month."""
    weight: Floats
    """By accident month."""

    @classmethod
    def of(cls, history: History | None) -> Movements | None:
        if history is None or (claims := history.claims) is None or not len(claims.claim):
            return None
        grid, case, is_open = history.grid, claims.case_history, claims.status_history
        if is_open is None and case is not None:
            is_open = case > 0
        first = month_number(grid.first_origin)
        start = claims.origin.astype(np.intp) * grid.origin_months
        accident = start if claims.accident_month is None else claims.accident_month - first
        month = start[claims.claim] + claims.age
        usable = np.arange(grid.months) >= (
            month_number(history.starts) - first + MONTHS_TO_SHOW_RESERVES if history.starts else 0
        )
        weight = _without_events(np.bincount(accident.clip(0), minlength=grid.months))
        accident = np.clip(accident[claims.claim], 0, month)
        n = grid.months
        until = np.append(np.where(np.diff(claims.claim) == 0, month[1:], n), n)
        settles = claims.paid > 0 if is_open is None else ~is_open
        if is_open is None:
            is_open, until = np.ones(len(month), bool), np.minimum(until, month + _ACTIVE_MONTHS)
        rows = claims.claim, accident, month, until, claims.paid, case, is_open, settles
        return cls(*rows, usable, weight)

    def claims_among(self, rows: Bools) -> float:
        firsts = np.diff(self.claim[rows], prepend=-1) > 0
        return float(self.weight[self.accident[rows][firsts]].sum()) or 1.0

    def follows(self, rows: Bools) -> Bools:
        """The next row of the same claim after each of these."""
        return np.append(False, rows[:-1] & (np.diff(self.claim) == 0))

    def in_month(self, rows: Bools, values: Floats | float) -> Floats:
        """The count, sum and sum of squares of some rows' values, by age and month."""
        return self._by_age(self._sums(rows, self.month, values))

    def while_held(self, rows: Bools, values: Floats | float, lag: int = 0) -> Floats:
        """The same, where a value stands from `month` to `until`; or `lag` months after both."""
        starts, ends = (self._sums(rows, month + lag, values) for month in (self.month, self.until))
        return self._by_age((starts - ends).cumsum(axis=2))

    def _sums(self, rows: Bools, month: Ints, values: Floats | float) -> Floats:
        """By accident month and month."""
        n = len(self.usable)
        cells = self.accident[rows] * (n + 1) + month[rows].clip(max=n)
        values = np.broadcast_to(values, cells.shape)
        sums = [np.bincount(cells, own, n * (n + 1)) for own in (None, values, values**2)]
        return np.reshape(sums, (3, n, n + 1))[..., :n] * self.weight[:n, None]

    def _by_age(self, sums: Floats) -> Floats:
        months = np.arange(len(self.usable))
        accident = months - months[:, None]
        sums = sums[:, accident.clip(0), months]
        return sums * ((accident >= 0) & self.usable & (sums[0] > 0))


def _without_events(claims: Ints) -> Floats:
    """A storm's claims are handled their own way. So an accident month with k times the usual
    number of claims, which is the median of the year up to it, counts 1 / k^2 for each."""
    year = sliding_window_view(np.pad(claims, (11, 0)), 12)
    usual = row_medians(np.where(year > 0, year, np.nan))
    return np.where(claims > usual, divide(usual, claims) ** 2, 1)
