"""A sheet that is laid out line by line, under a title and the stated basis."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from xlsxwriter.utility import xl_rowcol_to_cell

from .formulas import Formula
from .listing import Kind

Look = Literal[
    "plain", "bold", "title", "subtitle", "remark", "heading", "input", "excluded", "struck"
]


class Cell(NamedTuple):
    value: Any
    kind: Kind
    look: Look


@dataclass
class Line:
    sheet: str
    number: int
    look: Look
    cells: list[Cell] = field(default_factory=list)

    def put(self, value: Any, kind: Kind = "amount", look: Look | None = None) -> Formula:
        """Fill the next cell, and give its address."""
        number = value.value if isinstance(value, Formula) else value
        address = f"'{self.sheet}'!{xl_rowcol_to_cell(self.number, len(self.cells))}"
        self.cells.append(Cell(value, kind, look or self.look))
        return Formula(address, number if isinstance(number, int | float) else math.nan)

    def given(self, value: float | None, kind: Kind = "amount") -> Formula:
        """A number that formulas start from."""
        return self.put(value, kind, "input")

    def traced(self, formula: Formula | None, published: float | None, kind: Kind) -> Formula:
        """The formula if it gives the run's figure, and otherwise that figure as a number."""
        if formula is not None and formula.gives(published):
            return self.put(formula, kind)
        return self.given(published, kind)


@dataclass
class Exhibit:
    name: str
    about: str
    widths: Sequence[int] = (30, 14)
    """Of the columns, in characters. The last serves for the rest."""
    lines: list[Line] = field(default_factory=list)
    breaks: list[int] = field(default_factory=list)
    """Lines that start a printed page."""

    def line(self, label: Any = None, look: Look = "plain") -> Line:
        self.lines.append(line := Line(self.name, len(self.lines), look))
        line.put(label, "name")
        return line

    def head(self, title: str, basis: Iterable[str], *remarks: str) -> None:
        if self.lines:
            self.line()
            self.breaks.append(len(self.lines))
        self.line(title, "title")
        for remark in (" · ".join(basis), *remarks):
            self.line(remark, "remark")

    def block(self, title: str, first: str, headings: Iterable[Any], *texts: str) -> None:
        """Start a table. `texts` head any last columns of words."""
        self.line()
        self.line(title, "subtitle")
        line = self.line(first, "heading")
        for heading in headings:
            line.put(heading, "count")
        for heading in texts:
            line.put(heading, "name")
