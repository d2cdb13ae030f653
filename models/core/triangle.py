"""One segment's data, as every model sees it."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats
from .claims import ClaimHistory
from .grid import Grid, month_end, month_number
from .history import History
from .openings import expected_paid
from .printing import Printout, origin_labels
from .season import share_of_accidents
from .selections import Selections

if TYPE_CHECKING:
    import pandas as pd

BY_CELL = ("paid", "incurred", "reported_count", "closed_count")
BY_ORIGIN = ("premium", "exposure", "prior_ultimate")
MONTHS_TO_SHOW_RESERVES = 12
"""A migrated claim's case reserve is unknown until its first row, which most have within a year."""


@dataclass(frozen=True, eq=False, repr=False)
class Triangle:
    """Cumulative amounts on a grid.

    Zero is a known amount. NaN is an unknown one, or a future one where `grid.future` says so:
    whatever is passed for a future cell is erased, so that no model can see it. Premium, exposure
    and prior ultimates are those of whole origin periods, even if the newest is part exposed.

    If a ledger lacks its early transactions, the cumulative amounts of its old origins are unknown,
    but their `increments` are not. `completed` estimates what is missing.
    """

    grid: Grid
    """Its origins, ages and valuation date."""
    paid: Floats
    """By origin and age, as are `incurred`, `reported_count` and `closed_count` if given."""
    incurred: Floats | None = None
    reported_count: Floats | None = None
    closed_count: Floats | None = None
    premium: Floats | None = None
    """By origin, as are `exposure` and `prior_ultimate`. Each is None if not given."""
    exposure: Floats | None = None
    prior_ultimate: Floats | None = None
    claims: ClaimHistory | None = None
    selections: Selections = field(default_factory=Selections)
    segment: str = "all"
    history: History | None = None
    """The same data at the month ends between the diagonals, where the input has them."""
    recorded: Triangle | None = None
    """If early transactions are missing: the sums of those that there are, and the claims. The
    cumulative amounts of an `incomplete` origin are too small here, so give no link ratios."""

    def __post_init__(self) -> None:
        for name in BY_CELL + BY_ORIGIN:
            if (given := getattr(self, name)) is None:
                continue
            values = np.array(given, dtype=float)
            shape = self.grid.shape if name in BY_CELL else self.grid.shape[:1]
            if values.shape != shape:
                raise ValueError(f"{name} has shape {values.shape}, but the grid needs {shape}")
            if name in BY_CELL:
                values[self.grid.future] = np.nan
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    @classmethod
    def from_array(
        cls,
        paid: ArrayLike,
        *,
        first_origin: date = date(2001, 1, 1),
        months: int = 12,
        **data: Any,
    ) -> Triangle:
        """Origins and ages `months` apart, valued at the end of the last origin period."""
        values = np.asarray(paid, dtype=float)
        n_origins, n_ages = values.shape
        valuation = month_end(month_number(first_origin) + n_origins * months - 1)
        return cls(Grid(first_origin, valuation, n_origins, n_ages, months, months), values, **data)

    @classmethod
    def from_history(cls, history: History, **data: Any) -> Triangle:
        """The diagonals of a history. `data` holds the other fields."""
        grid = history.grid
        volume = next((data[name] for name in BY_ORIGIN if data.get(name) is not None), None)
        cells: dict[str, Any] = {name: history.by_age(name, volume) for name in history.amounts}
        claims = None if history.claims is None else history.claims.regrouped(grid)
        if history.starts is None:
            return cls(grid, claims=claims, history=history, **cells, **data)
        recorded = cls(grid, claims=claims, **cells)
        for values in cells.values():
            values[history.incomplete] = np.nan
        return cls(grid, history=history, recorded=recorded, **cells, **data)

    def to_frame(self, measure: str | None = None) -> pd.DataFrame:
        """A long frame with a row for each cell to date, or a wide frame of one measure.

        Args:
            measure: Such as `paid` or `incurred`, for a frame with origins down and ages across.
        """
        import pandas as pd

        grid = self.grid
        origin = "underwriting_period" if grid.policy_months else "origin"
        given = {n: v for n in BY_CELL + BY_ORIGIN if (v := getattr(self, n)) is not None}
        if measure is None:
            i, j = np.nonzero(~grid.future)
            cells = {origin: pd.to_datetime(grid.origins)[i], "development": grid.ages[j]}
            amounts = {name: v[i, j] if name in BY_CELL else v[i] for name, v in given.items()}
            return pd.DataFrame({"segment": self.segment, **cells, **amounts})
        if measure not in (known := [name for name in given if name in BY_CELL]):
            raise ValueError(f"the triangle has no {measure!r} by age, only {', '.join(known)}")
        index = pd.Index(origin_labels(grid.origins), name=origin)
        return pd.DataFrame(given[measure], index, pd.Index(grid.ages, name="development"))

    @cached_property
    def increments(self) -> Floats:
        """Payments in each cell; NaN where they are unknown."""
        paid = (self.recorded or self).paid
        increments = paid.copy()
        increments[:, 1:] -= paid[:, :-1]
        if self.recorded is not None and self.history is not None:
            increments[self.history.incomplete, 0] = np.nan
        return increments

    @cached_property
    def usable(self) -> Bools:
        """Cells whose paid increment is known and not excluded by a selection."""
        return np.isfinite(self.increments) & self.selections.allowed(self.grid)

    @cached_property
    def latest_paid(self) -> Floats:
        """Paid to date. For an `incomplete` origin, only the part that the input records."""
        latest = self.latest(self.paid)
        if self.recorded is None:
            return latest
        return np.where(np.isnan(latest), self.recorded.latest_paid, latest)

    @cached_property
    def latest_case_reserve(self) -> Floats | None:
        """Case reserves at the valuation date, which are known even for an `incomplete` origin."""
        known = self.recorded or self
        return None if known.incurred is None else known.latest(known.incurred - known.paid)

    @property
    def is_off_cycle(self) -> bool:
        """Whether its earlier diagonals are interpolated between the input's regular ones."""
        return self.history is not None and self.history.off_cycle > 0

    @property
    def monthly_claims(self) -> ClaimHistory | None:
        """A ledger's claims, with ages one month apart."""
        return self.history.claims if self.history else None

    @cached_property
    def incomplete(self) -> Bools:
        """Origins whose cumulative amounts are unknown, because early payments are missing."""
        return np.isnan(self.latest(self.paid)) & np.isfinite(self.latest_paid)

    @cached_property
    def occurred(self) -> Floats:
        """Share of each origin's accidents that have happened: `grid.exposed`, but for a season."""
        if self.history is None or self.grid.exposed[-1] == 1:
            return self.grid.exposed
        return np.append(self.grid.exposed[:-1], share_of_accidents(self.history))

    def completed(self) -> Triangle:
        """With an estimate of the missing payments added to each `incomplete` origin.

        Its paid and incurred then give unbiased link ratios. Increments are as they were, and so
        are the cells before the history starts: unknown. Cut first, as the estimate uses all
        the diagonals.
        """
        return self._completed or self

    @cached_property
    def _completed(self) -> Triangle | None:
        if self.recorded is None or not self.incomplete.any():
            return None
        grid, paid, old = self.grid, self.recorded.paid, self.incomplete[:, None]
        volume = self.premium if self.premium is not None else self.exposure
        expected = expected_paid(grid, self.increments, self.usable, volume)
        first = np.isfinite(paid).argmax(axis=1)[:, None]
        missing = np.take_along_axis(expected - paid, first, axis=1).clip(min=0) * old
        incurred = self.recorded.incurred
        if incurred is not None:
            early = (np.arange(grid.n_ages) - first) * grid.step_months < MONTHS_TO_SHOW_RESERVES
            incurred = np.where(old & early & (grid.period < 0), np.nan, incurred + missing)
        return replace(self, paid=paid + missing, incurred=incurred)

    def latest(self, cumulative: Floats) -> Floats:
        """Each origin's value at the valuation date, or at the last age if that came first."""
        return cumulative[np.arange(self.grid.n_origins), self.grid.latest_age]

    def cut(self, steps: int) -> Triangle:
        """The triangle as it stood `steps` diagonals ago."""
        grid = self.grid.cut(steps)
        changes: dict[str, Any] = {"grid": grid, **self._volumes(grid)}
        for name in BY_CELL:
            if (values := getattr(self, name)) is not None:
                changes[name] = values[: grid.n_origins, : grid.n_ages]
        if self.claims is not None:
            changes["claims"] = self.claims.cut(grid)
        if self.recorded is not None:
            changes["recorded"] = self.recorded.cut(steps)
        if self.history is not None:
            known = month_number(grid.valuation) in self.history.months
            changes["history"] = self.history.until(grid.valuation) if known else None
        return replace(self, **changes)

    @property
    def month_ends(self) -> list[date]:
        """The dates that `at` accepts, oldest first. The last is the valuation date."""
        if self.history is not None:
            return self.history.month_ends
        return [self.grid.period_end(-n) for n in range(self.grid.latest_diagonal, -1, -1)]

    def at(self, valuation: date) -> Triangle:
        """The triangle, with its claims, as it stood at an earlier month end.

        It keeps its first origin, its volumes and its claims' events. Between diagonals the ages
        are different ones, so selections, which count by age and diagonal, are dropped.
        """
        back = month_number(self.grid.valuation) - month_number(valuation)
        steps, between = divmod(back, self.grid.step_months)
        if not (between or self.is_off_cycle):
            then = self.cut(steps)
            if then.history is None or then.history.late_entries is None:
                return then
            # Its counts must lose the claims that were reported by then, but entered later.
            counts = then.history.by_age("reported_count")
            counts[then.incomplete] = np.nan
            return replace(then, reported_count=counts)
        if self.history is None:
            raise ValueError(f"the triangle has no diagonal at {valuation}")
        history = self.history.until(valuation)
        return self.from_history(history, segment=self.segment, **self._volumes(history.grid))

    def _volumes(self, grid: Grid) -> dict[str, Any]:
        given = ((name, getattr(self, name)) for name in BY_ORIGIN)
        return {name: values[: grid.n_origins] for name, values in given if values is not None}

    def __reduce__(self) -> tuple[type[Triangle], tuple[Any, ...]]:
        return type(self), tuple(getattr(self, f.name) for f in fields(self))

    def _printout(self) -> Printout:
        measure = "incurred" if self.incurred is not None and np.isnan(self.paid).all() else "paid"
        title = f"Triangle {self.segment!r} at {self.grid.valuation}: cumulative {measure}"
        return Printout(f"{title}, by age in months", self.to_frame(measure))

    def __repr__(self) -> str:
        return self._printout().text()

    def _repr_html_(self) -> str:
        return self._printout().html()
