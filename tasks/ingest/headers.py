"""Find the header of a table, and the role of each of its columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, TypeVar

from ...data_contracts.errors import Refused
from ...data_contracts.roles import LEDGER, MEASURES, TRIANGLE, VOLUMES, plain
from ...data_contracts.segments import SEPARATOR, WHOLE_BOOK
from ...data_contracts.settings.input import InputSettings
from .dates import parse_age, parse_period
from .engine import literal
from .raw import RawTable

HEADER_ROWS = 50
RECOGNISED = 2
"""The least score of a header that is more than a chance word."""

LEDGER_AMOUNTS = ("paid", "paid_to_date", "amount", "case_reserve", "case_movement")
_TRIANGLE_AMOUNTS = (*MEASURES, "reported", "incremental_paid", "incremental_incurred")
# In order, so that "closed count" and "case incurred" go by their stronger word.
_MEASURE_WORDS = {
    "": "ldfs?|cdfs?|factors?|ratios?|links?|ata|average|avg|severity|ultimates?|ibnr|open",
    "closed_count": "(closed|settled|paid) (claim )?(counts?|cts?|cnt)|closed",
    "reported_count": "counts?|cts?|cnt|numbers?",
    "incurred": "incurred|inc(?! paid)|incd|reported (loss|losses|amounts?)",
    "reported": "reported",
    "case_reserve": "case|outstanding|os",
    "paid": "paid|payments?|pd",
}
_VAGUE = re.compile(".*(year|quarter|month|period)|[ac]y|claim")
"""Headers that give way to a date or a claim number."""
T = TypeVar("T")


@dataclass
class Layout:
    """What a table is, and which columns play which role."""

    kind: Literal["ledger", "triangle", "wide triangle", "volumes"]
    columns: dict[str, int]
    segment: list[int] = field(default_factory=list)
    rivals: list[int] = field(default_factory=list)
    """Other columns that could be a ledger's `paid`."""
    ages: dict[int, str] = field(default_factory=dict)
    """The age or valuation date at the head of each column of a wide triangle."""

    def segment_sql(self, table: RawTable, options: InputSettings) -> str:
        if not self.segment:
            return literal(setting_for(table, options.segments) or WHOLE_BOOK)
        return f" || {literal(SEPARATOR)} || ".join(
            f"({table.text(column)})" for column in self.segment
        )

    def describe(self, table: RawTable, also_used: Sequence[int] = ()) -> None:
        roles = [("segment", column) for column in self.segment] + list(self.columns.items())
        table.read_as.append(", ".join(f"{role} = '{table.headers[i]}'" for role, i in roles))
        used = {i for _, i in roles} | {*self.ages, *also_used}
        if unused := [f"'{h}'" for i, h in enumerate(table.headers) if h and i not in used]:
            table.read_as.append(f"not used: {', '.join(unused)}")


def setting_for(table: RawTable, by_name: Mapping[str, T]) -> T | None:
    return next((by_name[name] for name in table.known_as if name in by_name), None)


def named_columns(headers: Sequence[str], given: str | tuple[str, ...]) -> list[int] | None:
    """Positions of the columns that a setting names, as `a`, `a+b` or a list; None if absent."""

    def position(name: str) -> int | None:
        alike = (i for i, header in enumerate(headers) if plain(header) == plain(name) != "")
        return headers.index(name) if name in headers else next(alike, None)

    if not given:
        return []
    if isinstance(given, str):
        given = (given,) if position(given) is not None else tuple(filter(None, given.split("+")))
    found = [i for name in given if (i := position(name)) is not None]
    return found if len(found) == len(given) else None


def find_header(rows: Sequence[Sequence[str]], options: InputSettings) -> tuple[int, int]:
    """The score and index of the row that most looks like a header."""
    scores = [_score(row, options) for row in rows]
    if max(scores) >= RECOGNISED:
        return max(scores), scores.index(max(scores))
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    return 0, widths.index(max(widths))


def read_layout(table: RawTable, options: InputSettings) -> Layout:
    ledger = _candidates(table.headers, LEDGER, options)
    found = _candidates(table.headers, TRIANGLE, options)
    if "transaction_date" in ledger or ("claim_id" in ledger and "development" not in found):
        needs = [("claim_id",), ("accident_date",), ("transaction_date",), LEDGER_AMOUNTS]
        _require(table, "ledger", ledger, needs)
        layout = _layout("ledger", table, ledger, options)
        layout.rivals = [i for i in ledger.get("paid", []) if i != layout.columns["paid"]]
        return layout
    ages = _age_headers(table.headers)
    if ages and "origin" not in found and found.get("development") == [min(ages) - 1]:
        del found["development"]  # The corner names the columns, not the rows.
    if found.keys() & VOLUMES and not found.keys() & {"origin", "development", *_TRIANGLE_AMOUNTS}:
        periods = ("year", "period", "quarter", "month", "calendaryear", "calendarperiod", "cy")
        if years := [i for i, h in enumerate(table.headers) if plain(h) in periods]:
            found = {"origin": years} | {r: at for r, at in found.items() if r != "valuation"}
    timed = bool(found.keys() & {"development", "valuation"})
    if ages and not timed and ("origin" in found or min(ages) > 0):
        found = {role: found[role] for role in found.keys() - _TRIANGLE_AMOUNTS}
        layout = _layout("wide triangle", table, {"origin": [min(ages) - 1]} | found, options)
        layout.ages = ages
        return layout
    if found.keys() & VOLUMES and not found.keys() & _TRIANGLE_AMOUNTS and not timed:
        _require(table, "table of premium or exposure", found, [("origin",)])
        return _layout("volumes", table, found, options)
    needs = [("origin",), ("development", "valuation"), (*_TRIANGLE_AMOUNTS, *VOLUMES)]
    _require(table, "triangle", found, needs)
    return _layout("triangle", table, found, options)


