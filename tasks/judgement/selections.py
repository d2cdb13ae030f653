"""Selections, from the user's dates and months to places on a segment's grid."""

import difflib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...data_contracts.settings.judgement import Selection
from ...models import Grid, Selections, Triangle
from ...models.core.grid import month_end, month_number
from ...models.core.model import listed

KINDS = {
    "exclude_links": "excluded_links",
    "exclude_origins": "excluded_origins",
    "exclude_diagonals": "excluded_diagonals",
    "latest_diagonals": "latest_diagonals",
    "factors": "factors",
    "prior_loss_ratio": "prior_loss_ratios",
    "prior_loss_ratios": "prior_loss_ratios",
}
"""Each setting of a selection, and the field of `Selections` that it fills."""


class Choice(NamedTuple):
    """One setting of one selection."""

    number: int
    kind: str
    value: Any
    reason: str

    @property
    def detail(self) -> str:
        match self.kind:
            case "exclude_links":
                parts = [f"{link.origin} from {_age(link.age)}" for link in self.value]
            case "factors":
                parts = [f"{factor} from {_age(age)}" for age, factor in self.value.items()]
            case "prior_loss_ratios":
                parts = [f"{ratio} for {origin}" for origin, ratio in self.value.items()]
            case _:
                parts = self.value if isinstance(self.value, tuple) else [self.value]
        return ", ".join(map(str, parts))


def _age(months: int) -> str:
    return "1 month" if months == 1 else f"{months} months"


def choices(selections: Sequence[Selection], segment: str) -> Iterator[Choice]:
    for number, selection in enumerate(selections, 1):
        if selection.segment in (None, segment):
            for kind in KINDS:
                if value := getattr(selection, kind):
                    yield Choice(number, kind, value, selection.reason)


def apply_selections(triangles: Mapping[str, Triangle], settings: Settings) -> dict[str, Triangle]:
    """Refuses a selection or a tail for a segment, or a cell, that is not there."""
    for number, selection in enumerate(settings.selections, 1):
        if selection.segment is not None:
            require_segment(selection.segment, triangles, f"Selection {number}")
    for segment in settings.tail.segments:
        require_segment(segment, triangles, "tail.segments")
    return {
        segment: _selected(triangle, made)
        if (made := list(choices(settings.selections, segment)))
        else triangle
        for segment, triangle in triangles.items()
    }


