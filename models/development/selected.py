"""A selected pattern: the data's link ratios, overruled age by age.

It is held month by month, so a selection made at one valuation date's ages serves at any other.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Generic, TypeVar

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.grid import Grid
from ..core.interpolation import monthly_growth
from ..core.model import Declined

Source = TypeVar("Source")
_PACE_MONTHS = 36
_SLOWEST, _USUAL, _FASTEST = 0.9, 0.5, 0.1
"""The share of a tail that is left after a year."""
_DECIMALS = 12
"""Enough to give a typed factor back as it was typed, from the logarithms of its months."""


class SelectedPattern(Generic[Source]):
    """Each `use_` method overrules the months that it covers, and records its source for them."""

    def __init__(self, grid: Grid, factors: Floats, horizon: int) -> None:
        """`factors` are the data's, NaN where it has none. No selection goes beyond `horizon`."""
        self.grid = grid
        self.months = np.arange(max(horizon, grid.ages[-1]) + 1)
        self.growth = self._monthly(factors)
        """Log factor from each month to the next; the last holds all that comes later."""
        self.sources: list[Source] = []
        self.set_by = np.full(len(self.months), -1)
        """For each month, its place in `sources`; -1 where the data stands."""

    def use_average(self, factors: Floats, age: int, source: Source) -> None:
        """Another average's link ratios, for one development period from an age."""
        growth = self._monthly(factors)
        self._overrule(self._periods([age]) & np.isfinite(growth), growth, source)

    def use_factors(self, factors: Mapping[int, float], sources: Mapping[int, Source]) -> None:
        """Typed link ratios, by ages that are whole development periods apart.

        The pattern so far gives the links beside them, which shape the months within them.
        """
        step = self.grid.step_months
        ages = self.months[(min(factors) - 1) % step + 1 :: step]
        links = np.exp(np.add.reduceat(self.growth, ages)[:-1])
        for age, factor in factors.items():
            links[np.searchsorted(ages, age)] = factor
        growth = monthly_growth(self.grid, ages, links, len(self.months))
        self._fill_before(min(factors), growth)
        for age, source in sources.items():
            self._overrule(self._periods([age]), growth, source)

    def benchmark(self, to_ultimate: Mapping[int, float]) -> Floats:
        """The monthly growth of a benchmark, from its factors to ultimate by age."""
        ages = np.array(sorted(to_ultimate))
        onward = np.array([to_ultimate[age] for age in ages.tolist()])
        growth = monthly_growth(self.grid, ages, onward[:-1] / onward[1:], len(self.months))
        growth[ages[-1] :] = self._run_off(onward[-1], ages[-1], growth)
        return growth

    def use_benchmark(
        self, benchmark: Floats, own: Floats, weight: float, months: Bools, source: Source
    ) -> None:
        """factor = weight x benchmark + (1 - weight) x own, or the benchmark if `own` has none.

        `benchmark` and `own` are monthly growth.
        """
        ages, step = self.grid.ages, self.grid.step_months
        own = np.where(np.isnan(own), benchmark, own)
        growth = weight * benchmark + (1 - weight) * own
        # That weights the logarithms. What it lacks of weighting the factors is spread evenly.
        within = slice(ages[0], ages[-1])
        covered = months[within].reshape(-1, step)
        theirs, ours, mixed = (
            values[within].reshape(-1, step).sum(axis=1, where=covered)
            for values in (benchmark, own, growth)
        )
        lacking = np.log(weight * np.exp(theirs) + (1 - weight) * np.exp(ours)) - mixed
        growth[within] += np.repeat(lacking / np.maximum(covered.sum(axis=1), 1), step)
        self._fill_before(int(months.argmax()), benchmark)
        self._overrule(months, growth, source)

    def use_tail(self, factor: float, age: int, source: Source) -> None:
        """All development from an age on. Less than a period before it may be without a link."""
        last = self.grid.ages[-1]
        if len(gap := last + np.flatnonzero(np.isnan(self.growth[last:age]))):
            if len(gap) >= self.grid.step_months:
                raise Declined(
                    "too_little_data",
                    f"nothing gives the development from {gap[0]} to {age} months",
                )
            self.growth[gap] = self.growth[gap[0] - 1]
        growth = np.append(np.zeros(age), self._run_off(factor, age, self.growth))
        self._overrule(self.months >= age, growth, source)

    def covering(self, ages: list[int], first: int) -> Bools:
        """The months from `first` on, within a period from one of `ages` if there are any."""
        return (self.months >= first) & (self._periods(ages) if ages else True)

    def to_links(self, growth: Floats) -> Floats:
        """From monthly growth, the factor of each link and then the tail."""
        return np.exp(np.add.reduceat(np.nan_to_num(growth), self.grid.ages)).round(_DECIMALS)

    @property
    def factors(self) -> dict[int, float]:
        """By index of age, the links that a selection touches."""
        links = self.to_links(self.growth).tolist()
        return {j: links[j] for j, found in enumerate(self.by_link()[:-1]) if found}

    @property
    def tail_factor(self) -> float | None:
        """Beyond the last age; None if no selection reaches there."""
        return float(self.to_links(self.growth)[-1]) if self.by_link()[-1] else None

    def by_link(self) -> list[list[Source]]:
        """For each link and then the tail, the sources of its overruled months, in order."""
        return [
            [self.sources[number] for number in dict.fromkeys(months.tolist()) if number >= 0]
            for months in np.split(self.set_by, self.grid.ages)[1:]
        ]

    def _monthly(self, factors: Floats) -> Floats:
        """Without extrapolation: the data says nothing of the months before its first link."""
        growth = monthly_growth(self.grid, self.grid.ages, factors, len(self.months))
        growth[: self.grid.ages[np.append(factors > 0, True).argmax()]] = np.nan
        return growth

    def _periods(self, ages: Iterable[int]) -> Bools:
        since = self.months - np.array([*ages])[:, None]
        return np.asarray(((since >= 0) & (since < self.grid.step_months)).any(axis=0))

    def _run_off(self, factor: float, age: int, growth: Floats) -> Floats:
        """The monthly growth of a tail from an age.

        What is still to develop goes on falling at the steady rate of the three years before.
        """
        start = max(age - _PACE_MONTHS, self.grid.origin_months)
        left, earlier = 1 - 1 / factor, 1 - np.exp(-growth[start:age].sum()) / factor
        yearly = _USUAL
        if start < age and left * earlier > 0:
            yearly = np.clip((left / earlier) ** (12 / (age - start)), _FASTEST, _SLOWEST)
        developed = 1 - left * yearly ** ((self.months[age:] - age) / 12)
        return np.diff(np.log(developed), append=0)

    def _fill_before(self, age: int, growth: Floats) -> None:
        """Completes a link that starts before a selection, if the data does not."""
        missing = np.isnan(self.growth) & self._periods([age - self.grid.step_months])
        self.growth[missing] = growth[missing]

    def _overrule(self, months: Bools, growth: Floats, source: Source) -> None:
        self.growth[months] = growth[months]
        self.set_by[months] = len(self.sources)
        self.sources.append(source)
