"""CSV and its relatives, in any encoding, with or without gzip."""

import csv
import io
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ....data_contracts.errors import Refused
from ....data_contracts.settings.input import InputSettings
from ..layouts.header_row import HEADER_ROWS, Header, find_header
from ..layouts.sheets import read_tables
from ..raw import RawTable
from .encoding import ASSUMED, BROKEN_GZIP, find_encoding, open_bytes

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


def read_delimited(path: Path, name: str, options: InputSettings, workdir: Path) -> RawTable:
    """The table of a file that must have only one."""
    table, *others = read_text(path, name, options, workdir)
    if others:
        raise Refused(f"{name} holds several tables, but must hold one")
    return table


def read_text(path: Path, name: str, options: InputSettings, workdir: Path) -> list[RawTable]:
    """Read row by row, which copes with blank lines, ragged rows and any line ending."""
    try:
        encoding, assumed = find_encoding(path, name, options)
        blank = replace(read_head(path, name, encoding, options)[0], counts_fields=True)
        tables = read_tables(
            blank, text_rows(path, name, encoding, blank.delimiter), options, workdir
        )
    except BROKEN_GZIP as error:
        raise Refused(f"{name} is not a whole gzip file: {error}") from None
    if assumed:
        tables[0].warn("encoding", ASSUMED)
    return tables


def text_rows(path: Path, name: str, encoding: str, delimiter: str | None) -> Iterator[list[str]]:
    with io.TextIOWrapper(open_bytes(path), encoding, newline="") as stream:
        lines = (line.replace("\0", "").rstrip("\x1a") for line in stream)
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
    with io.TextIOWrapper(open_bytes(path), encoding, newline="") as stream:
        lines = [stream.readline(100_000).replace("\0", "") for _ in range(HEADER_ROWS)]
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
