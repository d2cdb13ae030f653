"""Spreadsheet formulas that know their own result, so that it can be stored beside them.

A formula is made only of cell addresses and numbers. No text from the user can enter one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

_SUM, _PRODUCT, _ATOM = range(3)


@dataclass(frozen=True, slots=True)
class Formula:
    text: str
    value: float
    """NaN where the spreadsheet shows a blank or an error."""
    binding: int = _ATOM

    def __add__(self, other: Formula) -> Formula:
        return Formula(f"{self.text}+{other.text}", self.value + other.value, _SUM)

    def __sub__(self, other: Formula) -> Formula:
        return Formula(f"{self.text}-{other._within(_PRODUCT)}", self.value - other.value, _SUM)

    def __mul__(self, other: Formula) -> Formula:
        text = f"{self._within(_PRODUCT)}*{other._within(_PRODUCT)}"
        return Formula(text, self.value * other.value, _PRODUCT)

    def __truediv__(self, other: Formula) -> Formula:
        value = self.value / other.value if other.value else math.nan
        return Formula(f"{self._within(_PRODUCT)}/{other._within(_ATOM)}", value, _PRODUCT)

    def _within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"

    def gives(self, published: float | None) -> bool:
        return published is not None and math.isclose(self.value, published, rel_tol=1e-9)


ONE = Formula("1", 1.0)

Cells = Sequence[Formula]
"""Addresses of cells that lie next to each other, in a row or a column."""


def span(cells: Cells) -> str:
    return f"{cells[0].text}:{cells[-1].text.rpartition('!')[2]}"


def total(cells: Cells) -> Formula:
    return Formula(f"SUM({span(cells)})", sum(map(_number, cells)))


def sum_product(*ranges: Cells) -> Formula:
    value = sum(math.prod(map(_number, cells)) for cells in zip(*ranges, strict=True))
    return Formula(f"SUMPRODUCT({','.join(map(span, ranges))})", value)


def _number(cell: Formula) -> float:
    """In a sum, a blank counts as nothing."""
    return 0.0 if math.isnan(cell.value) else cell.value
