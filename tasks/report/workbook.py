"""`report.xlsx`: the sheets, with real numbers and dates, and text that is never a formula."""

import math
import textwrap
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from .record import Record, decimals
from .sheets import Kind, Sheet, sheets

MAX_ROWS = 1_048_575
"""Excel's limit, less the headings. Further rows go on another sheet."""
_MAX_CHARACTERS = 32_767
_FIRST_YEAR = 1900
_WIDEST_COLUMN = 90
_WIDEST_PAGE = 280
"""In characters. A wider sheet would be too small to read, so it prints on several pages."""
_LINE, _TALLEST_ROW = 15, 409
"""In points."""

_LEFT = {"align": "left", "indent": 1}
_STYLES: dict[Kind, dict[str, Any]] = {
    "name": {"num_format": "@", **_LEFT},
    "text": {"text_wrap": True, **_LEFT},
    "date": {"num_format": "yyyy-mm-dd", **_LEFT},
    "count": {"num_format": "0", "align": "right"},
    "amount": {},
    "percent": {"num_format": "0.0%"},
    "level": {"num_format": "0.0##%"},
    "factor": {"num_format": "0.0000"},
}
_HEADING = {"bold": True, "font_color": "white", "bg_color": "#1F4E79", "text_wrap": True}


def write_workbook(run_dir: Path, out_dir: Path | None = None) -> None:
    record = Record(run_dir)
    path = record.destination(out_dir, "report.xlsx")
    with path.open("wb") as file, Workbook(file, {"constant_memory": True}) as workbook:
        title = f"Claims reserves at {record.valuation}"
        created = datetime.fromisoformat(record.manifest["created"])
        workbook.set_properties({"title": title, "created": created})
        writer = _Writer(workbook, record, title)
        for sheet in sheets(record):
            for part, start in enumerate(range(0, len(sheet.rows) or 1, MAX_ROWS), 1):
                name = f"{sheet.name} {part}" if start else sheet.name
                writer.add(sheet._replace(name=name, rows=sheet.rows[start : start + MAX_ROWS]))


class _Writer:
    def __init__(self, workbook: Workbook, record: Record, title: str) -> None:
        self._workbook, self._title, self._run_id = workbook, title, record.manifest["run_id"]
        self._places = decimals(record.summary[0])
        amount = "#,##0" + ("." + "0" * self._places if self._places else "")
        styles = _STYLES | {"amount": {"num_format": amount}}
        self._formats = {
            (kind, bold): workbook.add_format(
                style | {"bold": bold and kind != "text", "valign": "top"}
            )
            for kind, style in styles.items()
            for bold in (False, True)
        }
        self._left_heading = workbook.add_format(_HEADING | _LEFT)
        self._right_heading = workbook.add_format(_HEADING | {"align": "right"})
        # Filters ignore case, and must be able to tell the totals from a segment of that name.
        taken = {row["segment"].casefold() for row in record.summary[1:]}
        self._portfolio = "Portfolio"
        while self._portfolio.casefold() in taken:
            self._portfolio += " total"

    def add(self, sheet: Sheet) -> None:
        page = self._workbook.add_worksheet(sheet.name)
        self._lay_out(page, sheet)
        plain, bold = (
            [self._formats[column.kind, bold] for column in sheet.columns] for bold in (False, True)
        )
        texts = [c for c, column in enumerate(sheet.columns) if column.kind == "text"]
        for r, row in enumerate(sheet.rows, 1):
            formats = plain
            if row[0] is None:
                row, formats = (self._portfolio, *row[1:]), bold
            # Not every spreadsheet makes room for wrapped text by itself.
            if texts and (lines := max(_lines(row[c]) for c in texts)) > 1:
                page.set_row(r, min(lines * _LINE, _TALLEST_ROW))
            for c, value in enumerate(row):
                if type(value) is float and math.isfinite(value):
                    page.write_number(r, c, value, formats[c])
                elif value is not None:
                    self._write(page, r, c, value, formats[c])

    def _write(self, page: Worksheet, row: int, column: int, value: Any, style: Format) -> None:
        if isinstance(value, float | int) and math.isfinite(value):
            page.write_number(row, column, value, style)
        elif isinstance(value, date) and value.year >= _FIRST_YEAR:
            midnight = datetime.combine(value, time())
            page.write_datetime(row, column, midnight, self._formats["date", False])
        else:
            page.write_string(row, column, str(value)[:_MAX_CHARACTERS], style)

    def _lay_out(self, page: Worksheet, sheet: Sheet) -> None:
        page.set_row(0, 32)
        across = 0
        for c, (heading, kind) in enumerate(sheet.columns):
            values = [row[c] for row in sheet.rows if row[c] is not None]
            words = max(map(len, heading.split()))
            width = max(self._width(kind, values), words, len(heading) // 2) + 4
            page.set_column(c, c, width)
            across += width
            left = kind in ("name", "text", "date")
            page.write_string(0, c, heading, self._left_heading if left else self._right_heading)
        page.freeze_panes(1, sheet.keys)
        page.autofilter(0, 0, len(sheet.rows), len(sheet.columns) - 1)
        page.set_landscape()
        page.repeat_rows(0)
        page.set_header(f"&L{self._title}&R&A")
        page.set_footer(f"&L{self._run_id}&RPage &P of &N")
        page.repeat_columns(0, sheet.keys - 1)
        page.fit_to_pages(math.ceil(across / _WIDEST_PAGE), 0)

    def _width(self, kind: Kind, values: list[Any]) -> int:
        """In characters, so that no number shows as ####."""
        if kind in ("name", "text"):
            longest = max(len(str(value)) for value in {*values, self._portfolio})
            return min(longest, _WIDEST_COLUMN)
        if kind in ("amount", "percent", "factor"):
            places = self._places if kind == "amount" else 4
            return len(f"-{max(map(abs, values), default=0):,.{places}f}")
        return 9


def _lines(value: Any) -> int:
    long = isinstance(value, str) and len(value) > _WIDEST_COLUMN
    return len(textwrap.wrap(value, _WIDEST_COLUMN)) if long else 1
