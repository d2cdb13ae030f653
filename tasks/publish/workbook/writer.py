"""Putting lists and exhibits into cells: real numbers and dates, and text that stays text."""

import math
import textwrap
from datetime import date, datetime, time
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from ..report.basis import stated_basis
from ..report.record import Record
from ..report.rows import decimals
from ..report.signing import DRAFT
from .exhibit import Exhibit, Look
from .formulas import Formula
from .listing import Kind, Sheet

_MAX_CHARACTERS = 32_767
_MAX_HEADER = 255
_ROWS_ON_A_PAGE = 25
_FIRST_YEAR = 1900
_WIDEST_COLUMN = 90
_WIDEST_PAGE = 280
"""In characters. A wider sheet would be too small to read, so it prints on several pages."""
_WIDEST_UPRIGHT = 200
_LINE, _TALLEST_ROW = 15, 409
"""In points."""

_NAVY = "#1F4E79"
_LEFT = {"align": "left", "indent": 1}
_KINDS: dict[Kind, dict[str, Any]] = {
    "name": _LEFT,
    "text": {"text_wrap": True, **_LEFT},
    "date": {"num_format": "yyyy-mm-dd", **_LEFT},
    "count": {"num_format": "0", "align": "right"},
    "cents": {"num_format": "#,##0.00"},
    "percent": {"num_format": "0.0%"},
    "level": {"num_format": "0.0##%"},
    "factor": {"num_format": "0.0000"},
    "number": {"num_format": "[>=1000]#,##0;[<=-1000]-#,##0;General"},
}
_LOOKS: dict[Look, dict[str, Any]] = {
    "plain": {},
    "bold": {"bold": True},
    "title": {"bold": True, "font_size": 14, "font_color": _NAVY},
    "subtitle": {"bold": True, "font_color": _NAVY},
    "remark": {"font_color": "#5C6B7A"},
    "heading": {"bold": True, "font_color": "white", "bg_color": _NAVY, "text_wrap": True},
    "input": {"font_color": "#0000FF"},
    "excluded": {"font_color": "#0000FF", "bg_color": "#FBE3C8"},
    "struck": {"bg_color": "#FBE3C8"},
}


