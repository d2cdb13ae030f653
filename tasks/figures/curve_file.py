"""Reading a yield curve from delimited text, a workbook or Parquet."""

import hashlib
import re
import tempfile
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ...data_contracts.errors import Refused
from ...data_contracts.settings.figures import Rate, Term
from ...data_contracts.settings.input import InputSettings
from ..ingest.delimited import read_delimited
from ..ingest.engine import connect
from ..ingest.formats import is_text, read_file
from ..ingest.raw import RawTable

_HEADERS = {
    "term": re.compile(r"(term|maturity|tenor)(in)?(years?)?|years?"),
    "rate": re.compile(r"(spot|spotrate|rate|yield)(in)?%?"),
}
_VALUES = {
    "term": (TypeAdapter(Term), "a number of years above 0 and up to 200"),
    "rate": (TypeAdapter(Rate), "an annual rate such as 0.031 or 3.1%"),
}


def read_curve(path: Path) -> tuple[tuple[tuple[float, float], ...], dict[str, Any]]:
    """(term, rate) pairs in order of term, and what the manifest says of the file."""
    if not path.is_file():
        raise Refused(f"figures.yield_curve: there is no file {path}")
    content = path.read_bytes()
    rates: dict[float, float] = {}
    for place, term, rate in _points(content, path.name):
        if rates.setdefault(term, rate) != rate:
            raise Refused(f"{place}: the term {term:g} already has another rate")
    if not rates:
        raise Refused(f"{path.name} has a header but no rates")
    digest = hashlib.sha256(content).hexdigest()
    return tuple(sorted(rates.items())), {
        "path": str(path),
        "sha256": digest,
        "bytes": len(content),
    }


def _points(content: bytes, name: str) -> Iterator[tuple[str, float, float]]:
    options = InputSettings()
    with tempfile.TemporaryDirectory() as folder:
        # The bytes that were hashed are the ones that are read.
        workdir, copy = Path(folder), Path(folder, "curve")
        copy.write_bytes(content)
        text = is_text(copy)
        tables = (
            [_read_text(copy, name, workdir)] if text else read_file(copy, name, options, workdir)
        )
        if len(tables) != 1:
            raise Refused(f"{name}: a yield curve must be the only sheet of its workbook")
        table = tables[0]
        term, rate = (_column(table, role) for role in _HEADERS)
        fields = "fields" if table.counts_fields else "null"
        with connect(workdir, options.memory_mb) as connection:
            query = f"select {table.text(term)}, {table.text(rate)}, {fields} from {table.relation}"
            rows = connection.execute(query).fetchall()

    in_percent = "%" in table.headers[rate]
    for number, (years, annual, width) in enumerate(rows, table.first_row):
        place = f"{name}, row {number}"
        if width and int(width) > len(table.headers):
            raise Refused(f"{place} has more fields than the header; is a decimal comma unquoted?")
        if years or annual:
            yield place, _value(years, "term", place), _value(annual, "rate", place, in_percent)


def _read_text(path: Path, name: str, workdir: Path) -> RawTable:
    """Decimal commas would pass for delimiters, so the others are tried first."""
    for delimiter in ";\t|":
        with suppress(Refused):
            table = read_delimited(path, name, InputSettings(delimiter=delimiter), workdir)[0]
            _column(table, "term")
            return table
    return read_delimited(path, name, InputSettings(), workdir)[0]


def _column(table: RawTable, role: str) -> int:
    names = (re.sub(r"[^a-z0-9%]", "", _plain(header).lower()) for header in table.headers)
    found = [i for i, name in enumerate(names) if _HEADERS[role].fullmatch(name)]
    if len(found) != 1:
        raise Refused(
            f"{table.name}: a yield curve needs one column `term`, in years, and one column "
            f"`rate`; its headers are {', '.join(map(repr, table.headers))}"
        )
    return found[0]


def _value(text: str | None, role: str, place: str, in_percent: bool = False) -> float:
    adapter, wanted = _VALUES[role]
    # Neither a term nor a rate reaches the thousands, so a comma can only be a decimal mark.
    number = _plain(text or "").replace(",", ".").replace("\u2212", "-")
    if role == "rate" and (in_percent or number.endswith("%")):
        number = number.removesuffix("%").strip()
        scale = 100
    else:
        scale = 1
    try:
        return adapter.validate_python(round(float(number) / scale, 14))
    except ValueError:
        raise Refused(f"{place}: the {role} {text or ''!r} is not {wanted}") from None


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip()
