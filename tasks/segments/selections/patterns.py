"""One basis's factors and tail, as they are selected."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast, get_args

from ....data_contracts.settings.tail import TailChoice
from ....models import Declined, Grid, Selections, Triangle
from ....models.core.selections import Basis
from ....models.development.links import cumulative_of, fit_links
from ....models.tail.curves import Curve, fitted_tail
from .by_age import Source, pattern_by_age, tail_age
from .choices import TAILS, Choice, prevailing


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
    from_last_age: bool = False
    """Whether a selection's tail factor is applied from the last age, whichever that is."""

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
    """None if the basis has neither a tail nor a choice by age."""
    tails = (choice for choice in made if choice.kind in TAILS)
    found = prevailing(tails, lambda c: [(None, (c.value, tail_age(c)))], triangle.segment)
    choice = found[None].choice if found else None
    tail = _as_tail(choice) if choice else default_tail if is_chosen(default_tail) else None
    sources: list[list[Source]] = [[] for _ in triangle.grid.ages]
    factors, beyond = {}, None
    if tail_age(choice) or any(c.field == "factors" for c in made):
        benchmark_tail = tail is None or tail_age(choice) > 0
        pattern = pattern_by_age(triangle, basis, general, made, choice, benchmark_tail)
        factors, beyond, sources = pattern.factors, pattern.tail_factor, pattern.by_link()
    elif tail is None:
        return None

    if tail_age(choice) or (tail is None and any(s.kind == "benchmark" for s in sources[-1])):
        return Pattern(factors, beyond, _given(beyond or 1.0, sources[-1][-1].choice), sources)
    # Otherwise a typed link that ends after the last age is all that reaches `beyond` it.
    if tail is None:
        return Pattern(factors, beyond, None, sources)
    if tail.factor is not None and tail.method == "factor":
        if choice and beyond:
            tail = _given(tail.factor * beyond, choice)
        else:
            sources[-1] = []
        from_last_age = choice is not None and tail.factor != 1
        return Pattern(factors, tail.factor, tail, sources, from_last_age=from_last_age)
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
