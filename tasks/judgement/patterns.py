"""One basis's factors and tail, from the choices that are made age by age."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import inf
from typing import Any, NamedTuple, cast, get_args

from ...data_contracts.errors import Refused
from ...data_contracts.settings.tail import TailChoice
from ...models import Declined, Grid, Selections, Triangle
from ...models.adjustments.tail.curves import Curve, fitted_tail
from ...models.core.arrays import Floats
from ...models.core.selections import Basis
from ...models.development.averages import average_links
from ...models.development.links import cumulative_of, fit_links
from ...models.development.selected import SelectedPattern
from .choices import TAILS, Choice, Prevailing, blaming, prevailing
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


class Pattern(NamedTuple):
    """What is selected on one basis, beyond exclusions and a general average."""

    factors: dict[int, float]
    tail_factor: float | None
    tail: TailChoice | None
    """The same tail, as the models take it."""
    sources: list[list[Source]]
    """For each link and then the tail, what overrules the data there, if anything."""
    failure: str | None = None
    """Why the selected curve gives no tail."""

    def interpolated(self, grid: Grid) -> list[bool]:
        """For each link, whether a selection covers only a part of it."""
        links = zip(grid.ages[:-1].tolist(), self.sources, strict=False)
        return [
            any(s.start > age or s.stop < age + grid.step_months for s in sources)
            for age, sources in links
        ]

    def tail_source(self, grid: Grid) -> str:
        """`typed`, `benchmark`, the curve, or `interpolated` for one made from other ages."""
        if not self.sources[-1]:
            return self.tail.method if self.tail and self.tail.method != "factor" else "typed"
        *others, last = self.sources[-1]
        if last.kind == "benchmark" and not others:
            return last.kind
        return "typed" if last.kind == "tail" and last.start == grid.ages[-1] else "interpolated"


def latest_diagonals(value: Any) -> int | None:
    return None if value == "all" else value


def is_chosen(tail: TailChoice | None) -> bool:
    """Whether it is the user's, as opposed to no tail or an automatic one."""
    return tail is not None and tail.method in ("factor", *get_args(Curve))


def place_pattern(
    triangle: Triangle,
    basis: Basis,
    general: Selections,
    made: Sequence[Choice],
    default_tail: TailChoice | None,
) -> Pattern | None:
    """In order: the data under the `general` selections, averages by age, benchmarks, typed
    factors and the tail. Each overrules those before it. None if nothing of the kind is selected.
    """
    tails = (choice for choice in made if choice.kind in TAILS)
    found = prevailing(tails, lambda c: [(None, (c.value, _tail_age(c)))], triangle.segment)
    choice = found[None].choice if found else None
    tail = _as_tail(choice) if choice else default_tail if is_chosen(default_tail) else None
    factors, beyond, sources = {}, None, [[] for _ in triangle.grid.ages]
    if _tail_age(choice) or any(c.field == "factors" for c in made):
        builder = _Builder(triangle, basis, general, made, choice)
        builder.use_averages()
        builder.use_benchmarks(with_tail=tail is None or _tail_age(choice) > 0)
        builder.use_factors()
        builder.use_tail()
        pattern = builder.pattern
        factors, beyond, sources = pattern.factors, pattern.tail_factor, pattern.by_link()
    elif tail is None:
        return None

    if _tail_age(choice) or (tail is None and any(s.kind == "benchmark" for s in sources[-1])):
        return Pattern(factors, beyond, _given(beyond or 1.0, sources[-1][-1].choice), sources)
    # Otherwise a typed link that ends after the last age is all that reaches `beyond` it.
    if tail is None:
        return Pattern(factors, beyond, None, sources)
    if tail.factor is not None and tail.method == "factor":
        if choice and beyond:
            tail = _given(tail.factor * beyond, choice)
        else:
            sources[-1] = []
        return Pattern(factors, tail.factor, tail, sources)
    sources[-1] = []
    try:
        grid, selections = triangle.grid, replace(general, factors=factors)
        links = fit_links(grid, cumulative_of(triangle, basis), selections)
        curve, first = cast(Curve, tail.method), tail.from_age or grid.origin_months
        return Pattern(factors, fitted_tail(links, curve, first, tail.years).factor, tail, sources)
    except Declined as declined:
        return Pattern(factors, None, tail, sources, declined.message)


def _as_tail(choice: Choice) -> TailChoice:
    if choice.kind == "tail_curve":
        return TailChoice(method=choice.value, reason=choice.reason)
    return _given(choice.value, choice)


def _given(factor: float, choice: Choice) -> TailChoice:
    """Not validated, as the tail of a benchmark for a young book may be beyond any typed one."""
    return TailChoice.model_construct(method="factor", factor=factor, reason=choice.reason)


def _tail_age(tail: Choice | None) -> int:
    return (tail.selection.tail_age or 0) if tail else 0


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
        self._averages = cache(self._average)
        benchmarks = [age for c in made if c.kind == "benchmark_to_ultimate" for age in c.value]
        horizon = max(self.grid.ages[-1] + self.grid.step_months, _tail_age(tail), *benchmarks)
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
            self._require_months(choice)
            months = self.pattern.covering([age] if age else [], min(to_ultimate))
            if not with_tail:
                months[self.grid.ages[-1] :] = False
            growth = self.pattern.benchmark(to_ultimate)
            span = self._period(age) if age else (min(to_ultimate), inf)
            source = Source("benchmark", choice, *span, benchmark=self.pattern.to_links(growth))
            self.pattern.use_benchmark(growth, own, weight, months, source)

    def use_factors(self) -> None:
        groups: dict[Any, dict[int, Prevailing]] = defaultdict(dict)
        for age, typed in self._by_age("factors").items():
            groups[typed.choice.rank, age % self.grid.step_months][age] = typed
            if 0 < (start := _tail_age(self.tail)) < age + self.grid.step_months:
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
        if self.tail is not None and (age := _tail_age(self.tail)):
            with blaming(self.tail, self.segment):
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
                        raise Refused(f"the links from {other} and from {age} months overlap.")
                seen.append((age, choice.rank))
            return list(given.items())

        seen: list[tuple[int, tuple[bool, bool]]] = []
        return prevailing((c for c in self.made if c.kind == kind), places, self.segment)

    def _period(self, age: int) -> tuple[int, int]:
        return age, age + self.grid.step_months

    def _require_months(self, benchmark: Choice) -> None:
        """Ages 1, 2, 3 against annual origins are years, unless they go on for long."""
        ages = sorted(benchmark.value)
        counted = len(ages) > 1 and ages == list(range(1, len(ages) + 1))
        if counted and ages[-1] < 3 * self.grid.origin_months:
            with blaming(benchmark, self.segment):
                raise Refused(f"its ages run from 1 to {ages[-1]}. Give them in months.")

    def _average(self, average: Any, latest: int | None) -> Floats:
        allowed = replace(self.general, latest_diagonals=latest).allowed(self.grid)
        return average_links(self.cumulative, allowed, average)


def _value(choice: Choice) -> Any:
    if choice.kind == "benchmark_to_ultimate":
        return choice.value, choice.selection.benchmark_weight or 1.0
    return choice.value
