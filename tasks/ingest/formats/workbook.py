"""Workbooks: .xlsx, .xlsm, .xlsb, .xls and .ods."""

import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ....data_contracts import limits
from ....data_contracts.errors import Refused
from ....data_contracts.messages import Message
from ....data_contracts.settings.input import InputSettings
from ..layouts.sheets import read_tables
from ..raw import RawTable, as_text

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"
"""The record Date1904, set, and the start of CalcPrecision, which follows it."""
_XLS_ERROR = re.compile(rb"(?s)\x05\x02\x08\x00.{7}\x01|\x06\x00.{8}\x02.{5}\xff\xff")
"""A record BoolErr or Formula that holds an error value."""
_FAR, _MOST_STRAYS = 2000, 10
"""After so many blank rows, up to so many filled ones are taken for stray cells."""

Sheets = Iterator[tuple[str, bool, Iterable[Sequence[object]]]]
"""Each worksheet's name, whether it is visible, and its rows from the top left."""


@dataclass(frozen=True)
class _Traits:
    """What a workbook's file shows that its cell values do not."""

    from_1904: bool = False
    uncalculated: bool = False
    careful: bool = False
    """Whether it has error values, which the quick reader gives as blanks, or a far-flung cell."""
    hides_errors: bool = False


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "content.xml"} & {*archive.namelist()})


def read_workbook(path: Path, name: str, options: InputSettings, workdir: Path) -> list[RawTable]:
    """The tables of every sheet. A hidden sheet has no columns."""
    from python_calamine import CalamineError, PasswordError

    tables = []
    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            traits = _traits(stream, name)
            stream.seek(0)
            for title, visible, cells in (_careful if traits.careful else _quick)(stream):
                blank = RawTable(name, [], "", sheet=title, read_as=["worksheet"])
                blank.from_1904, blank.hides_errors = traits.from_1904, traits.hides_errors
                if visible or title in options.measures:
                    strays: list[int] = []
                    rows = ([as_text(x) or "" for x in row] for row in _near(cells, blank, strays))
                    tables += read_tables(blank, rows, options, workdir)
                    if strays:
                        message = f"row {strays[0]} is far below the others, so is not read"
                        tables[-1].warn(
                            "rows_not_read", message + ", nor any after it" * (len(strays) > 1)
                        )
                else:
                    blank.warn("sheet_not_read", "the sheet is hidden, so it is not read")
                    tables.append(blank)
        except PasswordError:
            raise Refused(f"{name} has a password; save a copy without it") from None
        except (zipfile.BadZipFile, zlib.error, KeyError, SyntaxError, CalamineError) as error:
            raise Refused(f"{name} is not a whole workbook: {error}") from None
    if traits.uncalculated and tables:
        message = (
            "its formulas were never calculated, so may read as blank or zero; open and save it"
        )
        tables[0].findings.append(Message("warning", "uncalculated", message, file=name))
    return tables


def _near(
    rows: Iterable[Sequence[object]], sheet: RawTable, strays: list[int]
) -> Iterator[Sequence[object]]:
    """Without blank rows at the end. A few rows after a long gap go, by number, to `strays`."""
    filled = 0
    for number, row in enumerate(rows, 1):
        if row.count(None) + row.count("") == len(row):
            continue
        if number - filled <= _FAR:
            yield from [()] * (number - filled - 1)
            yield row
            filled = number
        elif len(strays) < _MOST_STRAYS:
            strays.append(number)
        else:
            raise Refused(
                f"{sheet.name}: rows {filled + 1} to {strays[0] - 1} are blank, and more data "
                "follows; delete the blank rows, or what is below them"
            )


def _quick(stream: IO[bytes]) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(stream)
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            rows = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
            yield about.name, about.visible == SheetVisibleEnum.Visible, rows


def _careful(stream: IO[bytes]) -> Sheets:
    from openpyxl import load_workbook

    for sheet in load_workbook(stream, read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some programs record a size that loses rows
        yield sheet.title, sheet.sheet_state == "visible", sheet.iter_rows(values_only=True)


def _traits(stream: IO[bytes], name: str) -> _Traits:
    if stream.read(4) == OLD_EXCEL:
        records = stream.read()
        return _Traits(
            from_1904=_XLS_1904 in records, hides_errors=bool(_XLS_ERROR.search(records))
        )
    archive = zipfile.ZipFile(stream)
    if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
        raise Refused(
            f"{name} unpacks to over the limit of {limits.WORKBOOK_BYTES / 1e9:g} GB for a "
            "workbook; save its tables as CSV"
        )

    def any_holds(folder: str, *patterns: bytes) -> bool:
        parts = (archive.read(part) for part in archive.namelist() if part.startswith(folder))
        return any(re.search(pattern, part) for part in parts for pattern in patterns)

    if "content.xml" in archive.namelist():
        return _Traits(
            from_1904=any_holds("content.xml", rb'null-date [^>]*"1904-01-01"'),
            hides_errors=any_holds("content.xml", b'value-type="error"'),
        )
    if "xl/workbook.bin" in archive.namelist():
        # The lowest bit of the record BrtWbProp.
        flags = re.search(rb"\x99\x01[\x0c-\x7f](.)", archive.read("xl/workbook.bin"), re.DOTALL)
        return _Traits(from_1904=bool(flags and flags[1][0] & 1), hides_errors=True)
    # Programs that write formulas leave it to the spreadsheet to work them out on opening.
    on_opening = any_holds("xl/workbook", b'fullCalcOnLoad="1"')
    return _Traits(
        from_1904=any_holds("xl/workbook", b'date1904="(1|true)"'),
        uncalculated=on_opening and any_holds("xl/worksheets/", b"<f[ >]"),
        careful=any_holds("xl/worksheets/", b' t="e"', rb' r="[A-Z]{3}\d')
        or any(_is_sparse(archive.read(x)) for x in archive.namelist() if "/worksheets/" in x),
    )


def _is_sparse(sheet: bytes) -> bool:
    """Whether its last value is far lower than its cells could fill. The quick reader would make
    room for every cell above it."""
    end = max(sheet.rfind(b"</c>"), sheet.rfind(b":c>"))
    last = re.match(rb' r="[A-Z]*(\d+)', sheet[sheet.rfind(b' r="', 0, end) :][:20])
    return last is not None and int(last[1]) > _FAR + sheet.count(b"c>")
