"""Which row of a table is its header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from ....data_contracts.roles import LEDGER, TRIANGLE, VOLUMES, plain
from ....data_contracts.settings.input import InputSettings
from ....data_contracts.vocabulary import english
from ..dates import parse_period
from .headers import age_headers, candidates

HEADER_ROWS = 50
RECOGNISED = 2
"""The least score of a header that is more than a chance word."""
_UNIT = re.compile(r"(?i)\W*(in )?(usd|eur|gbp|chf|[$€£]|months?|years?)?\W*(000'?s?)?\W*")


@dataclass(frozen=True)
class Header:
    cells: list[str]
    end: int
    """The number of rows up to and including it."""
    titles: list[str]
    """The lines above it, nearest first."""
    score: int = RECOGNISED
    of_records: bool = False
    """Whether it heads a ledger or a long triangle."""

    @property
    def recognised(self) -> bool:
        return self.score >= RECOGNISED


def find_header(given: Sequence[Sequence[str]], options: InputSettings) -> Header:
    """The row, or pair of rows, that most looks like a header."""
    rows = [[" ".join(cell.split()) if "\n" in cell else cell.strip() for cell in r] for r in given]
    scores = [_score(row, options) for row in rows]
    best, start = max(scores), scores.index(max(scores))
    if best < RECOGNISED:
        widths = [sum(map(bool, row)) for row in rows]
        start = widths.index(max(widths))
    cells, end = rows[start], start + 1
    for at, (upper, lower) in enumerate(pairwise(rows)):
        if not (_is_text(upper) and _is_text(lower)):
            continue
        joined = [" ".join(filter(None, pair)) for pair in zip_longest(upper, lower, fillvalue="")]
        if (score := _score(joined, options)) > max(best, RECOGNISED - 1):
            best, cells, start, end = score, joined, at, at + 2
    if rows[end : end + 1] and _is_units(rows[end]):
        pairs = zip_longest(cells, rows[end], fillvalue="")
        cells = [f"{cell} ({unit.strip('()[]')})" if unit else cell for cell, unit in pairs]
        end += 1
    lines = (" ".join(filter(None, row)) for row in reversed(rows[:start]))
    named = {*candidates(cells, LEDGER, options), *candidates(cells, TRIANGLE, options)}
    timed = named & {"claim_id", "transaction_date", "development", "valuation"}
    of_records = bool(timed) and not age_headers(cells)
    return Header(cells, end, list(filter(None, lines)), best, of_records)


def _is_text(row: Sequence[str]) -> bool:
    """Words in two cells or more, and no figures."""
    return sum(map(bool, row)) > 1 and not any(re.search(r"\d", c.replace("000", "")) for c in row)


def _is_units(row: Sequence[str]) -> bool:
    return all(map(_UNIT.fullmatch, row)) and bool(re.search(r"[a-zA-Z$€£-]|000", "".join(row)))


def _score(row: Sequence[str], options: InputSettings) -> int:
    if len(row) == 1:
        return 0
    ledger, triangle = (candidates(row, roles, options) for roles in (LEDGER, TRIANGLE))
    ages = age_headers(row)
    if ages and "origin" in triangle:
        return len(triangle) + RECOGNISED
    # Under a blank or unknown corner, only evenly spaced ages make a header.
    steps = {int(b) - int(a) for a, b in pairwise(v for v in ages.values() if v.isdigit())}
    words = sum(map(bool, row)) - len(ages)
    if len(steps) == 1 and steps <= {1, 3, 6, 12} and words <= 1 + len(triangle) + (len(ages) > 3):
        corner = min(ages) > 0 and not parse_period(row[min(ages) - 1])
        return RECOGNISED + len(triangle) if corner else 0
    year = bool(triangle.keys() & VOLUMES) and "year" in (plain(english(cell)) for cell in row)
    return max(len(ledger), len(triangle) + year)
