"""The development of claims, laid out as IFRS 17, Schedule P and Solvency II show it."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter import Workbook

from .development import YEARS

SOLVENCY_YEARS = 15
_NO_WORDS = pd.DataFrame()
_ITEMS = {
    "ultimate": "Estimated ultimates, last ten years",
    "paid": "Less paid to date",
    "earlier_years": "Reserve for earlier years",
    "unallocated_expenses": "Unallocated expenses",
    "discounting": "Effect of discounting",
    "risk_adjustment": "Risk adjustment",
    "liability": "Liability for incurred claims",
}


class Block(NamedTuple):
    sheet: str
    title: str
    figures: pd.DataFrame
    words: pd.DataFrame = _NO_WORDS
    """Further rows, of text."""


def blocks(development: pd.DataFrame, liability: pd.DataFrame) -> Iterator[Block]:
    """The portfolio first, unless it is the only segment."""
    runs = _runs(development)
    ends = pd.DatetimeIndex(runs.index)
    by_year = runs.set_axis(ends.year).T
    # A run gives a diagonal of the table for IFRS 17. It is named under the diagonal's first cell.
    by_origin = runs.set_axis(ends.year - (ends.month != 12)).T
    by_origin = by_origin.rename(index={"Run": "Run at the end of the year"})
    several = development["segment"].nunique() > 1
    ordered = development.sort_values("segment", na_position="first", kind="stable")
    totals = {
        (row["segment"] if pd.notna(row["segment"]) else None, row["basis"]): row
        for row in liability.to_dict("records")
    }
    for (segment, basis), rows in ordered.groupby(["segment", "basis"], dropna=False, sort=False):
        name = segment if isinstance(segment, str) else None
        if name is None and not several:
            continue
        title = f"{'All segments' if name is None else name}, {basis}"
        yield from _ifrs_17(rows, totals.get((name, basis), {}), title, by_origin)
        about = f"{title}: ultimates at each year end"
        yield Block("Schedule P part 2", about, _schedule_p(rows), by_year)
        yield from _solvency_ii(rows, title) if basis == "gross" else ()
    listed = runs.set_axis(ends.strftime("%Y-%m-%d"))
    yield Block("Runs", "The run behind each year end", pd.DataFrame(columns=runs.columns), listed)


def _runs(rows: pd.DataFrame) -> pd.DataFrame:
    """By year end. One that has no run has no estimates either."""
    ends = rows.drop_duplicates("valuation").set_index("valuation").sort_index()
    approved = ends["approved_by"].fillna("Not approved").where(ends["run_id"].notna())
    return pd.DataFrame(
        {"Run": ends["run_id"].fillna("None in the store"), "Approved by": approved}
    )


def _triangle(rows: pd.DataFrame, amount: str, across: str = "development_year") -> pd.DataFrame:
    return rows.pivot(index="origin_year", columns=across, values=amount)


def _ifrs_17(rows: pd.DataFrame, totals: dict, title: str, runs: pd.DataFrame) -> Iterator[Block]:
    recent = rows[rows["origin_year"] > rows["origin_year"].max() - YEARS]
    table = _triangle(recent, "ultimate").T
    later = {0: "At the end of the year", 1: "1 year later"}
    table.index = pd.Index([later.get(k, f"{k} years later") for k in table.index])
    now = recent[recent["valuation"] == recent["valuation"].max()].set_index("origin_year")
    table.loc["Paid to date"], table.loc["Reserve"] = now["paid"], now["reserve"]
    yield Block("IFRS 17", f"{title}: estimates of undiscounted ultimate claims", table, runs)
    items = {words: totals.get(name, np.nan) for name, words in _ITEMS.items()}
    yield Block("IFRS 17", f"{title}: reconciliation", pd.Series(items).to_frame("Amount"))


def _schedule_p(rows: pd.DataFrame) -> pd.DataFrame:
    """The row `Prior` starts at its reserves in the first year shown: it omits what was paid."""
    rows = rows.assign(year=rows["valuation"].dt.year)
    years = range(rows["year"].max() - YEARS + 1, rows["year"].max() + 1)
    ultimate, paid = (
        _triangle(rows, a, "year").reindex(columns=years) for a in ("ultimate", "paid")
    )
    prior = ultimate.index <= ultimate.index.max() - YEARS
    table = ultimate[~prior]
    if prior.any():
        earlier = ultimate[prior].sum(skipna=False) - paid[prior][years[0]].sum(skipna=False)
        table = pd.concat([earlier.to_frame("Prior").T, table])
    changes = {
        "One year": table[years[-1]] - table[years[-2]],
        "Two years": table[years[-1]] - table[years[-3]],
    }
    return table.assign(**changes)


def _solvency_ii(rows: pd.DataFrame, title: str) -> Iterator[Block]:
    """The row `Prior` holds the latest year's figure for all earlier origins."""
    cumulative = _triangle(rows, "paid")
    triangles = {
        "claims paid (non-cumulative)": cumulative - cumulative.shift(axis=1, fill_value=0),
        "undiscounted best estimate of claims provisions": _triangle(rows, "reserve"),
        "reported but not settled claims": _triangle(rows, "case_reserve"),
    }
    newest = int(rows["origin_year"].max())
    for words, triangle in triangles.items():
        prior = [year for year in triangle.index if year <= newest - SOLVENCY_YEARS]
        table = triangle.drop(index=prior).loc[:, : SOLVENCY_YEARS - 1]
        if prior:
            total = np.sum([triangle.loc[year].get(newest - year, np.nan) for year in prior])
            table = pd.concat(
                [pd.DataFrame({f"{SOLVENCY_YEARS} and later": total}, ["Prior"]), table]
            )
            table = table[[*table.columns[1:], table.columns[0]]]
        yield Block("S.19.01", f"{title}: {words}", table)


def write_exhibits(path: Path, found: Iterator[Block], heading: str) -> None:
    with path.open("wb") as file, Workbook(file) as workbook:
        bold, money = (
            workbook.add_format({"bold": True}),
            workbook.add_format({"num_format": "#,##0"}),
        )
        column_head = workbook.add_format({"bold": True, "bottom": 1, "align": "right"})
        small = workbook.add_format(
            {"font_size": 8, "text_wrap": True, "align": "right", "valign": "top"}
        )
        left, next_row = workbook.add_format({"align": "left"}), {}
        for name, title, figures, words in found:
            if (sheet := workbook.get_worksheet_by_name(name)) is None:
                sheet = workbook.add_worksheet(name)
                sheet.set_column(0, 0, 34, left)
                sheet.set_column(1, SOLVENCY_YEARS + 1, 34 if name == "Runs" else 13)
                sheet.write_string(0, 0, heading)
            top = next_row.get(name, 2)
            sheet.write_string(top, 0, title, bold)
            sheet.write_row(top + 1, 1, figures.columns.tolist(), column_head)
            sheet.write_column(top + 2, 0, figures.index.tolist())
            values = figures.to_numpy(float)
            for row, column in np.argwhere(np.isfinite(values)).tolist():
                sheet.write_number(top + 2 + row, 1 + column, values[row, column], money)
            row = top + 2 + len(figures)
            for label, texts in words.reindex(columns=figures.columns).iterrows():
                sheet.write_string(row, 0, str(label))
                for column, text in enumerate(texts, 1):
                    if isinstance(text, str):
                        sheet.write_string(row, column, text, small)
                row += 1
            next_row[name] = row + 1
