"""Reading a yield curve from delimited text, a workbook or Parquet."""

import re
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ...data_contracts.errors import Refused
from ...data_contracts.settings.figures import Rate, Term
from ..ingest.side_file import read_side_file, small_number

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
    needs = "a yield curve needs one column `term`, in years, and one column `rate`"
    table = read_side_file(path, _HEADERS, needs)
    rates: dict[float, float] = {}
    for place, row in table.rows:
        term = _value(row["term"], "term", place)
        rate = _value(row["rate"], "rate", place, in_percent="%" in table.headers["rate"])
        if rates.setdefault(term, rate) != rate:
            raise Refused(f"{place}: the term {term:g} already has another rate")
    if not rates:
        raise Refused(f"{path.name} has a header but no rates")
    return tuple(sorted(rates.items())), table.record


def _value(text: str, role: str, place: str, in_percent: bool = False) -> float:
    adapter, wanted = _VALUES[role]
    try:
        return adapter.validate_python(small_number(text, in_percent))
    except ValueError:
        raise Refused(f"{place}: the {role} {text!r} is not {wanted}") from None
