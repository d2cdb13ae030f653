"""`report.xlsx`: an overview, the published figures, their workings, and then the detail."""

from datetime import datetime
from pathlib import Path

from xlsxwriter import Workbook

from ..report.attention import points
from ..report.record import Record
from .book import with_currency
from .close import close_sheets
from .exhibit import Exhibit
from .listing import Sheet
from .order import GROUPS, arranged
from .overview import overview
from .sheets import detail_sheets, figure_sheets
from .workings import workings
from .writer import Writer

MAX_ROWS = 1_048_575
"""Excel's limit, less the headings. Further rows go on another sheet."""


def write_workbook(run_dir: Path, out_dir: Path | None = None) -> None:
    record = Record(run_dir)
    ranked = points(record)
    every = [*figure_sheets(record, ranked), *workings(record), *detail_sheets(record)]
    every += close_sheets(record)
    filled = (sheet for sheet in every if isinstance(sheet, Exhibit) or sheet.rows)
    groups = arranged(s if isinstance(s, Exhibit) else with_currency(record, s) for s in filled)
    path = record.destination(out_dir, "report.xlsx")
    with path.open("wb") as file, Workbook(file, {"constant_memory": True}) as workbook:
        created = datetime.fromisoformat(record.manifest["created"])
        workbook.set_properties({"title": record.title, "created": created})
        writer = Writer(workbook, record)
        writer.add_exhibit(overview(record, ranked, groups), GROUPS[0].colour)
        for group, sheets in groups.items():
            for sheet in sheets:
                _add(writer, sheet, group.colour)


def _add(writer: Writer, sheet: Sheet | Exhibit, colour: str) -> None:
    if isinstance(sheet, Exhibit):
        writer.add_exhibit(sheet, colour)
        return
    for part, start in enumerate(range(0, len(sheet.rows), MAX_ROWS), 1):
        name = f"{sheet.name} {part}" if start else sheet.name
        writer.add_list(sheet._replace(name=name, rows=sheet.rows[start:][:MAX_ROWS]), colour)
