"""CSV and its relatives, in any encoding, with or without gzip."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO, cast

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.settings.input import InputSettings
from .engine import file_literal, literal
from .header_row import HEADER_ROWS, Header, find_header
from .headers import LEDGER_AMOUNTS, read_layout, setting_for
from .raw import RawTable
from .sheets import read_tables, with_header

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK, _CACHED_BLOCK = 1 << 22, 1 << 19
_PLAIN = {"date": r"\d{4}-\d\d-\d\d", "number": r"-?\d+(\.\d+)?([eE][-+]?\d+)?"}
_SQL_TYPES = {"date": "date", "number": "double", None: "varchar"}


def read_delimited(path: Path, name: str, options: InputSettings, workdir: Path) -> RawTable:
    """The table of a file that must have only one."""
    table, *others = read_text(path, name, options, workdir)
    if others:
        raise Refused(f"{name} holds several tables, but must hold one")
    return table


def read_text(path: Path, name: str, options: InputSettings, workdir: Path) -> list[RawTable]:
    """Read row by row, which copes with blank lines, ragged rows and any line ending."""
    try:
        encoding, assumed = _encoding(path, name, options)
        blank = replace(_head(path, name, encoding, options)[0], counts_fields=True)
        tables = read_tables(blank, _rows(path, name, encoding, blank.delimiter), options, workdir)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise Refused(f"{name} is not a whole gzip file: {error}") from None
    if assumed:
        message = "not UTF-8, so read as Windows-1252; if names look wrong, set input.encoding"
        tables[0].warn("encoding", message)
    return tables


def direct_readings(path: Path, name: str, options: InputSettings) -> Iterator[RawTable]:
    """Ways for DuckDB to read a UTF-8 ledger itself: with types, which is quickest, then as text.

    A reading stands only if every line yields a row.
    """
    try:
        encoding = _marked_encoding(path) or "utf-8"
        if not encoding.startswith("utf-8"):
            return
        table = with_header(*_head(path, name, encoding, options))
        rows = _rows(path, name, encoding, table.delimiter)
        sample = list(islice(rows, table.first_row - 1, table.first_row + 1000))
    except (UnicodeError, EOFError, zlib.error, gzip.BadGzipFile):
        return
    if setting_for(table, options.measures) == "ignore":
        return
    try:
        layout = read_layout(table, options)
    except Refused:
        return  # Its columns may need joining, which is done once its rows are read.
    if layout.kind != "ledger":
        return
    types = {}
    for role, i in layout.columns.items():
        kind = "date" if role.endswith("_date") else "number" if role in LEDGER_AMOUNTS else None
        point = options.decimal == "." or (table.delimiter == "," and not options.decimal)
        if kind == "date" or (kind and point):
            values = [row[i] for row in sample if len(row) > i and row[i]]
            if all(re.fullmatch(_PLAIN[kind], value) for value in values) and not _dotted(values):
                types[i] = kind
    for typed in [types, {}] if types else [{}]:
        kinds = (_SQL_TYPES[typed.get(i)] for i in range(len(table.headers)))
        columns = ", ".join(f"c{i}: '{kind}'" for i, kind in enumerate(kinds))
        relation = (
            f"read_csv({file_literal(path)}, columns = {{{columns}}}, header = false, "
            f"skip = {table.first_row - 1}, delim = {literal(table.delimiter)}, quote = '\"', "
            "escape = '\"', auto_detect = false, hive_partitioning = false, "
            f"compression = '{'gzip' if _is_gzip(path) else 'none'}')"
        )
        yield replace(table, relation=relation, types=typed, read_as=[*table.read_as], findings=[])


def _dotted(values: list[str]) -> bool:
    """Whether the only points in these amounts could separate thousands."""
    pointed = [value for value in values if "." in value]
    return bool(pointed) and all(re.fullmatch(r"-?[1-9]\d?\d?\.\d{3}", x) for x in pointed)


def count_lines(path: Path) -> int:
    """Lines up to the last that is not empty; 0 if the file is damaged."""
    lines, last = 0, b""
    try:
        with _open(path) as stream:
            while block := stream.read(_CACHED_BLOCK):
                lines += np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
                last = block
    except (EOFError, zlib.error, gzip.BadGzipFile):
        return 0
    return int(lines) + 1 - last[len(last.rstrip(b"\r\n")) :].count(b"\n")


def _is_gzip(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == b"\x1f\x8b"


def _open(path: Path) -> IO[bytes]:
    return cast(IO[bytes], gzip.open(path)) if _is_gzip(path) else path.open("rb")


def _marked_encoding(path: Path) -> str | None:
    with _open(path) as stream:
        start = stream.read(200)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


def _undecodable(path: Path, encoding: str) -> int | None:
    """The first line that is not in this encoding."""
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    with _open(path) as stream:
        try:
            while block := stream.read(_BLOCK):
                line += decoder.decode(block).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return line + error.object[: error.start].count(b"\n")
        except UnicodeError:
            return line
    return None


def _encoding(path: Path, name: str, options: InputSettings) -> tuple[str, bool]:
    """The encoding, and whether it is only assumed."""
    marked = _marked_encoding(path)
    encoding = marked or "utf-8"
    if (line := _undecodable(path, encoding)) is None:
        return encoding, False
    if not marked and options.encoding:
        encoding = options.encoding
        if (line := _undecodable(path, encoding)) is None:
            return encoding, False
    elif not marked and _looks_western(path):
        return "cp1252", True
    raise Refused(
        f"{name}, row {line}: the text is not in the {encoding} encoding; save the file as UTF-8, "
        'or name its code page, as in input.encoding = "cp1251"'
    )


def _looks_western(path: Path) -> bool:
    """Whether accents come singly, and none is UTF-8, as in a Western European code page."""
    with _open(path) as stream:
        start = stream.read(_BLOCK)
    other = re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", start)
    return not other and _undecodable(path, "cp1252") is None


def _rows(path: Path, name: str, encoding: str, delimiter: str | None) -> Iterator[list[str]]:
    with io.TextIOWrapper(_open(path), encoding, newline="") as stream:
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


def _head(path: Path, name: str, encoding: str, options: InputSettings) -> tuple[RawTable, Header]:
    """A table with no columns yet, and its header under the delimiter that suits it best."""
    with io.TextIOWrapper(_open(path), encoding, newline="") as stream:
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
