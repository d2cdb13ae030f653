"""From the user's dates and months to places on a segment's grid."""

from collections.abc import Collection
from datetime import date

from ....data_contracts.errors import Refused
from ....models import Grid
from ....models.core.grid import month_end, month_number
from ....models.core.model import listed
from .choices import Choice


def widening(grid: Grid, choice: Choice) -> str | None:
    """A note on what is left out, if an exclusion straddles this valuation date's cells."""
    parts = []
    if choice.kind == "exclude_links":
        for link in choice.value:
            if link.age not in grid.ages:
                ages = [age for _, age in links_from(grid, link.origin, link.age)]
                start, end = grid.ages[min(ages)], grid.ages[max(ages) + 1]
                parts.append(f"{link.origin} from {start} to {end} months")
    elif choice.kind == "exclude_diagonals":
        for period in choice.value:
            ends = [grid.period_end(k - grid.latest_diagonal) for k in diagonals_of(grid, period)]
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


def origins_in(grid: Grid, period: object) -> tuple[int, ...]:
    """Those that start in a year, or on a date."""
    return tuple(i for i, day in enumerate(grid.origins) if period in (day, day.year))


def origins_of(grid: Grid, period: int | date) -> list[int]:
    """The same, but refuses a period in which none starts."""
    if found := origins_in(grid, period):
        return list(found)
    raise _not_there(grid.origins, period, "origin starts")


def _months(grid: Grid, period: int | date) -> range:
    """Of the development that ends on a date, or in a year, when origin periods are whole."""
    if isinstance(period, date):
        stop = month_number(period) + 1
        return range(stop - grid.step_months, stop)
    stop = 12 * (period + 1)
    stop -= (stop - month_number(grid.first_origin)) % grid.step_months
    return range(stop - 12, stop)


def diagonals_of(grid: Grid, period: int | date) -> list[int]:
    """Those that overlap the period, so that one selection serves every month's valuation."""
    ends = [grid.period_end(back) for back in range(-grid.latest_diagonal, 1)]
    months = _months(grid, period)
    last_months = range(months.start, months.stop + grid.step_months - 1)
    found = [k for k, end in enumerate(ends) if month_number(end) in last_months]
    if not found or (isinstance(period, date) and period != month_end(months[-1])):
        raise _not_there(ends, period, "diagonal ends")
    return found


def require_link(grid: Grid, months: int) -> None:
    """One development period from that age must overlap a link of the grid."""
    starts = grid.ages[:-1].tolist()
    if not any(abs(start - months) < grid.step_months for start in starts):
        hint = " Beyond the last age, set a tail." if months >= grid.ages[-1] else ""
        known = f"Links start at {listed(starts)} months" if starts else "There is only one age"
        raise Refused(f"no link starts at {months} months. {known}.{hint}")


def links_from(grid: Grid, period: int | date, months: int) -> list[tuple[int, int]]:
    """Those that overlap one development period from that age: two, if it is between ages."""
    starts = enumerate(grid.ages[:-1].tolist())
    ages = [age for age, start in starts if abs(start - months) < grid.step_months]
    origins = origins_of(grid, period)
    if cells := [(i, age) for i in origins for age in ages if not grid.future[i, age + 1]]:
        return cells
    if months >= grid.ages[-1]:
        raise Refused(f"no link starts at {months} months. The last age is {grid.ages[-1]}.")
    raise Refused(f"origin {period} has not developed past {months} months by {grid.valuation}.")


def require_origins(periods: Collection[object], grids: Collection[Grid], where: str) -> None:
    for period in periods:
        if not any(origins_in(grid, period) for grid in grids):
            known = listed(sorted({day for grid in grids for day in grid.origins}))
            raise Refused(f"{where} names origin {period}, but the origins start on {known}.")
