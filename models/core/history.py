"""A segment at every month end that its input allows. A triangle picks its diagonals from these."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from .arrays import Bools, Floats, Ints
from .claims import ClaimHistory
from .grid import Grid, month_end, month_number
from .interpolation import between_diagonals


@dataclass(frozen=True, eq=False)
class Payments:
    """A ledger's net payments by month of accident and month of payment, both as month numbers."""

    accident: Ints
    month: Ints
    paid: Floats


@dataclass(frozen=True, eq=False)
class LateEntries:
    """Claims whose first row came in a later month than their report, counted by month numbers.

    An extract taken between the two would not have held them.
    """

    accident: Ints
    reported: Ints
    entered: Ints
    count: Ints


@dataclass(frozen=True, eq=False)
class History:
    """What the input records, up to the valuation date of `grid`."""

    grid: Grid
    months: Ints
    """Month number of each valuation, in order: every month for a ledger."""
    amounts: dict[str, Floats]
    """Cumulative, by measure: origins down, valuations across. NaN is unknown."""
    claims: ClaimHistory | None = None
    """With ages one month apart."""
    payments: Payments | None = None
    late_entries: LateEntries | None = None
    starts: date | None = None
    """If earlier transactions are missing, the date from which they are all there."""
    opening_balances: bool = False
    """Whether the amounts include everything that was paid before `starts`."""

    @property
    def month_ends(self) -> list[date]:
        """The dates at which something is known, oldest first."""
        known = np.any([np.isfinite(a[0]) for a in self.amounts.values()], axis=0)
        aged = self.months >= month_number(self.grid.first_origin) + self.grid.skipped_months
        return [month_end(month) for month in self.months[known.cumsum() * aged > 0].tolist()]

    @property
    def incomplete(self) -> Bools:
        """Origins whose amounts lack what was paid before the history starts."""
        starts = None if self.opening_balances else self.starts
        return np.array([starts is not None and origin < starts for origin in self.grid.origins])

    @property
    def hides_new_claims(self) -> bool:
        """Whether an old claim's next row looks like a new claim: the ledger lacks its early rows,
        and no report date shows a claim of the origins before them to be new."""
        claims, old = self.claims, self.incomplete
        if claims is None or claims.whole is None or not old.any():
            return False
        return not claims.shows_new_among(old)

    @property
    def off_cycle(self) -> int:
        """Months since the last regular diagonal: 6 for year ends that are followed by a June."""
        return int(np.bincount((self.months[-1] - self.months) % self.grid.step_months).argmax())

    @property
    def interpolated(self) -> Bools:
        """Past cells of the grid that fall between the input's diagonals."""
        known = np.isin(self.grid.origin_starts[:, None] + self.grid.ages - 1, self.months)
        return ~known & ~self.grid.future & bool(self.off_cycle)

    def by_age(self, measure: str, volume: Floats | None = None) -> Floats:
        """One measure on the cells of the grid. `volume` helps with those that are interpolated."""
        grid = self.grid
        cells = self._at_ages(measure, grid.ages)
        if not self.off_cycle:
            return cells
        ages = np.append(grid.ages, grid.ages[-1] + grid.step_months) - self.off_cycle
        regular = np.where(ages > 0, self._at_ages(measure, ages), 0)
        between = between_diagonals(grid, ages, regular, cells, volume)
        return np.where(self.interpolated, between, cells)

    def _at_ages(self, measure: str, ages: Ints) -> Floats:
        wanted = self.grid.origin_starts[:, None] + ages - 1
        columns = np.searchsorted(self.months, wanted).clip(max=len(self.months) - 1)
        values = np.take_along_axis(self.amounts[measure], columns, axis=1)
        return np.where(self.months[columns] == wanted, values, np.nan)

    def paid_by_month(self) -> Floats | None:
        """A ledger's net payments: accident months down, and months of payment across.

        Both count from the start of the first origin. Months that are not known are NaN.
        """
        if self.payments is None:
            return None
        first, size = month_number(self.grid.first_origin), self.grid.months
        paid = np.zeros((size, size))
        paid[self.payments.accident - first, self.payments.month - first] = self.payments.paid
        paid[:, np.isnan(np.diff(self.amounts["paid"][0], prepend=0))] = np.nan
        return paid

    def until(self, valuation: date) -> History:
        """As it stood at an earlier month end."""
        grid, month = self.grid.at(valuation), month_number(valuation)
        if month not in self.months:
            raise ValueError(f"the input has no amounts at {valuation}")
        months = self.months[self.months <= month]
        amounts = {
            measure: values[: grid.n_origins, : len(months)].copy()
            for measure, values in self.amounts.items()
        }
        payments, late = self.payments, self.late_entries
        if payments is not None:
            made = payments.month <= month
            payments = Payments(payments.accident[made], payments.month[made], payments.paid[made])
        if late is not None:
            seen, first = late.entered <= month, month_number(grid.first_origin)
            hidden = ~seen & (late.reported <= month)
            unseen = np.zeros((grid.n_origins, grid.months))
            origin = (late.accident[hidden] - first) // grid.origin_months
            np.add.at(unseen, (origin, late.reported[hidden] - first), late.count[hidden])
            amounts["reported_count"] -= unseen.cumsum(axis=1)
            columns = (late.accident, late.reported, late.entered, late.count)
            late = LateEntries(*(column[seen] for column in columns))
        claims = None if self.claims is None else self.claims.cut(replace(grid, step_months=1))
        return History(
            grid, months, amounts, claims, payments, late, self.starts, self.opening_balances
        )
