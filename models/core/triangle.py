"""One segment's data, as every model sees it."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats
from .claims import ClaimHistory
from .grid import Grid, month_end, month_number
from .selections import Selections

BY_CELL = ("paid", "incurred", "reported_count", "closed_count")
BY_ORIGIN = ("premium", "exposure", "prior_ultimate")


@dataclass(frozen=True, eq=False)
class Triangle:
    """Cumulative amounts on a grid.

    Zero is a known amount. NaN is an unknown one, or a future one where `grid.future` says so:
    whatever is passed for a future cell is erased, so that no model can see it. Premium, exposure
    and prior ultimates are those of whole origin periods, even if the newest is part exposed.
    """

    grid: Grid
    paid: Floats
    incurred: Floats | None = None
    reported_count: Floats | None = None
    closed_count: Floats | None = None
    premium: Floats | None = None
    exposure: Floats | None = None
    prior_ultimate: Floats | None = None
    claims: ClaimHistory | None = None
    selections: Selections = field(default_factory=Selections)
    segment: str = "all"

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

    @cached_property
    def increments(self) -> Floats:
        """Payments in each cell; NaN unless it and the cell before it are both known."""
        increments = self.paid.copy()
        increments[:, 1:] -= self.paid[:, :-1]
        return increments

    @cached_property
    def usable(self) -> Bools:
        """Cells whose paid increment is known and not excluded by a selection."""
        return np.isfinite(self.increments) & self.selections.allowed(self.grid)

    @cached_property
    def latest_paid(self) -> Floats:
        return self.latest(self.paid)

    def latest(self, cumulative: Floats) -> Floats:
        """Each origin's value at the valuation date, or at the last age if that came first."""
        return cumulative[np.arange(self.grid.n_origins), self.grid.latest_age]

    def cut(self, steps: int) -> Triangle:
        """The triangle as it stood `steps` diagonals ago."""
        grid = self.grid.cut(steps)
        changes: dict[str, Any] = {"grid": grid}
        for name in BY_CELL + BY_ORIGIN:
            if (values := getattr(self, name)) is not None:
                rows = values[: grid.n_origins]
                changes[name] = rows[:, : grid.n_ages] if name in BY_CELL else rows
        if self.claims is not None:
            changes["claims"] = self.claims.cut(grid)
        return replace(self, **changes)

    def __reduce__(self) -> tuple[type[Triangle], tuple[Any, ...]]:
        return Triangle, tuple(getattr(self, f.name) for f in fields(self))
