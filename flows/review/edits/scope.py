"""The tables that an edit may change, and those that it only inherits."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from ....data_contracts.errors import Refused
from ....data_contracts.settings.judgement import in_force
from ....models import Grid, Triangle
from ....models.core.grid import origin_label
from ....tasks.segments.held import Held
from ..entries import Entry, Kind, given


@dataclass
class Scope:
    entries: list[Entry]
    triangle: Triangle
    """Of the segment on the screen."""
    written: str | None
    """The `segment` of a new table."""
    owned: Sequence[str | None]
    """The `segment` of the tables that may be changed."""
    inherited: Sequence[str | None]
    """The same for the other tables that apply."""
    change: str
    reason: str
    day: date
    """The valuation date, at which whatever is added is `made`."""
    held: Held | None = None
    others: Sequence[Grid] = ()
    """If the edit is for all segments, their grids."""

    @property
    def grid(self) -> Grid:
        return self.triangle.grid

    def applying(self, kind: Kind) -> Iterator[Entry]:
        segments = (*self.owned, *self.inherited)
        return (entry for entry in self.entries if self._is_for(entry, kind, segments))

    def _is_for(self, entry: Entry, kind: Kind, segments: Sequence[str | None]) -> bool:
        named = entry.kind == kind and entry.values.get("segment") in segments
        return named and in_force(entry.judgement, self.day)

    def is_held(self, entry: Entry) -> bool:
        """Whether it is a pick of the review that is rolled forward, and so decides nothing now."""
        return self.held is not None and not self.held.is_overruled_by(entry.pick)

    def amend(self, kind: Kind, amended: Callable[[Entry], Entry | None]) -> None:
        """Pass each owned table through `amended`, and drop those of which nothing is left.

        What is left of a table has not been judged again, so it keeps its date.
        """
        for entry in list(self.entries):
            if self._is_for(entry, kind, self.owned):
                new, at = amended(entry), self.entries.index(entry)
                if new and new.values != entry.values:
                    new = new.changed(made=self._date_kept(entry))
                self.entries[at : at + 1] = [] if new is None or new.is_empty else [new]

    def add(self, kind: Kind, basis: str | None = None, **values: Any) -> None:
        about = {"reason": self.reason, "segment": self.written, "basis": basis}
        self.entries.append(Entry(kind, given(about | values | {"made": self.day}), (self.change,)))

    def split_off(self, entry: Entry, **values: Any) -> None:
        """A new table with the reason of `entry`, for a part of it that it can no longer hold."""
        about = {name: entry.values.get(name) for name in ("reason", "segment", "basis")}
        values |= {"made": self._date_kept(entry), "until": entry.values.get("until")}
        ids = (f"{entry.ids[0]}/{self.change}/{values.get('basis')}",)
        self.entries.append(replace(entry, values=given(about | values), ids=ids, place=None))

    def _date_kept(self, entry: Entry) -> date | None:
        """A run knows an undated table by its content, so would take a changed one to be new."""
        return entry.values.get("made") or (entry.made if entry.made != self.day else None)

    def find(self, ids: Sequence[str]) -> list[int]:
        """The places of the tables that the page knows by these ids."""
        if found := [k for k, entry in enumerate(self.entries) if entry.ids[0] in ids]:
            return found
        raise Refused("It is no longer in the settings.")

    def index(self, origin: date) -> int:
        if origin not in self.grid.origins:
            raise Refused(f"No origin starts on {origin}.")
        return self.grid.origins.index(origin)

    def period(self, origin: int) -> int | date:
        """As a person names it: by its year, if it is the only origin that a year can have."""
        start = self.grid.origins[origin]
        return start.year if self.grid.origin_months == 12 else start

    def periods(self, origins: Iterable[int]) -> list[int | date]:
        """With a year in place of all of its quarters or months."""
        return _periods([self.grid.origins[i] for i in sorted(origins)], self.grid.origin_months)

    def every_period(self) -> list[int | date]:
        """All the origins that there are today, in any segment that the edit is for."""
        grids = {self.grid, *self.others}
        found = {period for grid in grids for period in _periods(grid.origins, grid.origin_months)}
        return sorted((p for p in found if getattr(p, "year", None) not in found), key=str)


def _periods(starts: Sequence[date], months: int) -> list[int | date]:
    years = [start.year for start in starts]
    whole = {year for year in years if years.count(year) * months >= 12}
    return list(dict.fromkeys(day.year if day.year in whole else day for day in starts))


def named(grid: Grid, origins: Iterable[date]) -> str:
    """Such as `2019, 2021 to 2024`."""
    runs: list[list[date]] = []
    earlier = dict(zip(grid.origins[1:], grid.origins, strict=False))
    for origin in sorted(origins):
        if runs and runs[-1][-1] == earlier.get(origin):
            runs[-1].append(origin)
        else:
            runs.append([origin])
    ends = (dict.fromkeys((run[0], run[-1])) for run in runs)
    return ", ".join(" to ".join(str(origin_label(d, grid.origin_months)) for d in e) for e in ends)


def blocked(entry: Entry, what: str) -> Refused:
    """For a table that prevails, and is not this edit's to change."""
    whose = "" if "segment" in entry.values else " for all segments"
    return Refused(
        f'{what} by the {entry.kind[:-1]}{whose} "{entry.values["reason"]}". Remove that under '
        "Judgement, or narrow it in the settings file."
    )