def named_measure(table: RawTable, layout: Layout) -> str | None:
    """What the name or title of a wide triangle says it holds; empty if it is not an amount."""
    for text in _labels(table, layout):
        found = [
            name for name, words in _MEASURE_WORDS.items() if re.search(rf"\b({words})\b", text)
        ]
        if found and not ("paid" in found and {"incurred", "reported"} & set(found)):
            return found[0]
    return None


def named_incremental(table: RawTable, layout: Layout) -> bool:
    return any(re.search(r"\bincr(emental)?\b", text) for text in _labels(table, layout))


def _labels(table: RawTable, layout: Layout) -> list[str]:
    corner = table.headers[layout.columns["origin"]]
    texts = (table.sheet or "", table.file.rpartition("/")[2], f"{table.titles} {corner}")
    return [" ".join(re.findall("[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+", text)).lower() for text in texts]


def _age_headers(headers: Sequence[str]) -> dict[int, str]:
    ages = {i: str(age) for i, h in enumerate(headers) if (age := parse_age(h)) is not None}
    dates = {i: h for i, h in enumerate(headers) if parse_period(h) or parse_period(h, False)}
    return ages if len(ages) >= len(dates) else dates


def _score(row: Sequence[str], options: InputSettings) -> int:
    row = [cell.strip() for cell in row]
    if len(row) == 1:
        return 0
    ledger, triangle = (_candidates(row, roles, options) for roles in (LEDGER, TRIANGLE))
    ages = _age_headers(row)
    if ages and "origin" in triangle:
        return len(triangle) + RECOGNISED
    # Under a blank or unknown corner, only evenly spaced ages make a header.
    steps = {int(b) - int(a) for a, b in pairwise(v for v in ages.values() if v.isdigit())}
    if len(steps) == 1 and steps <= {1, 3, 6, 12} and len(ages) >= sum(map(bool, row)) - 1:
        return RECOGNISED if min(ages) > 0 and not parse_period(row[min(ages) - 1]) else 0
    year = bool(triangle.keys() & VOLUMES) and "year" in map(plain, row)
    return max(len(ledger), len(triangle) + year)


def _candidates(
    headers: Sequence[str], roles: Mapping[str, frozenset[str]], options: InputSettings
) -> dict[str, list[int]]:
    """The columns that could play each role. Settings come before recognised names."""
    named = {role: named_columns(headers, given) for role, given in options.columns.items()}
    found = {role: named[role] for role in roles if named.get(role) is not None}
    taken = {i for columns in found.values() for i in columns or ()}
    keys = [(i, plain(header)) for i, header in enumerate(headers) if i not in taken]
    for role in roles.keys() - found.keys():
        found[role] = [i for i, key in keys if key in roles[role]]
    return {role: columns for role in roles if (columns := found[role])}


def _require(
    table: RawTable, kind: str, found: Mapping[str, object], needs: Sequence[tuple[str, ...]]
) -> None:
    if missing := [roles[0] for roles in needs if not found.keys() & roles]:
        headers = ", ".join(repr(header[:40]) for header in table.headers[:30] if header)
        skip = ', or pass over the sheet by setting it to "ignore" in input.measures'
        volumes = ". A table of premium needs only origin and premium"
        raise Refused(
            f"{table.name}: read as a {kind}, it has no column for {' or '.join(missing)}. Its "
            f"headers are {headers}. Name the column with --column {missing[0]}=HEADER or "
            f"input.columns{skip if table.sheet else ''}"
            f"{volumes if missing == ['development', 'paid'] else ''}"
        )


def _layout(
    kind: Literal["ledger", "triangle", "wide triangle", "volumes"],
    table: RawTable,
    found: dict[str, list[int]],
    options: InputSettings,
) -> Layout:
    layout = Layout(kind, {})
    for role, columns in found.items():
        if role == "segment" and named_columns(table.headers, options.columns.get(role, "")):
            layout.segment = columns
            continue
        exact = [i for i in columns if plain(table.headers[i]) == plain(role)]
        precise = [i for i in columns if not _VAGUE.fullmatch(plain(table.headers[i]))]
        best = exact or (precise if kind == "ledger" or role == "valuation" else []) or columns
        if len(best) > 1:
            rivals = " and ".join(f"'{table.headers[i]}'" for i in best)
            raise Refused(
                f"{table.name}: columns {rivals} could each be {role}; choose one with "
                f"--column {role}=HEADER, or rename the other"
            )
        if role == "segment":
            layout.segment = best
        else:
            layout.columns[role] = best[0]
    return layout
