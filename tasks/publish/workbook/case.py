"""One segment's rows, as its workings read them."""

from datetime import date
from typing import Any

import pyarrow.compute as pc

from ..report.basis import stated_basis
from ..report.record import Record
from ..report.rows import Row
from .exhibit import Exhibit, Line
from .formulas import Formula, total

ByOrigin = dict[date, Formula]

_KEY = "Blue numbers come from the input, the settings or the run. Black ones are formulas."


class Case:
    def __init__(self, record: Record, segment: str) -> None:
        self.record, self.segment = record, segment
        self.published = self.by("origin", "ultimates")
        self.origins: list[date] = sorted(filter(None, self.published))
        self.methods: dict[str, dict[date | None, float | None]] = {}
        for row in self.rows("methods"):
            self.methods.setdefault(row["method"], {})[row["origin"]] = row["ultimate"]
        self.traced: dict[str, ByOrigin] = {}
        """By method, the cells in which the workings so far have reached its ultimates."""

    def rows(self, table: str, **match: str) -> list[Row]:
        where = pc.scalar(True)
        for name, value in match.items():
            where &= pc.field(name) == value
        return self.record.rows(table, where, [self.segment])

    def by(self, key: str, table: str, **match: str) -> dict[Any, Row]:
        return {row[key]: row for row in self.rows(table, **match)}

    def loadings(self) -> dict[date, float]:
        """Such as unallocated expenses. They are added to whatever is picked."""
        loaded: dict[date, float] = {}
        for row in self.rows("parts"):
            if row["origin"] and row["part"] != "claims":
                loaded[row["origin"]] = loaded.get(row["origin"], 0) + row["reserve"]
        return loaded

    def head(self, sheet: Exhibit, title: str, *remarks: str) -> None:
        unnamed = self.segment == "all" and len(self.record.segments) == 1
        title = title if unnamed else f"{title}: {self.segment}"
        sheet.head(
            title, [self.record.title, *stated_basis(self.record, self.segment)], _KEY, *remarks
        )

    def lines(self, sheet: Exhibit) -> dict[date, Line]:
        """A line for each origin, to be filled column by column."""
        return {o: sheet.line(self.record.origin(self.segment, o)) for o in self.origins}

    def trace(self, method: str, lines: dict[date, Line], formulas: ByOrigin) -> ByOrigin:
        """A column of the method's ultimates, which later sheets refer to."""
        published = self.methods[method]
        self.traced[method] = {
            origin: line.traced(formulas.get(origin), published.get(origin), "amount")
            for origin, line in lines.items()
        }
        return self.traced[method]


def add_totals(sheet: Exhibit, *columns: ByOrigin | None) -> list[Formula]:
    """A line that sums each of the columns. One that is None, or has a gap, is left blank."""
    line = sheet.line("Total", "bold")
    whole = (c if c and all(cell.known for cell in c.values()) else None for c in columns)
    return [line.put(column and total([*column.values()])) for column in whole]