class Writer:
    def __init__(self, workbook: Workbook, record: Record) -> None:
        self._workbook, self._record = workbook, record
        self._places = decimals(record.summary[0])
        amount = "#,##0" + ("." + "0" * self._places if self._places else "")
        self._kinds = _KINDS | {"amount": {"num_format": amount}}
        self._formats: dict[tuple[Kind, Look], Format] = {}
        # Filters ignore case, and must be able to tell the totals from a segment of that name.
        taken = {row["segment"].casefold() for row in [*record.totals.values()][1:]}
        self._portfolio = "Portfolio"
        while self._portfolio.casefold() in taken:
            self._portfolio += " total"

    def add_list(self, sheet: Sheet, colour: str) -> None:
        basis = "".join(f" · {part}" for part in stated_basis(self._record))
        page = self._page(sheet.name, basis, colour)
        self._head(page, sheet)
        kinds: list[Kind] = [column.kind for column in sheet.columns]
        plain = [self._format(kind, "plain") for kind in kinds]
        bold = [self._format(kind, "plain" if kind == "text" else "bold") for kind in kinds]
        texts = [c for c, kind in enumerate(kinds) if kind == "text"]
        for r, row in enumerate(sheet.rows, 1):
            formats = plain
            if row[0] is None:
                row, formats = (self._portfolio, *row[1:]), bold
            if texts:
                _make_room(page, r, max(_lines(row[c], _WIDEST_COLUMN) for c in texts))
            for c, value in enumerate(row):
                if type(value) is float and math.isfinite(value):
                    page.write_number(r, c, value, formats[c])
                elif value is not None:
                    self._write(page, r, c, value, formats[c])

    def add_exhibit(self, sheet: Exhibit, colour: str) -> None:
        page = self._page(sheet.name, "", colour)
        page.hide_gridlines(2)
        across = max(len(line.cells) for line in sheet.lines)
        widths = [sheet.widths[min(c, len(sheet.widths) - 1)] for c in range(across)]
        amounts = (c.value for line in sheet.lines for c in line.cells if c.kind == "amount")
        numbers = [a.value if isinstance(a, Formula) else a for a in amounts]
        needed = self._width("amount", [n for n in numbers if isinstance(n, float)]) + 2
        widths[1:] = [max(width, needed) for width in widths[1:]]
        for c, width in enumerate(widths):
            page.set_column(c, c, width)
        for r, line in enumerate(sheet.lines):
            wrapped = (
                _lines(cell.value, width - 2)
                for cell, width in zip(line.cells, widths, strict=False)
                if cell.kind == "text" or cell.look == "heading"
            )
            _make_room(page, r, 1.5 if line.look == "title" else max(wrapped, default=1))
            for c, (value, kind, look) in enumerate(line.cells):
                style = self._format(kind, look)
                if isinstance(value, Formula):
                    text = value.text.replace(f"'{sheet.name}'!", "")
                    result = value.value if value.known else ""
                    page.write_formula(r, c, f"={text}", style, result)
                elif value is not None:
                    self._write(page, r, c, value, style)
                elif look == "heading":
                    page.write_blank(r, c, None, style)
        if sum(widths) <= _WIDEST_UPRIGHT:
            page.set_portrait()
        page.set_h_pagebreaks(sheet.breaks)
        page.fit_to_pages(math.ceil(sum(widths) / _WIDEST_PAGE), 0)
        if sum(widths) > _WIDEST_PAGE:
            page.freeze_panes(0, 1)
            page.repeat_columns(0, 0)

    def _page(self, name: str, basis: str, colour: str) -> Worksheet:
        page = self._workbook.add_worksheet(name)
        page.set_landscape()
        page.set_tab_color(colour)
        # In a printed heading, & starts a code, and && is the character itself.
        start, end = f"&L&8{self._record.title}", " · &A"
        room = _MAX_HEADER - len(start) - len(end) - basis.count("&")
        page.set_header(start + basis[: max(room, 0)].replace("&", "&&") + end)
        state = "Approved" if self._record.approvals else DRAFT
        page.set_footer(f"&L{self._record.manifest['run_id']}&C{state}&RPage &P of &N")
        return page

    def _format(self, kind: Kind, look: Look) -> Format:
        if (kind, look) not in self._formats:
            style = {"valign": "top"} | self._kinds[kind] | _LOOKS[look]
            self._formats[kind, look] = self._workbook.add_format(style)
        return self._formats[kind, look]

    def _write(self, page: Worksheet, row: int, column: int, value: Any, style: Format) -> None:
        if isinstance(value, float | int) and math.isfinite(value):
            page.write_number(row, column, value, style)
        elif isinstance(value, date) and value.year >= _FIRST_YEAR:
            midnight = datetime.combine(value, time())
            page.write_datetime(row, column, midnight, self._format("date", "plain"))
        else:
            page.write_string(row, column, str(value)[:_MAX_CHARACTERS], style)

    def _head(self, page: Worksheet, sheet: Sheet) -> None:
        across, lines = 0, 2
        for c, (heading, kind, folded) in enumerate(sheet.columns):
            values = [row[c] for row in sheet.rows if row[c] is not None]
            words = max(map(len, heading.split()))
            width = max(self._width(kind, values), words, len(heading) // 3) + 4
            page.set_column(c, c, width, None, {"level": 1, "hidden": True} if folded else {})
            across, lines = across + width * (not folded), max(lines, _lines(heading, width - 2))
            side = "name" if kind in ("name", "text", "date") else "count"
            page.write_string(0, c, heading, self._format(side, "heading"))
        if sheet.columns[-1].folded:
            page.set_column(len(sheet.columns), len(sheet.columns), 9, None, {"collapsed": True})
        page.set_row(0, lines * _LINE + 2)
        page.freeze_panes(1, sheet.keys)
        page.autofilter(0, 0, len(sheet.rows), len(sheet.columns) - 1)
        # LibreOffice is slow to open a sheet that repeats a row, so only long ones do.
        if len(sheet.rows) > _ROWS_ON_A_PAGE:
            page.repeat_rows(0)
        page.repeat_columns(0, sheet.keys - 1)
        page.fit_to_pages(math.ceil(across / _WIDEST_PAGE), 0)

    def _width(self, kind: Kind, values: list[Any]) -> int:
        """In characters, so that no number shows as ####."""
        if kind in ("name", "text"):
            longest = max(len(str(value)) for value in {*values, self._portfolio})
            return min(longest, _WIDEST_COLUMN)
        if kind in ("amount", "cents", "percent", "factor", "number"):
            places = {"amount": self._places, "cents": 2}.get(kind, 4)
            return min(len(f"-{max(map(abs, values), default=0):,.{places}f}"), 30)
        return 9


def _make_room(page: Worksheet, row: int, lines: float) -> None:
    """Not every spreadsheet does so by itself for wrapped text."""
    if lines > 1:
        page.set_row(row, min(lines * _LINE, _TALLEST_ROW))


def _lines(value: Any, width: int) -> int:
    if not isinstance(value, str) or (len(value) <= width and "\n" not in value):
        return 1
    return sum(len(textwrap.wrap(part, width)) or 1 for part in value.split("\n"))
