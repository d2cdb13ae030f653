"""Edits of one basis's pattern."""

from collections.abc import Collection
from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt

from ....data_contracts.settings.section import Section
from ....models import Grid
from ....models.core.model import listed
from ....models.core.selections import Average, Basis
from ....models.tail.curves import Curve
from ..entries import Entry
from .scope import Scope, blocked


class OnBasis(Section):
    basis: Basis

    def sets_factors(self, entry: Entry) -> bool:
        """Factors and tails that name no basis are for paid."""
        return (entry.selection.basis or "paid") == self.basis

    def applying(self, scope: Scope) -> list[Entry]:
        return [e for e in scope.applying("selections") if e.selection.basis in (None, self.basis)]

    def clear_factors(self, scope: Scope, ages: list[int], months: int = 1) -> None:
        """Those typed for ages less than `months` from these."""

        def cleared(entry: Entry) -> Entry:
            typed = entry.values.get("factors", {})
            kept = {k: f for k, f in typed.items() if all(abs(int(k) - a) >= months for a in ages)}
            return (
                entry.changed(factors=kept) if self.sets_factors(entry) and kept != typed else entry
            )

        scope.amend("selections", cleared)


class SetAverage(OnBasis):
    set: Literal["average"] = "average"
    ages: list[PositiveInt] = Field(default_factory=list)
    """By default, every link."""
    average: Average
    latest: PositiveInt | None = None

    def words(self, grid: Grid) -> str:
        name = "weighted" if self.average == "volume" else self.average
        window = f" of the latest {self.latest}" if self.latest else ""
        where = f"from {listed(self.ages)} months" if self.ages else "at every age"
        return f"Select the {self.basis} {name} average{window} {where}"

    def apply(self, scope: Scope) -> None:
        ages = self.ages or scope.grid.ages[:-1].tolist()
        self.clear_factors(scope, ages, scope.grid.step_months)
        scope.amend("selections", lambda entry: self._cleared(entry, scope))
        others = [entry.selection for entry in self.applying(scope)]

        def overlapped(given: Collection[int]) -> list[int]:
            return [a for a in ages if any(abs(a - b) < scope.grid.step_months for b in given)]

        for entry in self.applying(scope):
            if self.sets_factors(entry) and (typed := overlapped(entry.selection.factors)):
                raise blocked(entry, f"The factor from {listed(sorted(typed))} months is typed")

        # A choice by age that is left comes before any general one, so it is answered by age.
        averaging = [made for made in others if made.gives("average", "latest_diagonals")]
        by_age = {age for made in averaging for age in overlapped(made.ages)}
        general = [made for made in averaging if not made.ages]
        averages = {made.average for made in general if made.average} or {"volume"}
        windows = {made.latest_diagonals for made in general if made.latest_diagonals} or {"all"}
        window = self.latest or "all"
        if by_age:
            needed = sorted(self.ages or by_age)
            scope.add(
                "selections", self.basis, ages=needed, average=self.average, latest_diagonals=window
            )
        if (averages, windows) != ({self.average}, {window}) and not (by_age and self.ages):
            scope.add(
                "selections",
                self.basis,
                ages=sorted(self.ages),
                average=self.average,
                latest_diagonals=None if {window} == windows == {"all"} else window,
            )

    def _cleared(self, entry: Entry, scope: Scope) -> Entry:
        made = entry.selection
        if made.basis != self.basis or not made.gives("average", "latest_diagonals"):
            return entry
        if self.ages and not {*made.ages} & {*self.ages}:
            return entry
        kept = [age for age in made.ages if self.ages and age not in self.ages]
        if not made.gives("benchmark", "benchmark_to_ultimate"):
            gone = {} if kept else {"average": None, "latest_diagonals": None}
            return entry.changed(ages=kept, **gone)
        if kept:
            window = made.latest_diagonals
            scope.split_off(entry, ages=kept, average=made.average, latest_diagonals=window)
        return entry.changed(average=None, latest_diagonals=None)


class SetFactors(OnBasis):
    set: Literal["factors"] = "factors"
    factors: dict[PositiveInt, PositiveFloat | None] = Field(min_length=1)
    """By age. None takes a typed factor back."""

    @property
    def typed(self) -> dict[str, float]:
        return {str(age): factor for age, factor in sorted(self.factors.items()) if factor}

    def words(self, grid: Grid) -> str:
        what = "Type" if self.typed else "Clear"
        if len(self.factors) > 1:
            return (
                f"{what} {len(self.factors)} {self.basis} factors from {min(self.factors)} months"
            )
        ((age, factor),) = self.factors.items()
        return f"{what} the {self.basis} factor from {age} months" + f": {factor}" * bool(factor)

    def apply(self, scope: Scope) -> None:
        # A factor typed at another month's ages stays, for the months that this one leaves.
        self.clear_factors(scope, list(self.factors), 1 if self.typed else scope.grid.step_months)
        if self.typed:
            scope.add("selections", self.basis, factors=self.typed)


class SetTail(OnBasis):
    set: Literal["tail"] = "tail"
    tail: float | Curve | None
    """None takes a selected tail back."""

    def words(self, grid: Grid) -> str:
        if self.tail is None:
            return f"Clear the {self.basis} tail"
        return f"Set the {self.basis} tail: {str(self.tail).replace('_', ' ')}"

    def apply(self, scope: Scope) -> None:
        none = {"tail_factor": None, "tail_age": None, "tail_curve": None}
        scope.amend("selections", lambda e: e.changed(**none) if self.sets_factors(e) else e)
        if isinstance(self.tail, str):
            scope.add("selections", self.basis, tail_curve=self.tail)
        elif self.tail is not None:
            last = int(scope.grid.ages[-1])
            scope.add("selections", self.basis, tail_factor=self.tail, tail_age=last)