def require_segment(name: str, segments: Collection[str], setting: str) -> None:
    if name not in segments:
        close = difflib.get_close_matches(name, segments, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"It has {listed(segments, 8)}."
        raise Refused(f"{setting} names segment {name!r}, which the input does not have. {hint}")


def _selected(triangle: Triangle, made: list[Choice]) -> Triangle:
    found: dict[str, dict[Any, Any]] = {kind: {} for kind in KINDS}
    for choice in made:
        try:
            for place, value in _places(triangle, choice):
                if (other := found[choice.kind].setdefault(place, value)) != value:
                    raise Refused(f"{value} conflicts with {other}, which is also selected.")
        except Refused as error:
            where = f"Selection {choice.number} ({choice.kind}, segment {triangle.segment!r})"
            raise Refused(f"{where}: {error}") from None
    selections = Selections(
        excluded_links=tuple(sorted(found["exclude_links"])),
        excluded_origins=tuple(sorted(found["exclude_origins"])),
        excluded_diagonals=tuple(sorted(found["exclude_diagonals"])),
        latest_diagonals=found["latest_diagonals"].get(None),
        factors=found["factors"],
        prior_loss_ratios=found["prior_loss_ratio"] | found["prior_loss_ratios"],
    )
    return replace(triangle, selections=selections)


def _places(triangle: Triangle, choice: Choice) -> list[tuple[Any, Any]]:
    """Where on the grid a choice applies, each place with its selected value, if it has one."""
    grid, value = triangle.grid, choice.value
    match choice.kind:
        case "exclude_links":
            return [(cell, None) for link in value for cell in _links(grid, link.origin, link.age)]
        case "exclude_origins":
            return [(i, None) for origin in value for i in _origins(grid, origin)]
        case "exclude_diagonals":
            return [(k, None) for diagonal in value for k in _diagonals(grid, diagonal)]
        case "latest_diagonals":
            return [(None, value)]
        case "factors":
            return [(_link_age(grid, age), factor) for age, factor in value.items()]
        case "prior_loss_ratio":
            return [(i, value) for i in _priced(triangle, range(grid.n_origins), "the segment")]
        case _:
            return [
                (i, ratio)
                for origin, ratio in value.items()
                for i in _priced(triangle, _origins(grid, origin), f"origin {origin}")
            ]


def widening(grid: Grid, choice: Choice) -> str | None:
    """A note on what is left out, if an exclusion straddles this valuation date's cells."""
    parts = []
    if choice.kind == "exclude_links":
        for link in choice.value:
            if link.age not in grid.ages:
                ages = [age for _, age in _links(grid, link.origin, link.age)]
                start, end = grid.ages[min(ages)], grid.ages[max(ages) + 1]
                parts.append(f"{link.origin} from {start} to {end} months")
    elif choice.kind == "exclude_diagonals":
        for period in choice.value:
            ends = [grid.period_end(k - grid.latest_diagonal) for k in _diagonals(grid, period)]
            if (month_number(ends[-1]) + 1 - _months(grid, period).stop) % grid.step_months:
                parts.append(f"the diagonals that end on {listed(ends)}")
    if not parts:
        return None
    return (
        f"Selection {choice.number} falls between this valuation date's ages, so all development "
        f"that overlaps it is left out: {'; '.join(parts)}."
    )


def _not_there(dates: list[date], period: int | date, missing: str) -> Refused:
    when = "on" if isinstance(period, date) else "in"
    return Refused(f"no {missing} {when} {period}. The dates are {listed(dates)}.")


def _origins(grid: Grid, period: int | date) -> list[int]:
    if found := [i for i, day in enumerate(grid.origins) if period in (day, day.year)]:
        return found
    raise _not_there(grid.origins, period, "origin starts")


def _months(grid: Grid, period: int | date) -> range:
    """Of the development that ends on a date, or in a year, when origin periods are whole."""
    if isinstance(period, date):
        stop = month_number(period) + 1
        return range(stop - grid.step_months, stop)
    stop = 12 * (period + 1)
    stop -= (stop - month_number(grid.first_origin)) % grid.step_months
    return range(stop - 12, stop)


def _diagonals(grid: Grid, period: int | date) -> list[int]:
    """Those that overlap the period, so that one selection serves every month's valuation."""
    ends = [grid.period_end(back) for back in range(-grid.latest_diagonal, 1)]
    months = _months(grid, period)
    last_months = range(months.start, months.stop + grid.step_months - 1)
    found = [k for k, end in enumerate(ends) if month_number(end) in last_months]
    if not found or (isinstance(period, date) and period != month_end(months[-1])):
        raise _not_there(ends, period, "diagonal ends")
    return found


def _link_age(grid: Grid, months: int) -> int:
    starts = grid.ages[:-1].tolist()
    if months not in starts:
        hint = " Beyond the last age, set a tail." if months >= grid.ages[-1] else ""
        known = f"Links start at {listed(starts)} months" if starts else "There is only one age"
        raise Refused(f"no link starts at {months} months. {known}.{hint}")
    return starts.index(months)


def _links(grid: Grid, period: int | date, months: int) -> list[tuple[int, int]]:
    """Those that overlap one development period from that age: two, if it is between ages."""
    starts = enumerate(grid.ages[:-1].tolist())
    ages = [age for age, start in starts if abs(start - months) < grid.step_months]
    origins = _origins(grid, period)
    if cells := [(i, age) for i in origins for age in ages if not grid.future[i, age + 1]]:
        return cells
    if months >= grid.ages[-1]:
        raise Refused(f"no link starts at {months} months. The last age is {grid.ages[-1]}.")
    raise Refused(f"origin {period} has not developed past {months} months by {grid.valuation}.")


def _priced(triangle: Triangle, origins: Sequence[int], name: str) -> list[int]:
    premium = triangle.premium
    if premium is not None and (priced := [i for i in origins if premium[i] > 0]):
        return priced
    raise Refused(f"a loss ratio needs premium, and {name} has none.")
