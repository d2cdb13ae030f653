"""Reading a small table that a setting names, from delimited text, a workbook or Parquet."""

import hashlib
import re
import tempfile
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...data_contracts.errors import Refused
from ...data_contracts.settings.input import InputSettings
from .engine import connect
from .formats.delimited import read_delimited
from .formats.opening import without_gzip
from .formats.workbook import read_workbook
from .raw import RawTable, read_parquet


class SideFile(NamedTuple):
    headers: dict[str, str]
    """By role, the header of its column."""
    rows: list[tuple[str, dict[str, str]]]
    """Each row that is not empty: its place for a message, and its text by role."""
    record: dict[str, Any]
    """What the manifest says of the file."""


def read_side_file(path: Path, roles: Mapping[str, re.Pattern[str]], needs: str) -> SideFile:
    """`roles` match headers in lower case, without spaces or punctuation but for `%`.

    The file must have the first role and one other. `needs` says so in the user's terms.
    """
    content, options = path.read_bytes(), InputSettings()
    with tempfile.TemporaryDirectory() as folder:
        # The bytes that were hashed are the ones that are read.
        workdir, copy = Path(folder), Path(folder, "table")
        copy.write_bytes(content)
        if content.startswith(b"PAR1"):
            tables = [read_parquet(copy, path.name, workdir)]
        elif content.startswith(b"PK\x03\x04"):
            tables = read_workbook(copy, path.name, options, workdir)
        else:
            tables = [
                _read_text(without_gzip(copy, path.name, workdir), path.name, workdir, roles, needs)
            ]
        if len(tables) != 1:
            raise Refused(f"{path.name}: the table must be the only sheet of its workbook")
        table = tables[0]
        columns = _columns(table, roles, needs)
        selected = [*map(table.text, columns.values()), "fields" if table.counts_fields else "null"]
        with connect(workdir, options.memory_mb) as connection:
            query = f"select {', '.join(selected)} from {table.relation}"
            found = connection.execute(query).fetchall()

    rows = []
    for number, (*cells, width) in enumerate(found, table.first_row):
        place = f"{path.name}, row {number}"
        if width and int(width) > len(table.headers):
            raise Refused(f"{place} has more fields than the header; is a decimal comma unquoted?")
        if any(cells):
            rows.append((place, {r: _plain(c or "") for r, c in zip(columns, cells, strict=True)}))
    digest = hashlib.sha256(content).hexdigest()
    record = {"path": str(path), "sha256": digest, "bytes": len(content)}
    return SideFile({role: table.headers[i] for role, i in columns.items()}, rows, record)


def small_number(text: str, in_percent: bool = False) -> float:
    """A number below the thousands, so that a comma can only be a decimal mark.

    Raises `ValueError` for anything else.
    """
    number = text.replace(",", ".").replace("\u2212", "-")
    scale = 100 if in_percent or number.endswith("%") else 1
    return round(float(number.removesuffix("%")) / scale, 14)


def _read_text(
    path: Path, name: str, workdir: Path, roles: Mapping[str, re.Pattern[str]], needs: str
) -> RawTable:
    """Decimal commas would pass for delimiters, so the others are tried first."""
    for delimiter in ";\t|":
        with suppress(Refused):
            table = read_delimited(path, name, InputSettings(delimiter=delimiter), workdir)
            _columns(table, roles, needs)
            return table
    return read_delimited(path, name, InputSettings(), workdir)


def _columns(table: RawTable, roles: Mapping[str, re.Pattern[str]], needs: str) -> dict[str, int]:
    names = [re.sub(r"[^a-z0-9%]", "", _plain(header).lower()) for header in table.headers]
    found = [(r, i) for r in roles for i, name in enumerate(names) if roles[r].fullmatch(name)]
    columns = dict(found)
    if len(columns) < max(len(found), 2) or next(iter(roles)) not in columns:
        headers = ", ".join(map(repr, table.headers))
        raise Refused(f"{table.name}: {needs}; its headers are {headers}")
    return columns


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip()
