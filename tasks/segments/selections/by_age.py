"""The choices that are made age by age, put on one basis's pattern."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from math import inf
from typing import Any

from ....data_contracts.errors import Refused
from ....models import Selections, Triangle
from ....models.core.arrays import Floats
from ....models.core.selections import Basis
from ....models.development.averages import average_links
from ....models.development.links import cumulative_of
from ....models.development.selected import SelectedPattern
from .choices import Choice, Prevailing, blaming, prevailing
from .places import require_link


@dataclass(frozen=True, eq=False)
class Source:
    """What set a stretch of a pattern."""

    kind: str
    """`volume`, `simple`, `medial`, `typed`, `benchmark` or `tail`."""
    choice: Choice
    start: int
    stop: float = inf
    """Ages in months between which it applies."""
    latest_diagonals: int | None = None
    benchmark: Floats | None = None
    """The benchmark's own factor for each link and then the tail."""


def latest_diagonals(value: Any) -> int | None:
    return None if value == "all" else value


def tail_age(tail: Choice | None) -> int:
    return (tail.selection.tail_age or 0) if tail else 0


def _made(choice: Choice) -> date:
    return choice.selection.made or date.min


def pattern_by_age(
    triangle: Triangle,
    basis: Basis,
    general: Selections,
    made: Sequence[Choice],
    tail: Choice | None,
    benchmark_tail: bool,
) -> SelectedPattern[Source]:
    """In order: the data under the `general` selections, averages by age, benchmarks, typed
    factors, and a `tail` that starts at an age. Each overrules those before it, but a factor
    that was made later than the tail overrules that.
    """
    builder = _Builder(triangle, basis, general, made, tail)
    builder.use_averages()
    builder.use_benchmarks(benchmark_tail)
    builder.use_factors()
    builder.use_tail()
    if tail and any(_made(one) > _made(tail) for one in builder.in_the_tail):
        builder.use_factors(made_after=_made(tail))
    return builder.pattern


class _Builder:
    def __init__(
        self,
        triangle: Triangle,
        basis: Basis,
        general: Selections,
        made: Sequence[Choice],
        tail: Choice | None,
    ) -> None:
        self.grid, self.segment = triangle.grid, triangle.segment
        self.cumulative, self.general = cumulative_of(triangle, basis), general
        self.made, self.tail = made, tail
        self.in_the_tail: list[Choice] = []
        self._averages = cache(self._average)
        benchmarks = [age for c in made if c.kind == "benchmark_to_ultimate" for age in c.value]
        horizon = max(self.grid.ages[-1] + self.grid.step_months, tail_age(tail), *benchmarks)
        own = self._averages(general.average, general.latest_diagonals)
        self.pattern = SelectedPattern[Source](self.grid, own, horizon)

    def use_averages(self) -> None:
        averages, windows = self._by_age("average"), self._by_age("latest_diagonals")
        for age, (choice, _) in sorted((windows | averages).items(), key=lambda i: i[1][0].rank):
            average = averages[age].value if age in averages else self.general.average
            latest = self.general.latest_diagonals
            if age in windows:
                latest = latest_diagonals(windows[age].value)
            source = Source(average or "volume", choice, *self._period(age), latest)
            self.pattern.use_average(self._averages(average, latest), age, source)

    def use_benchmarks(self, with_tail: bool) -> None:
        kind = "benchmark_to_ultimate"
        whole = (choice for choice in self.made if choice.kind == kind and not choice.ages)
        found = prevailing(whole, lambda c: [(None, _value(c))], self.segment) | self._by_age(kind)
        if not found:
            return
        own = self.pattern.growth.copy()
        for age, (choice, (to_ultimate, weight)) in found.items():
            self._require_ages(choice)
            months = self.pattern.covering([age] if age else [], min(to_ultimate))
            if not with_tail:
                months[self.grid.ages[-1] :] = False
            growth = self.pattern.benchmark(to_ultimate)
            span = self._period(age) if age else (min(to_ultimate), inf)
            source = Source("benchmark", choice, *span, benchmark=self.pattern.to_links(growth))
            self.pattern.use_benchmark(growth, own, weight, months, source)

    def use_factors(self, made_after: date | None = None) -> None:
        groups: dict[Any, dict[int, Prevailing]] = defaultdict(dict)
        for age, typed in self._by_age("factors").items():
            if made_after is None or _made(typed.choice) > made_after:
                groups[typed.choice.rank, age % self.grid.step_months][age] = typed
            if self.tail and 0 < (start := tail_age(self.tail)) < age + self.grid.step_months:
                self.in_the_tail.append(typed.choice)
                if _made(typed.choice) == _made(self.tail):
                    with blaming(typed.choice, self.segment):
                        raise Refused(f"the link from {age} months overlaps the tail from {start}.")
        for _, group in sorted(groups.items()):
            self.pattern.use_factors(
                {age: typed.value for age, typed in group.items()},
                {
                    age: Source("typed", typed.choice, *self._period(age))
                    for age, typed in group.items()
                },
            )

    def use_tail(self) -> None:
        if self.tail is not None and (age := tail_age(self.tail)):
            with blaming(self.tail, self.segment):
                if age < min(self.grid.origin_months, self.grid.ages[-1]):
                    raise Refused(f"a tail cannot start at {age} months. Give tail_age in months.")
                source = Source("tail", self.tail, age)
                self.pattern.use_tail(self.tail.value, age, source)

    def _by_age(self, kind: str) -> dict[int, Prevailing]:
        """Refuses links of one rank that overlap without being the same."""

        def places(choice: Choice) -> list[tuple[int, Any]]:
            given = (
                choice.value if kind == "factors" else dict.fromkeys(choice.ages, _value(choice))
            )
            for age in given:
                require_link(self.grid, age)
                for other, rank in seen:
                    if rank == choice.rank and 0 < abs(age - other) < self.grid.step_months:
                        raise Refused(
                            f"the links from {other} and from {age} months overlap. Drop one."
                        )
                seen.append((age, choice.rank))
            return list(given.items())

        seen: list[tuple[int, object]] = []
        return prevailing((c for c in self.made if c.kind == kind), places, self.segment)

    def _period(self, age: int) -> tuple[int, int]:
        return age, age + self.grid.step_months

    def _require_ages(self, benchmark: Choice) -> None:
        """Ages 1, 2, 3 against annual origins are years, unless they go on for long."""
        ages, grid = sorted(benchmark.value), self.grid
        counted = len(ages) > 1 and ages == list(range(1, len(ages) + 1))
        with blaming(benchmark, self.segment):
            if counted and ages[-1] < 3 * grid.origin_months:
                raise Refused(f"its ages run from 1 to {ages[-1]}. Give them in months.")
            if ages[0] >= grid.ages[-1] + grid.step_months:
                raise Refused(
                    f"it starts at {ages[0]} months, and the data ends at {grid.ages[-1]}."
                )

    def _average(self, average: Any, latest: int | None) -> Floats:
        allowed = replace(self.general, latest_diagonals=latest).allowed(self.grid)
        return average_links(self.cumulative, allowed, average)


def _value(choice: Choice) -> Any:
    if choice.kind == "benchmark_to_ultimate":
        return choice.value, choice.selection.benchmark_weight or 1.0
    return choice.value
