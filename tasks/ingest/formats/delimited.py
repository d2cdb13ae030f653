"""CSV and its relatives, in any encoding."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO

from ....data_contracts import limits
from ....data_contracts.errors import Refused
from ....data_contracts.settings.input import InputSettings
from ..layouts.header_row import HEADER_ROWS, Header, find_header
from ..layouts.sheets import read_tables
from ..raw import RawTable
from .encoding import ASSUMED, find_encoding

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


def read_delimited(path: Path, name: str, options: InputSettings, workdir: Path) -> RawTable:
    """The table of a file that must have only one."""
    table, *others = read_text(path, name, options, workdir)
    if others:
        raise Refused(f"{name} holds several tables, but must hold one")
    return table


def read_text(path: Path, name: str, options: InputSettings, workdir: Path) -> list[RawTable]:
    """Read row by row, which copes with blank lines, ragged rows and any line ending."""
    encoding, assumed = find_encoding(path, name, options)
    blank = replace(read_head(path, name, encoding, options)[0], counts_fields=True)
    tables = read_tables(blank, text_rows(path, name, encoding, blank.delimiter), options, workdir)
    if assumed:
        tables[0].warn("encoding", ASSUMED)
    return tables


def too_long(name: str, row: int) -> Refused:
    return Refused(
        f"{name}, row {row}: the line is longer than the limit of {limits.LINE_BYTES:,} bytes; "
        "check that the file is a table with a line for each row"
    )


def _lines(stream: TextIO, name: str) -> Iterator[str]:
    for row, line in enumerate(iter(partial(stream.readline, limits.LINE_BYTES + 1), ""), 1):
        if len(line) > limits.LINE_BYTES:
            raise too_long(name, row)
        yield line


def text_rows(path: Path, name: str, encoding: str, delimiter: str | None) -> Iterator[list[str]]:
    with path.open(encoding=encoding, newline="") as stream:
        lines = (line.replace("\0", "").rstrip("\x1a") for line in _lines(stream, name))
        reader = csv.reader(lines, delimiter=delimiter or ",", skipinitialspace=True, strict=True)
        done = 0
        try:
            for row in reader:
                done += 1
                yield row
        except csv.Error as error:
            raise Refused(
                f"{name}, row {done + 1}: a quotation mark is misplaced or not closed ({error})"
            ) from None


def read_head(
    path: Path, name: str, encoding: str, options: InputSettings
) -> tuple[RawTable, Header]:
    """A table with no columns yet, and its header under the delimiter that suits it best."""
    with path.open(encoding=encoding, newline="") as stream:
        lines = [line.replace("\0", "") for line in islice(_lines(stream, name), HEADER_ROWS)]
    if not "".join(lines).strip():
        raise Refused(f"{name} is empty")
    readings = []
    for delimiter in options.delimiter or DELIMITERS:
        try:
            rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise Refused(f"{name} is not a table of text ({error})") from None
        header = find_header(rows, options)
        readings.append(
            (header.score if header.recognised else 0, len(header.cells), delimiter, header)
        )
    _, _, delimiter, header = max(readings, key=lambda reading: reading[:2])
    read_as = f"{encoding} text separated by {DELIMITERS.get(delimiter, repr(delimiter))}"
    return RawTable(name, [], "", delimiter=delimiter, read_as=[read_as]), header
