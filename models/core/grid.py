"""The calendar of a triangle: which cells exist, and when each one ends."""

from __future__ import annotations

from dataclasses import dataclass, fields
from datetime import date, timedelta
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats, Ints

PERIODS = {12: "year", 6: "half-year", 3: "quarter", 1: "month"}
"""The lengths that a period may have, in months, and their names."""
GRIDS = 128
"""For so many grids, the arrays that describe them are remembered."""


def month_number(day: date) -> int:
    """Months from the start of year zero to the start of the month that holds `day`."""
    return day.year * 12 + day.month - 1


def month_start(number: int) -> date:
    return date(number // 12, number % 12 + 1, 1)


def month_end(number: int) -> date:
    return month_start(number + 1) - timedelta(days=1)


def origin_label(start: date, months: int) -> int | str:
    """A calendar year is a number. Other periods are 2024/25, 2024 H2, 2024 Q3 or 2024-07."""
    if months == 12:
        return start.year if start.month == 1 else f"{start.year}/{(start.year + 1) % 100:02}"
    if months in (3, 6) and (start.month - 1) % months == 0:
        return f"{start.year} {'Q' if months == 3 else 'H'}{(start.month - 1) // months + 1}"
    return f"{start.year}-{start.month:02}"


@dataclass(frozen=True)
class Grid:
    """Origins down, ages across, with diagonals that step back from the valuation date.

    Annual origins valued at 30 June have ages 6, 18, 30. When `step_months` is finer than
    `origin_months`, each origin is several columns behind the one before it.
    """

    first_origin: date
    valuation: date
    n_origins: int
    n_ages: int
    origin_months: int = 12
    step_months: int = 12
    skipped_ages: int = 0
    """Early ages that have no column: 1 for annual origins whose ages are 15, 27, 39."""
    policy_months: int = 0
    """For underwriting periods, the term of a policy: they are exposed for that much longer."""

    def __post_init__(self) -> None:
        if self.first_origin.day != 1:
            raise ValueError(f"an origin starts on the first of a month, not {self.first_origin}")
        if self.valuation != month_end(month_number(self.valuation)):
            raise ValueError(f"the valuation date must be a month end, not {self.valuation}")
        if self.step_months < 1 or self.origin_months % self.step_months:
            raise ValueError("the development step must divide the origin period")
        if self.n_origins < 1 or self.n_ages < 1:
            raise ValueError("a triangle needs at least one origin and one age")
        if (self.n_origins - 1) * self.origin_months >= self.months - self.skipped_months:
            raise ValueError(f"the last origin starts after the valuation date {self.valuation}")

    @property
    def months(self) -> int:
        """Age of the first origin at the valuation date."""
        return month_number(self.valuation) - month_number(self.first_origin) + 1

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_origins, self.n_ages

    @property
    def steps_per_origin(self) -> int:
        return self.origin_months // self.step_months

    @property
    def skipped_months(self) -> int:
        return self.skipped_ages * self.step_months

    @property
    def latest_diagonal(self) -> int:
        return (self.months - 1) // self.step_months - self.skipped_ages

    @cached_property
    def origin_starts(self) -> Ints:
        """The month number at which each origin period starts."""
        return month_number(self.first_origin) + self.origin_months * np.arange(self.n_origins)

    @cached_property
    def origins(self) -> list[date]:
        """The date on which each origin period starts."""
        return [month_start(month) for month in self.origin_starts.tolist()]

    def label(self, origin: int | np.integer) -> str:
        """Of an origin, as readers know it."""
        return str(origin_label(self.origins[origin], self.origin_months))

    @cached_property
    def ages(self) -> Ints:
        """Months from the start of an origin period to the end of each column."""
        first = (self.months - 1) % self.step_months + 1 + self.skipped_months
        return first + self.step_months * np.arange(self.n_ages)

    @cached_property
    def diagonal(self) -> Ints:
        """Calendar index of each cell: 0 at the top left, whatever the valuation date."""
        return np.arange(self.n_origins)[:, None] * self.steps_per_origin + np.arange(self.n_ages)

    @cached_property
    def period(self) -> Ints:
        """Steps after the valuation date: 0 on the latest diagonal, 1 on the next."""
        return self.diagonal - self.latest_diagonal

    @cached_property
    def future(self) -> Bools:
        """The cells after the valuation date."""
        return self.period > 0

    @cached_property
    def cells(self) -> tuple[Ints, Ints]:
        """Origin and age index of each future cell, row by row: the order of all draws."""
        rows, columns = np.nonzero(self.future)
        return rows, columns

    @cached_property
    def latest_age(self) -> Ints:
        """Index of each origin's last column that is not in the future."""
        return self.n_ages - 1 - self.future.sum(axis=1)

    @cached_property
    def exposed(self) -> Floats:
        """Share of each origin's exposure that has passed.

        For accident periods it is below 1 only for the newest, in the middle of its period.
        """
        return self.exposed_by(self.months - self.origin_months * np.arange(self.n_origins))

    def exposed_by(self, age: ArrayLike) -> Floats:
        """Share of an origin's exposure that has passed, so many months after it starts."""
        period, term = self.origin_months, self.policy_months
        age = np.clip(age, 0, period + term)
        if not term:
            return age / period

        # The parallelogram method: policies are written evenly, and each is earned evenly.
        def area(start: int) -> Floats:
            return np.maximum(age - start, 0) ** 2 / 2

        return (area(0) - area(period) - area(term)) / (period * term)

    def period_end(self, period: int) -> date:
        """The date `period` steps after (or, if negative, before) the valuation date."""
        return month_end(month_number(self.valuation) + period * self.step_months)

    def cut(self, steps: int) -> Grid:
        """The grid as it stood `steps` diagonals ago."""
        if not 0 <= steps <= self.latest_diagonal:
            raise ValueError(f"cannot go back {steps} diagonals from {self.valuation}")
        return self.at(self.period_end(-steps))

    def at(self, valuation: date) -> Grid:
        """The grid as it stood at an earlier month end, from which its diagonals then step back."""
        months = month_number(valuation) - month_number(self.first_origin) - self.skipped_months
        if valuation > self.valuation or months < 0:
            raise ValueError(f"cannot go back from {self.valuation} to {valuation}")
        return self.changed(
            valuation=valuation,
            n_origins=min(self.n_origins, months // self.origin_months + 1),
            n_ages=min(self.n_ages, months // self.step_months + 1),
        )

    def changed(self, **changes: Any) -> Grid:
        """As `dataclasses.replace`, but equal grids share their arrays."""
        return _one_of(*({f.name: getattr(self, f.name) for f in fields(self)} | changes).values())

    def __reduce__(self) -> tuple[Any, ...]:
        # The cached arrays are cheaper to rebuild than to send to a worker.
        return _one_of, tuple(getattr(self, field.name) for field in fields(self))


@lru_cache(GRIDS, typed=True)
def _one_of(*values: Any) -> Grid:
    return Grid(*values)
