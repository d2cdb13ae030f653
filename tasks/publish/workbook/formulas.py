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

    @property
    def known(self) -> bool:
        return math.isfinite(self.value)

    def gives(self, published: float | None) -> bool:
        return published is not None and math.isclose(self.value, published, rel_tol=1e-9)


def constant(number: float) -> Formula:
    return Formula(f"{number:.17g}", number, _ATOM if number >= 0 else _SUM)


ONE = constant(1.0)

Cells = Sequence[Formula]
"""Addresses of cells that lie next to each other, in a row or a column."""


def span(cells: Cells) -> str:
    return f"{cells[0].text}:{cells[-1].text.rpartition('!')[2]}"


def total(cells: Cells) -> Formula:
    return Formula(f"SUM({span(cells)})", sum(map(_number, cells)))


def larger(first: Formula, second: Formula) -> Formula:
    return Formula(f"MAX({first.text},{second.text})", max(first.value, second.value))


def product(cells: Cells) -> Formula:
    return Formula(f"PRODUCT({span(cells)})", math.prod(cell.value for cell in cells))


def sum_product(*ranges: Cells) -> Formula:
    value = sum(math.prod(map(_number, cells)) for cells in zip(*ranges, strict=True))
    return Formula(f"SUMPRODUCT({','.join(map(span, ranges))})", value)


def _number(cell: Formula) -> float:
    """In a sum, a blank counts as nothing."""
    return cell.value if cell.known else 0.0


def average(name: str, ratios: Cells, kept: Cells) -> Formula:
    """The `simple` or `medial` average of the ratios that have a 1 under `kept`."""
    numbers = sorted(r.value for r, k in zip(ratios, kept, strict=True) if _counts(r, k))
    where = f"{span(ratios)},{span(kept)},1"
    text = f"AVERAGEIFS({where})"
    if name == "medial":
        count = f"SUMPRODUCT({span(kept)}*ISNUMBER({span(ratios)}))"
        trimmed = f"SUMIFS({where})-_xlfn.MAXIFS({where})-_xlfn.MINIFS({where})"
        text = f"IF({count}>2,({trimmed})/({count}-2),{text})"
        numbers = numbers[1:-1] if len(numbers) > 2 else numbers
    return Formula(text, sum(numbers) / len(numbers) if numbers else math.nan)


def _counts(ratio: Formula, kept: Formula) -> bool:
    return kept.value == 1 and ratio.known
