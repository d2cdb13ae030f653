"""Reading a benchmark pattern."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ....data_contracts.errors import Refused
from ....data_contracts.settings.judgement import OLDEST_AGE
from ...ingest.side_file import read_side_file, small_number

_HEADERS = {
    "age": re.compile(r"(age|development|maturity)(in)?(months?)?|months?"),
    "to_ultimate": re.compile(r"(age|factor)?toult(imate)?(factor)?|cdf|cumulativefactor"),
    "developed": re.compile(r"(%|percent|share)?(developed|paid|reported)(in)?%?"),
    "factor": re.compile(r"factor|linkratio|agetoage(factor)?"),
}
"""After the age, the forms of a pattern. The first that a file has is read."""
_BENCHMARK_NEEDS = (
    "a benchmark needs one column `age`, in months, and `to_ultimate`, `factor` or `developed`"
)
_VALUES = {
    "to_ultimate": (1000, "a factor to ultimate, such as 1.85"),
    "factor": (1000, "a link ratio, such as 1.25"),
    "developed": (2, "a share of the ultimate, such as 0.54 or 54%"),
}
_AGE = re.compile(r"(\d+)(?:[.,]0+)?(?:\s*(?:[-\u2013:]|to)\s*(\d+|ult\w*\.?))?", re.IGNORECASE)
"""Such as `12`, `12-24` or `120-Ult`."""


def read_benchmark(path: Path, setting: str) -> tuple[dict[int, float], dict[str, Any]]:
    """Factors to ultimate by age in months, and what the manifest says of the file.

    A link ratio runs to the age of the next row, and the last one to the ultimate.
    """
    if not path.is_file():
        raise Refused(f"{setting} (benchmark): there is no file {path}")
    table = read_side_file(path, _HEADERS, _BENCHMARK_NEEDS)
    form = next(role for role in table.headers if role != "age")
    in_percent = form == "developed" and re.search("%|percent", table.headers[form].lower())
    values: dict[int, float] = {}
    ends: dict[int, tuple[str, int]] = {}
    for place, row in table.rows:
        age, end = _ages(row["age"], place)
        value = _value(row[form], form, place, bool(in_percent))
        if values.setdefault(age, value) != value:
            raise Refused(f"{place}: the age {age} already has another value. Give one pattern.")
        if end and form == "factor":
            ends[age] = place, end
    if not values:
        raise Refused(f"{path.name} has a header but no factors")

    for age, (place, end) in ends.items():
        following = min((later for later in values if later > age), default=end)
        if following != end:
            raise Refused(
                f"{place}: the link ends at {end} months, but the next is from {following}"
            )
    if ends and max(ends) == max(values):
        values[ends[max(ends)][1]] = 1.0
    ages = sorted(values)
    pattern = np.array([values[age] for age in ages])
    if form != "to_ultimate":
        pattern = 1 / pattern if form == "developed" else pattern[::-1].cumprod()[::-1]
    return dict(zip(ages, pattern.tolist(), strict=True)), table.record


def _ages(text: str, place: str) -> tuple[int, int | None]:
    """Where a row starts, and where it ends if it says so."""
    found = _AGE.fullmatch(text)
    if not found or not 0 < int(found[1]) <= OLDEST_AGE:
        raise Refused(f"{place}: the age {text!r} is not a whole number of months, such as 12")
    return int(found[1]), int(found[2]) if found[2] and found[2].isdecimal() else None


def _value(text: str, form: str, place: str, in_percent: bool) -> float:
    largest, wanted = _VALUES[form]
    try:
        value = small_number(text, in_percent)
    except ValueError:
        value = np.nan
    if not 0 < value < largest:
        raise Refused(f"{place}: {text!r} is not {wanted}")
    return value
