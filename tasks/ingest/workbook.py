"""Excel workbooks: one table a sheet."""

import re
import warnings
import zipfile
import zlib
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ...data_contracts.errors import Refused
from ...data_contracts.settings.input import InputSettings
from .findings import Finding
from .headers import HEADER_ROWS, RECOGNISED, find_header
from .raw import RawTable, as_text, text_relation


def read_workbook(path: Path, name: str, options: InputSettings, workdir: Path) -> list[RawTable]:
    """Every sheet. One that is hidden, or has no header, has no columns."""
    from openpyxl import load_workbook

    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            archive = zipfile.ZipFile(stream)
            if "[Content_Types].xml" not in archive.namelist():
                raise Refused(f"{name} is a zip archive, not an .xlsx workbook; unpack it")
            uncalculated = _has_uncalculated_formulas(archive)
            sheets = load_workbook(stream, read_only=True, data_only=True).worksheets
            tables = [_sheet(sheet, name, options, workdir, len(sheets) == 1) for sheet in sheets]
        except (zipfile.BadZipFile, zlib.error, KeyError, SyntaxError) as error:
            raise Refused(f"{name} is not a whole .xlsx workbook: {error}") from None
    if uncalculated and tables:
        message = (
            "its formulas were never calculated, so may read as blank or zero; open and save it"
        )
        tables[0].findings.append(Finding("warning", "uncalculated", message, file=name))
    return tables


def _has_uncalculated_formulas(archive: zipfile.ZipFile) -> bool:
    """Programs that write formulas leave it to the spreadsheet to work them out on opening."""

    def any_holds(folder: str, pattern: bytes) -> bool:
        parts = (part for part in archive.namelist() if part.startswith(folder))
        return any(re.search(pattern, archive.read(part)) for part in parts)

    return any_holds("xl/workbook", b'fullCalcOnLoad="1"') and any_holds(
        "xl/worksheets/", b"<f[ >]"
    )


def _sheet(sheet: Any, name: str, options: InputSettings, workdir: Path, alone: bool) -> RawTable:
    table = RawTable(name, [], "", sheet=sheet.title)
    if sheet.sheet_state != "visible" and sheet.title not in options.measures:
        table.warn("sheet_not_read", "the sheet is hidden, so it is not read")
        return table
    sheet.reset_dimensions()  # Some programs record a wrong size, which would lose rows.
    rows = ([as_text(value) or "" for value in row] for row in sheet.iter_rows(values_only=True))
    head = list(islice(rows, HEADER_ROWS))
    score, index = find_header(head or [[]], options)
    if score < RECOGNISED and not (alone and head):
        if sum(sum(map(bool, row)) > 2 for row in head) > 2:
            table.warn("sheet_not_read", "no header is recognised, so the sheet is not read")
        return table
    table.headers = [header.strip() for header in head[index]]
    table.first_row = index + 2
    table.titles = " ".join(chain.from_iterable(head[:index]))
    table.relation = text_relation(chain(head[index + 1 :], rows), table.headers, workdir)
    table.read_as = [f"worksheet, header on row {index + 1}"]
    return table
