"""Small tables for a terminal and for a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from html import escape
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS, MOST_COLUMNS = 24, 12


class Printout(NamedTuple):
    """Amounts under a title. Unknown ones are blank, and a large table loses its middle."""

    title: str
    amounts: pd.DataFrame

    def text(self) -> str:
        table = self._cells().to_string(max_rows=MOST_ROWS, max_cols=MOST_COLUMNS)
        return "\n".join(line.rstrip() for line in (_printable(self.title), *table.split("\n")))

    def html(self) -> str:
        table = self._cells().to_html(max_rows=MOST_ROWS, max_cols=MOST_COLUMNS, border=0)
        return f"<p>{escape(self.title)}</p>\n{table}"

    def _cells(self) -> pd.DataFrame:
        sizes = np.abs(np.nan_to_num(self.amounts.to_numpy(float)))
        largest, whole = sizes.max(initial=0), not (sizes % 1).any()
        decimals = 0 if whole or largest >= 1000 else 2 if largest >= 10 else 4
        cells = self.amounts.map(lambda x: "" if np.isnan(x) else f"{x:z,.{decimals}f}")
        # The index's name goes in the corner, where it takes no line of its own.
        named = cells.rename(index=lambda label: _printable(str(label)))
        return named.rename_axis(index=None, columns=str(self.amounts.index.name))


def origin_labels(starts: Sequence[date]) -> list[int] | list[str]:
    """Calendar years by their number, and other periods by their first month."""
    if all(start.month == 1 for start in starts):
        return [start.year for start in starts]
    return [f"{start:%Y-%m}" for start in starts]


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in text)
